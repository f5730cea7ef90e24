import { basename, dirname, join } from "node:path";
import type { BuildFlags } from "../../manifest/index.ts";
import { type Diagnostic, isWithin, readSource } from "../../source/index.ts";
import { isFile } from "../folder-index.ts";
import { foldersUpFrom } from "../workspace.ts";
import { closureOf, Package } from "./package.ts";
import { type Component, compilersOf, componentsOf, isPackage, resourcesOf } from "./rules.ts";
import { type Target, Targets } from "./targets.ts";
import { type Fields, hasUnknown, isFields, stringsIn, type Value } from "./values.ts";

export interface BuildOptions {
  /** The folder that `//` stands for. */
  readonly root: string;
  readonly isRootMarked: boolean;
  /** Every folder of the workspace that has a build file. Finding them walks the whole tree. */
  allFolders(): readonly string[];
  onRead(path: string): void;
}

/** How many folders above a file's own may hold its build file, where no root says. */
const LEVELS_OUTSIDE = 3;

/**
 * What a tree's GN and Bazel files say. Each question is put first to the build files in and above the folder that it is
 * about, and goes to the rest of the tree only if they have no answer.
 */
export class Build {
  readonly targets: Targets;
  readonly #options: BuildOptions;
  readonly #packages = new Map<Target, Package>();
  readonly #foldersAbove = new Map<string, readonly string[]>();
  #cmRule: string | undefined;

  constructor(options: BuildOptions) {
    this.#options = options;
    this.targets = new Targets(options.root, options.onRead);
  }

  get warnings(): readonly Diagnostic[] {
    return this.targets.warnings;
  }

  packageOf(target: Target): Package {
    const known = this.#packages.get(target) ?? new Package(target, this.targets);
    this.#packages.set(target, known);
    return known;
  }

  /** The packages that hold a manifest, from the build files above it, or with `isWide` from anywhere. */
  packagesHolding(manifest: string, isWide: boolean): Package[] {
    const own = this.#declarationsOf(manifest);
    const words = [basename(manifest), ...own.flatMap(({ name, folder }) => [name, basename(folder)])];
    const folders = isWide ? this.#foldersMentioning(words) : this.foldersAbove(manifest);
    return this.#packagesIn(folders).filter((each) => each.contents().components.some((c) => c.manifest === manifest));
  }

  /** Whether some build file above a manifest compiles it. */
  declares(manifest: string): boolean {
    return this.#declarationsOf(manifest).length > 0;
  }

