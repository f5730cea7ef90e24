// Which manifest the build would package under a component's name.
import { basename, join, posix } from "node:path";
import { readSource } from "../source/index.ts";
import { type BuildTarget, parseBuildFile } from "./build-file.ts";
import { BUILD_FILES, isFile } from "./folder-index.ts";

interface Target extends BuildTarget {
  readonly folder: string;
}

export class BuildGraph {
  /** The folder that `//` stands for. */
  readonly #sourceRoot: string;
  readonly #onRead: (path: string) => void;
  readonly #targets = new Map<string, readonly Target[]>();

  constructor(sourceRoot: string, onRead: (path: string) => void) {
    this.#sourceRoot = sourceRoot;
    this.#onRead = onRead;
  }

  hasTargets(folder: string): boolean {
    return this.#targetsIn(folder).length > 0;
  }

  /** The manifests that `url` could mean, by the build files of `folders` and those that their packages name. */
  manifestsFor(url: ComponentUrl, folders: Iterable<string>): string[] {
    const targets = this.#withPackageContents(folders);
    const named = targets.flatMap((target) => {
      const component = this.#componentOf(target);
      return component?.names.includes(url.name) ? [{ target, manifest: component.manifest }] : [];
    });
    const inPackage = named.filter(
      ({ target }) => url.package !== undefined && this.#isPackagedAs(url.package, target, targets),
    );
    // Any package may have a component called `default`, so for that name the package must match too.
    const matches = inPackage.length > 0 || (url.package !== undefined && url.name === "default") ? inPackage : named;
    return [...new Set(matches.map(({ manifest }) => manifest))].filter(isFile);
  }

  #withPackageContents(start: Iterable<string>): Target[] {
    const folders = new Set(start);
    for (const folder of folders) {
      for (const target of this.#targetsIn(folder).filter(isPackage)) {
        for (const label of target.labels) folders.add(this.#parseLabel(label, folder).folder);
      }
    }
    return [...folders].flatMap((folder) => this.#targetsIn(folder));
  }

  #componentOf(target: Target): { names: string[]; manifest: string } | undefined {
    const written = target.strings.get("manifest");
    if (written === undefined) return undefined;
    // Bazel, and sometimes GN, compiles the manifest in a target of its own.
    const compiler = written.endsWith(".cml") ? target : this.#find(written, target.folder);
    const path = compiler?.strings.get("src") ?? compiler?.strings.get("manifest");
    if (!compiler || !path?.endsWith(".cml")) return undefined;
    const stated = target.strings.get("component_name") ?? compiler.strings.get("component_name");
    const implied =
      compiler === target ? [target.strings.get("package_name") ?? target.name] : [target.name, basename(path, ".cml")];
    const manifest = join(path.startsWith("//") ? this.#sourceRoot : compiler.folder, path.replace(":", "/"));
    return { names: stated === undefined ? implied : [stated], manifest };
  }

  #isPackagedAs(name: string, component: Target, targets: readonly Target[]): boolean {
    return targets.some(
      (target) =>
        isPackage(target) &&
        (target.strings.get("package_name") ?? target.name) === name &&
        (target === component || target.labels.some((label) => this.#find(label, target.folder) === component)),
    );
  }

  #find(label: string, from: string): Target | undefined {
    const named = (folder: string, name: string): Target | undefined =>
      this.#targetsIn(folder).find((target) => target.name === name);
    const { folder, name } = this.#parseLabel(label, from);
    // A bare word is a folder to GN, and a target of the same file to Bazel.
    return named(folder, name) ?? named(from, label);
  }

  /** `//a/b:c`, `a:c`, `:c` or `//a/b`, which means `//a/b:b`. A toolchain in brackets is dropped. */
  #parseLabel(label: string, from: string): { folder: string; name: string } {
    const [path = "", name] = label.replace(/\(.*/, "").split(":");
    const folder = join(path.startsWith("//") ? this.#sourceRoot : from, path);
    return { folder, name: name ?? basename(folder) };
  }

  #targetsIn(folder: string): readonly Target[] {
    let targets = this.#targets.get(folder);
    if (!targets) {
      targets = BUILD_FILES.map((name) => join(folder, name))
        .filter(isFile)
        .flatMap((path) => {
          this.#onRead(path);
          const file = readSource(path);
          return file.ok ? parseBuildFile(file.source.text).map((target) => ({ ...target, folder })) : [];
        });
      this.#targets.set(folder, targets);
    }
    return targets;
  }
}

function isPackage({ rule }: Target): boolean {
  return rule.includes("package");
}

/** What a URL says about where its manifest might be. */
export interface ComponentUrl {
  /** `x` in `#meta/x.cm`. */
  readonly name: string;
  /** The package or subpackage; absent when the URL stays in its parent's. */
  readonly package?: string | undefined;
  readonly isSubpackage: boolean;
}

/** Undefined if the URL names no compiled manifest. */
export function parseComponentUrl(url: string): ComponentUrl | undefined {
  const [, address = "", resource] = /^([^#]*)#(.+\.cm)$/s.exec(url) ?? [];
  if (resource === undefined) return undefined;
  const absolute = /^[a-z][a-z0-9+.-]*:(?:\/\/[^/]*)?\/?([^/?]*)/i.exec(address);
  const name = posix.basename(resource, ".cm");
  return { name, package: (absolute ? absolute[1] : address) || undefined, isSubpackage: !absolute && address !== "" };
}
