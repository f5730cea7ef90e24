// The FIDL libraries of a workspace: their files, and each compiled as far as it can be.
import { readdirSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import {
  type Analysis,
  analyze,
  bundledPaths,
  EXPERIMENTS,
  findLibrary,
  libraryOf,
  symbolsOf,
} from "../../../fidl/compiler/index.ts";
import { filesUnder, groupBy, isFolder, type Location, readSource, type SourceFile } from "../../../source/index.ts";
import type { Project } from "../../../workspace/index.ts";
import type { Files } from "../files.ts";

interface Summary {
  readonly library: string | undefined;
  /** Its discoverable protocols and its services. Found when first asked for. */
  capabilities?: readonly FidlCapability[];
}

export interface FidlCapability {
  readonly kind: string;
  /** As a manifest names it. */
  readonly name: string;
  readonly location: Location;
}

export class FidlLibraries {
  readonly #files: Files;
  readonly #summaries = new Map<string, Summary>();
  readonly #analyses = new Map<string, Analysis>();
  /** Every file that a project can import from, in the order that they are searched. */
  #paths = new WeakMap<Project, readonly string[]>();

  constructor(files: Files) {
    this.#files = files;
  }

  /** Without a path, every file is read again. */
  forget(path?: string): void {
    this.#analyses.clear();
    if (path !== undefined) return void this.#summaries.delete(path);
    this.#summaries.clear();
    this.#paths = new WeakMap();
  }

  /** The library of a file, which is all the files of its folder that name it. */
  analysisOf(path: string, project: Project): Analysis {
    const known = this.#analyses.get(path);
    if (known) return known;
    const { library } = this.#summaryOf(path);
    const beside = filesIn(dirname(path), this.#files.unsaved.keys());
    const own =
      library === undefined ? [] : beside.filter((each) => each !== path && this.#summaryOf(each).library === library);
    const flags = project.build.experimentalFlagsOf(path);
    const analysis = analyze(this.#sourcesOf([...own, path].sort()), {
      fidlPaths: project.workspace.fidlPaths,
      experimental: EXPERIMENTS.filter((flag) => flags.includes(flag)),
      findElsewhere: (name) => this.#inWorkspace(name, project),
    });
    for (const each of [...own, path]) this.#analyses.set(each, analysis);
    return analysis;
  }

  capabilities(project: Project): FidlCapability[] {
    return this.#pathsOf(project).flatMap((path) => this.#capabilitiesIn(path));
  }

  /** The user's own declarations hide the bundled ones. */
  declarationsOf(name: string, project: Project): Location[] {
    const library = name.slice(0, name.lastIndexOf("."));
    const own = project.index().fidlFiles.filter((path) => this.#summaryOf(path).library === library);
    const imported = findLibrary(library, project.workspace.fidlPaths)?.sources.map(({ path }) => resolve(path)) ?? [];
    for (const paths of [own, imported]) {
      const found = paths.flatMap((path) => this.#capabilitiesIn(path)).filter((each) => each.name === name);
      if (found.length > 0) return found.map(({ location }) => location);
    }
    // `@discoverable(name=…)` can give a protocol a name of another library.
    return this.capabilities(project)
      .filter((each) => each.name === name)
      .map(({ location }) => location);
  }

  /** With two folders for a library, neither is chosen. */
  #inWorkspace(library: string, project: Project): SourceFile[] {
    const paths = project.index().fidlFiles.filter((path) => this.#summaryOf(path).library === library);
    return groupBy(paths, dirname).size === 1 ? this.#sourcesOf(paths) : [];
  }

  #pathsOf(project: Project): readonly string[] {
    const paths = this.#paths.get(project) ?? [
      ...new Set([
        ...project.index().fidlFiles,
        ...project.workspace.fidlPaths.flatMap((folder) => filesUnder(folder, ".fidl")),
        ...bundledPaths(),
      ]),
    ];
    this.#paths.set(project, paths);
    return paths;
  }

  #capabilitiesIn(path: string): readonly FidlCapability[] {
    const summary = this.#summaryOf(path);
    summary.capabilities ??= textOf(path)
      .filter(({ text }) => /@discoverable|\bservice\b/.test(text))
      .flatMap(symbolsOf)
      .flatMap(({ kind, capability: name, location }) => (name === undefined ? [] : { kind, name, location }));
    return summary.capabilities;
  }

  #summaryOf(path: string): Summary {
    const summary = this.#summaries.get(path) ?? { library: textOf(path).map(libraryOf)[0] };
    this.#summaries.set(path, summary);
    return summary;
  }

  #sourcesOf(paths: readonly string[]): SourceFile[] {
    return paths.flatMap((path) => this.#files.sourceOf(path) ?? []);
  }
}

/** Not kept, since a tree has thousands. */
function textOf(path: string): SourceFile[] {
  const read = readSource(path);
  return read.ok ? [read.source] : [];
}

function filesIn(folder: string, open: Iterable<string>): string[] {
  const saved = isFolder(folder) ? readdirSync(folder).map((name) => join(folder, name)) : [];
  return [...new Set([...saved, ...open])].filter((path) => path.endsWith(".fidl") && dirname(path) === folder);
}