  packagesNamed(name: string, near: string): Package[] {
    const named = (folders: readonly string[]): Package[] =>
      this.#packagesIn(folders).filter((each) => each.name === name);
    const nearby = named(this.foldersAbove(near));
    return nearby.length > 0 ? nearby : named(this.#foldersMentioning([name]));
  }

  /** The components of this name that the build files of `folders` declare. */
  componentsNamed(name: string, folders: readonly string[]): Component[] {
    const declared = folders
      .filter((folder) => this.targets.mentions(folder, [name]))
      .flatMap((folder) => this.targets.in(folder));
    return declared.flatMap((target) => componentsOf(target, this.targets)).filter(({ names }) => names.includes(name));
  }

  /** Undefined if no build file has anything to say. */
  flagsOf(manifest: string): BuildFlags | undefined {
    const words = ["restricted_features", "required_offers", "required_uses"];
    const isWorthReading =
      this.#requiresDiagnostics || this.foldersAbove(manifest).some((folder) => this.targets.mentions(folder, words));
    const compilers = isWorthReading
      ? this.#declarationsOf(manifest).filter(({ fields }) => !fields.has("cm_label"))
      : [];
    if (compilers.length === 0) return undefined;
    const all = (read: (fields: Fields) => Value | undefined): string[] => [
      ...new Set(compilers.flatMap(({ fields }) => stringsIn(read(fields)))),
    ];
    // It is a scope of two lists, and was once a list of protocols.
    const offers = (fields: Fields, kind: "protocol" | "dictionary"): Value | undefined => {
      const stated = fields.get("required_offers");
      if (stated === undefined) return kind === "dictionary" && this.#requiresDiagnostics ? ["diagnostics"] : undefined;
      return isFields(stated) ? stated.get(kind) : kind === "protocol" ? stated : undefined;
    };
    return {
      features: all((fields) => fields.get("restricted_features")),
      mustOfferProtocols: all((fields) => offers(fields, "protocol")),
      mustOfferDictionaries: all((fields) => offers(fields, "dictionary")),
      mustUseProtocols: all((fields) => fields.get("required_uses")),
    };
  }

  /** Whether this tree's rule for manifests is one that demands the `diagnostics` dictionary by default. */
  get #requiresDiagnostics(): boolean {
    if (this.#cmRule === undefined) {
      const path = join(this.#options.root, "tools/cmc/build/cml.gni");
      const file = isFile(path) ? readSource(path) : undefined;
      this.#cmRule = file?.ok ? file.source.text : "";
    }
    return this.#cmRule.includes("--must-offer-dictionary");
  }

  /** The targets that give a manifest its config values. Those in `packages` win over those beside the manifest. */
  configTargetsOf(manifest: string, packages: readonly Package[]): Target[] {
    const isForManifest = (target: Target): boolean =>
      target.rule === "fuchsia_structured_config_values" &&
      compilersOf(target, this.targets).some((each) => componentsOf(each, this.targets)[0]?.manifest === manifest);
    const packaged = packages.flatMap((each) => each.contents().targets).filter(isForManifest);
    if (packaged.length > 0) return [...new Set(packaged)];
    return this.foldersAbove(manifest).flatMap((folder) => this.targets.in(folder).filter(isForManifest));
  }

  /** The files of a component's `/pkg`: its package's, or if that is not known, those that it depends on itself. */
  resourcesOf(manifest: string, packages: readonly Package[]): [inPackage: string, onHost: string][] {
    const [only, other] = packages;
    if (only && !other) return only.resources();
    const reached = this.#declarationsOf(manifest).flatMap((each) => closureOf(each, this.targets, true).targets);
    return reached.flatMap((target) => resourcesOf(target, this.targets));
  }

  /** The `experimental_flags` of the library that a FIDL file belongs to. */
  experimentalFlagsOf(file: string): string[] {
    const folders = this.foldersAbove(file).filter((folder) => this.targets.mentions(folder, ["experimental_flags"]));
    const lists = (target: Target): boolean =>
      ["sources", "srcs"]
        .map((field) => target.fields.get(field))
        .some((sources) =>
          hasUnknown(sources)
            ? target.folder === dirname(file)
            : stringsIn(sources).some((each) => this.targets.pathOf(each, target) === file),
        );
    const libraries = folders.flatMap((folder) => this.targets.in(folder).filter(lists));
    return [...new Set(libraries.flatMap(({ fields }) => stringsIn(fields.get("experimental_flags"))))];
  }

  /** From the file's own folder up to the root. A root that is only a guess may be too low, so a few more follow. */
  foldersAbove(file: string): readonly string[] {
    const own = dirname(file);
    let folders = this.#foldersAbove.get(own);
    if (!folders) {
      const { root, isRootMarked } = this.#options;
      const isInside = (folder: string): boolean => isWithin(folder, root);
      const isBounded = isRootMarked && isInside(own);
      folders = foldersUpFrom(own).filter(
        (folder, level) => isInside(folder) || (!isBounded && level <= LEVELS_OUTSIDE),
      );
      this.#foldersAbove.set(own, folders);
    }
    return folders;
  }

  /** The targets that make a component of a manifest, in the nearest build file that has any. */
  #declarationsOf(manifest: string): Target[] {
    for (const folder of this.foldersAbove(manifest)) {
      const found = this.targets
        .in(folder)
        .filter((target) => componentsOf(target, this.targets).some((each) => each.manifest === manifest));
      if (found.length > 0) return found;
    }
    return [];
  }

  #foldersMentioning(words: readonly string[]): string[] {
    return this.#options.allFolders().filter((folder) => this.targets.mentions(folder, words));
  }

  #packagesIn(folders: readonly string[]): Package[] {
    return folders
      .flatMap((folder) => this.targets.in(folder).filter(isPackage))
      .map((target) => this.packageOf(target));
  }
}
