// The projects and realms of what the editor has open. An edit costs only the realms that have its file.
import { existsSync } from "node:fs";
import { basename, dirname } from "node:path";
import { isShard } from "../../manifest/index.ts";
import type { Audit } from "../../routing/index.ts";
import { type Diagnostic, isFolder, isWithin, UserError } from "../../source/index.ts";
import {
  BUILD_FILES,
  type Project,
  Projects,
  packageFolder,
  realmAt,
  rootsAmong,
  type StaticInstance,
  type StaticRealm,
  StaticTree,
} from "../../workspace/index.ts";
import { FidlLibraries } from "./fidl/libraries.ts";
import { Files } from "./files.ts";

const SOURCE = /\.(cml|fidl)$/;
const SETTINGS = /^\.gn$|\.(json5?|gni?|bazel|bzl)$|^WORKSPACE$/;

export class OpenWorkspace {
  readonly files = new Files();
  readonly fidl = new FidlLibraries(this.files);
  #editorFolders: string[] = [];
  /** By the editor's folder, or for a file outside those by its own. */
  readonly #projects = new Map<string, Projects>();
  /** By the root's path. Undefined for a manifest that has no children. */
  readonly #realms = new Map<string, StaticRealm | undefined>();
  readonly #roots = new Map<Project, { readonly realms: readonly StaticRealm[]; isStale: boolean }>();
  readonly #checks = new Map<string, readonly Diagnostic[]>();
  readonly #audits = new WeakMap<StaticTree, Audit>();
  /** The sources that each project's search has found, so that a save is told from a new file. */
  readonly #indexed = new Set<string>();

  /** Paths in messages are from the first folder, and a tree that nothing marks is searched from there. */
  open(uris: readonly string[]): void {
    this.#editorFolders = uris.flatMap((uri) => this.files.addFolder(uri) ?? []).filter(isFolder);
    const [first] = this.#editorFolders;
    if (first !== undefined) process.chdir(first);
  }

  setUnsaved(path: string, uri: string, text: string): void {
    this.files.open(path, uri, text);
    this.#forget(path);
  }

  dropUnsaved(path: string): void {
    if (this.files.unsaved.delete(path)) this.#forget(path);
  }

  /** Returns whether the change may matter. */
  noteOnDisk(path: string): boolean {
    const name = basename(path);
    if (SOURCE.test(name) && this.#indexed.has(path) && existsSync(path)) this.#forget(path);
    else if (SOURCE.test(name) || SETTINGS.test(name) || BUILD_FILES.includes(name) || this.#isSourceFolder(path))
      this.#forgetAll();
    else return false;
    return true;
  }

  /** Those in which a change may matter, from the likeliest. */
  folders(): Set<string> {
    const folders = new Set([
      ...this.#editorFolders,
      ...[...this.files.unsaved.keys()].map(dirname),
      ...this.files.folders(),
    ]);
    for (const project of this.#allProjects()) {
      const own = new Set(project.files.map(dirname)).add(project.folder);
      for (const folder of own) if (isWithin(dirname(folder), project.workspace.root.path)) own.add(dirname(folder));
      for (const folder of own) folders.add(folder);
    }
    return folders;
  }

  /** Throws `UserError` if its config has a mistake. */
  projectOf(path: string): Project {
    return this.#projectsOf(path).for(path);
  }

  /** The realms that have this manifest or shard. Throws as `projectOf` does. */
  realmsWith(path: string): StaticRealm[] {
    const roots = this.#rootsBeside(path);
    const manifests = this.manifestsWith(path);
    const realms = roots.filter((realm) => manifests.some((each) => realm.path === each || realm.below.has(each)));
    return realms.length > 0 ? realms : manifests.flatMap((each) => this.#alone(each) ?? []);
  }

  /** A manifest, or those that have a shard. Throws as `projectOf` does. */
  manifestsWith(path: string): string[] {
    this.#rootsBeside(path);
    return [...new Set([path, ...[...this.#projectsOf(path).all()].flatMap((project) => project.readersOf(path))])];
  }

  /** Those that have this manifest or shard, even if it is not valid now. */
  instancesOf(path: string): StaticInstance[] {
    const manifests = new Set(this.manifestsWith(path));
    return this.realmsWith(path)
      .flatMap(({ tree }) => tree?.instances ?? [])
      .filter(({ manifest, failure }) => manifests.has(manifest?.path ?? failure?.path ?? ""));
  }

  /** What `realm check` says. Throws as `projectOf` does. */
  checkOf(path: string): readonly Diagnostic[] {
    const project = this.projectOf(path);
    const resolution = isShard(path) ? undefined : project.load(path);
    // The audit has loaded it already, and differs from a check only in taking a restricted feature for a warning.
    if (resolution?.ok && !resolution.manifest.warnings.some(({ code }) => code === "feature"))
      return resolution.manifest.warnings;
    const diagnostics = this.#checks.get(path) ?? project.check(path);
    this.#checks.set(path, diagnostics);
    return diagnostics;
  }

  auditOf(tree: StaticTree): Audit {
    const audit = this.#audits.get(tree) ?? tree.audit();
    this.#audits.set(tree, audit);
    return audit;
  }

  #projectsOf(path: string): Projects {
    const folder = this.#editorFolders.find((each) => isWithin(path, each)) ?? packageFolder(path);
    const projects = this.#projects.get(folder) ?? new Projects({}, folder);
    this.#projects.set(folder, projects);
    return projects;
  }

  #allProjects(): Project[] {
    return [...this.#projects.values()].flatMap((projects) => [...projects.all()]);
  }

  #rootsBeside(path: string): readonly StaticRealm[] {
    const [projects, project] = [this.#projectsOf(path), this.projectOf(path)];
    const known = this.#roots.get(project);
    if (known && !known.isStale) return known.realms;
    const { manifests, fidlFiles } = project.index();
    const found = [...manifests.values()].flat().sort();
    if (!known) for (const each of [...found, ...fidlFiles]) this.#indexed.add(each);
    const open = [...this.files.unsaved.keys()].filter(
      (each) => each.endsWith(".cml") && this.#projectsOf(each) === projects,
    );
    // The last roots go first, so that no realm inside one is built by itself.
    const candidates = new Set([...(known?.realms.map((realm) => realm.path) ?? []), ...found, ...open]);
    const realms = rootsAmong(candidates, (each) => this.#realmAt(each, projects));
    this.#roots.set(project, { realms, isStale: false });
    return realms;
  }

  #realmAt(path: string, projects: Projects): StaticRealm | undefined {
    try {
      if (!this.#realms.has(path)) this.#realms.set(path, realmAt(path, projects.for(path)));
    } catch (error) {
      // Another project's config is at fault, which its own files will say.
      if (!(error instanceof UserError)) throw error;
      this.#realms.set(path, undefined);
    }
    return this.#realms.get(path);
  }

  /** A manifest that is in no realm, as a realm of its own. */
  #alone(path: string): StaticRealm | undefined {
    const project = this.projectOf(path);
    const resolution = isShard(path) ? undefined : project.load(path);
    if (!resolution?.ok) return undefined;
    return { path, project, tree: new StaticTree(project, resolution.manifest), diagnostics: [], below: new Set() };
  }

  #isSourceFolder(path: string): boolean {
    const name = basename(path);
    if (name.startsWith(".") || name === "node_modules") return false;
    return existsSync(path) ? isFolder(path) : [...this.#indexed].some((each) => isWithin(each, path));
  }

  #forget(path: string): void {
    if (!SOURCE.test(path)) return this.#forgetAll();
    this.files.forget(path);
    if (path.endsWith(".fidl")) return this.fidl.forget(path);
    const projects = this.#allProjects();
    const manifests = [path, ...projects.flatMap((project) => project.readersOf(path))];
    for (const project of projects) project.forget(path);
    for (const manifest of manifests) this.#checks.delete(manifest);
    for (const [root, realm] of this.#realms)
      if (manifests.some((each) => each === root || realm?.below.has(each))) this.#realms.delete(root);
    for (const roots of this.#roots.values()) roots.isStale = true;
  }

  #forgetAll(): void {
    this.files.forget();
    this.fidl.forget();
    for (const known of [this.#projects, this.#realms, this.#roots, this.#checks, this.#indexed]) known.clear();
  }
}
