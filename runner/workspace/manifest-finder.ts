// Finds the manifest for a URL that the config does not map. With two candidates, it reports both and chooses neither.
import { basename, dirname, join } from "node:path";
import { didYouMean, displayPath, nearest, withCommas } from "../source/index.ts";
import type { Build } from "./build/build.ts";
import type { Package } from "./build/package.ts";
import { type ComponentUrl, parseComponentUrl } from "./component-url.ts";
import { type FolderIndexes, isFile } from "./folder-index.ts";
import type { Workspace } from "./workspace.ts";

/** The rule that found a manifest. */
export type FoundBy =
  | "urls"
  | "builtin"
  | "file-url"
  | "package"
  | "subpackage"
  | "package-name"
  | "build-target"
  | "beside"
  | "file-name"
  | "prebuilt";

export interface Candidate {
  readonly path: string;
  /** Those that hold it for this URL. Empty if the build does not say. */
  readonly packages: readonly Package[];
}

export type Finding =
  | ({ readonly type: "found"; readonly foundBy: FoundBy } & Candidate)
  | { readonly type: "ambiguous"; readonly candidates: readonly Candidate[] }
  /** `reason` says where it was sought; `near` is a manifest that may have been meant. */
  | {
      readonly type: "not-found";
      readonly reason: string;
      readonly near?: string | undefined;
      /** Whether the whole package is known, so that the URL would not resolve on Fuchsia either. */
      readonly isMissingFromPackage?: boolean;
      /** Whether it could yet come with a library that is not here, as the realm builder's server does. */
      readonly mayComeWithLibrary?: boolean;
    };

/** The component that has the URL. */
export interface Parent {
  readonly manifest: string;
  /** Those that it was resolved from. Without any, they are looked for in the build. */
  readonly packages: readonly Package[];
  /** Whether a child that is missing from its package may be looked for elsewhere, as one that a test adds may. */
  readonly isLenient: boolean;
}

/** Each suggestion searches every file name, and nobody reads more than this many. */
const MAX_SUGGESTIONS = 100;
/** How many folders above a manifest's own may hold a build file that counts as nearby. */
const NEARBY_LEVELS = 3;

export class ManifestFinder {
  readonly #workspace: Workspace;
  readonly #build: Build;
  readonly #indexes: FolderIndexes;
  /** The package that the user has chosen, where a manifest is in several. */
  readonly #chosen: string | undefined;
  readonly #findings = new Map<string, Finding>();
  readonly #holders = new Map<string, readonly Package[]>();
  #misses = 0;

  constructor(workspace: Workspace, build: Build, indexes: FolderIndexes, chosenPackage: string | undefined) {
    this.#workspace = workspace;
    this.#build = build;
    this.#indexes = indexes;
    this.#chosen = chosenPackage;
  }

  find(url: string, parent: Parent): Finding {
    const packages = parent.packages.map(({ target }) => `${target.folder}:${target.name}`);
    const key = [url, parent.manifest, parent.isLenient, ...packages].join("\n");
    let finding = this.#findings.get(key);
    if (!finding) {
      const parsed = parseComponentUrl(url);
      finding = parsed ? this.#search(parsed, parent) : { type: "not-found", reason: 'it does not end in "#….cm"' };
      this.#findings.set(key, finding);
    }
    return finding;
  }

  /** The packages that hold a manifest which no URL has led to, such as a realm's root. */
  packagesHolding(manifest: string): readonly Package[] {
    let holders = this.#holders.get(manifest);
    if (!holders) {
      holders = this.#build.packagesHolding(manifest, false);
      const isChosenMissing = this.#chosen !== undefined && !holders.some(({ name }) => name === this.#chosen);
      if ((holders.length === 0 || isChosenMissing) && (this.#isWholeBuild || this.#build.declares(manifest)))
        holders = this.#build.packagesHolding(manifest, true);
      holders = this.#narrow(holders);
      this.#holders.set(manifest, holders);
    }
    return holders;
  }

  /** Whether the tree's build describes all of it, so that a package which it does not have is not here. */
  get #isWholeBuild(): boolean {
    return [".gn", "BUILD.gn"].every((name) => isFile(join(this.#workspace.root.path, name)));
  }

  #narrow(packages: readonly Package[]): readonly Package[] {
    const chosen = packages.filter(({ name }) => name === this.#chosen);
    return chosen.length > 0 ? chosen : packages;
  }

  #search(url: ComponentUrl, parent: Parent): Finding {
    const byPackage = this.#byPackage(url, parent);
    if (byPackage && byPackage.type !== "not-found") return byPackage;
    if (byPackage && !parent.isLenient) return { ...byPackage, near: this.#suggest(url, parent.manifest) };
    for (const [foundBy, paths] of this.#guesses(url, parent.manifest)) {
      // A subpackage cannot be the package that holds it, although both may call their manifest `default`.
      const others = paths.filter((path) => url.type !== "subpackage" || path !== parent.manifest);
      if (others.length > 0)
        return choose(
          [...new Set(others)].map((path) => ({ path, packages: [] })),
          foundBy,
        );
    }
    return {
      type: "not-found",
      reason: this.#whereSought(url, parent.manifest),
      near: this.#suggest(url, parent.manifest),
    };
  }

  /** Undefined if the build does not know the package that the URL means. */
  #byPackage(url: ComponentUrl, parent: Parent): Finding | undefined {
    if (url.type === "absolute") return this.#byPackageName(url, parent);
    const inOwn = (own: readonly Package[]): Finding =>
      url.type === "relative" ? inPackages(own, url.name, "package") : this.#inSubpackage(own, url);
    if (parent.packages.length > 0) return inOwn(parent.packages);
    const holders = this.packagesHolding(parent.manifest);
    if (holders.length === 0) {
      // Unless it is renamed, a subpackage has its own package's name.
      const named = url.type === "subpackage" ? this.#byPackageName(url, parent) : undefined;
      return named?.type === "not-found" ? undefined : named;
    }
    const finding = inOwn(holders);
    if (finding.type !== "not-found") return finding;
    // The manifest may also be in a package further away, such as a test's.
    const all = this.#narrow(this.#build.packagesHolding(parent.manifest, true));
    return all.length > holders.length ? inOwn(all) : finding;
  }

  #inSubpackage(own: readonly Package[], url: ComponentUrl): Finding {
    const lists = own.map((each) => each.subpackages());
    const all = lists.flatMap(({ byName }) => byName);
    const named = all.filter(([name]) => name === url.package).map(([, target]) => this.#build.packageOf(target));
    if (named.length > 0) return inPackages([...new Set(named)], url.name, "subpackage");
    const has = listOf(
      all.flatMap(([name]) => name ?? []),
      lists.every(({ isWhole }) => isWhole),
    );
    return { type: "not-found", reason: `${describe(own)} has no subpackage "${url.package}"; ${has}` };
  }

  #byPackageName({ package: name, ...url }: ComponentUrl, parent: Parent): Finding | undefined {
    if (name === undefined) return undefined;
    const own = parent.packages.filter((each) => each.name === name);
    const packages = own.length > 0 ? own : this.#build.packagesNamed(name, parent.manifest);
    if (packages.length > 0) return inPackages(packages, url.name, "package-name");
    // Product assembly makes and names the packages of the boot file system.
    if (!this.#isWholeBuild || url.scheme !== "fuchsia-pkg") return undefined;
    return {
      type: "not-found",
      reason: `no build file declares the package "${name}" in a way that can be read without running the build`,
    };
  }

  /** The candidates of each rule in turn, so that the slower searches run only when needed. */
  *#guesses(url: ComponentUrl, parent: string): Generator<[FoundBy, readonly string[]]> {
    const file = `${url.name}.cml`;
    const byTarget = (folders: readonly string[]): [FoundBy, string[]] => {
      // Any package may have a component called `default`, so that name alone says nothing.
      const components =
        url.package !== undefined && url.name === "default" ? [] : this.#build.componentsNamed(url.name, folders);
      return ["build-target", components.flatMap(({ manifest }) => manifest ?? []).filter(isFile)];
    };
    const nearby = this.#build.foldersAbove(parent).slice(0, NEARBY_LEVELS + 1);
    yield byTarget(nearby);
    if (nearby.some((folder) => this.#build.targets.in(folder).length > 0))
      yield byTarget(this.#indexes.of(packageFolder(parent)).buildFolders);
    yield ["beside", [join(dirname(parent), file), join(dirname(parent), "meta", file)].filter(isFile)];
    for (const scope of this.#workspace.scopes) {
      const { manifests, buildFolders, complete } = this.#indexes.of(scope);
      yield byTarget(buildFolders);
      if (!complete) return;
      const named = manifests.get(file) ?? [];
      yield ["file-name", named.filter((path) => basename(packageFolder(path)) === url.package)];
      yield ["file-name", named];
    }
  }

  #whereSought(url: ComponentUrl, parent: string): string {
    const scope = this.#workspace.scopes.at(-1) ?? ".";
    const where = this.#indexes.of(scope).complete
      ? `under ${displayPath(scope) === "." ? "the working directory" : displayPath(scope)}`
      : `(${displayPath(scope)} is over the search limit of ${withCommas(this.#indexes.limit)} files)`;
    return `there is no ${url.name}.cml beside ${displayPath(parent)} or ${where}`;
  }

  #suggest(url: ComponentUrl, parent: string): string | undefined {
    const { manifests } = this.#indexes.of(this.#workspace.scopes.at(-1) ?? ".");
    const file = `${url.name}.cml`;
    const name =
      [file, `${url.package}.cml`].find((each) => manifests.has(each)) ??
      (++this.#misses <= MAX_SUGGESTIONS ? nearest(file, manifests.keys()) : undefined);
    return name === undefined ? undefined : manifests.get(name)?.find((path) => path !== parent);
  }
}

function inPackages(packages: readonly Package[], name: string, foundBy: FoundBy): Finding {
  const found = packages.flatMap((holder) =>
    holder.componentsNamed(name).map(({ manifest }) => ({ holder, manifest })),
  );
  const paths = [...new Set(found.flatMap(({ manifest }) => manifest ?? []))];
  const holdersOf = (path: string): Package[] => [
    ...new Set(found.filter(({ manifest }) => manifest === path).map(({ holder }) => holder)),
  ];
  if (paths.length > 0)
    return choose(
      paths.map((path) => ({ path, packages: holdersOf(path) })),
      foundBy,
    );
  if (found.length > 0)
    return {
      type: "not-found",
      reason: `the build of ${describe(packages)} generates or chooses the manifest of ${name}.cm, so it is unknown without running that`,
    };
  const contents = packages.map((each) => each.contents(true));
  const names = contents.flatMap(({ components }) =>
    components.flatMap(({ names }) => names.slice(0, 1).map((each) => `${each}.cm`)),
  );
  const isWhole = contents.every((each) => each.isWhole) && !packages.some(({ isPrebuilt }) => isPrebuilt);
  return {
    type: "not-found",
    reason: `${describe(packages)} has no ${name}.cm; ${didYouMean(`${name}.cm`, names) ?? listOf(names, isWhole)}`,
    isMissingFromPackage: isWhole,
    mayComeWithLibrary: contents.some(({ lacksLibrary }) => lacksLibrary),
  };
}

function choose(candidates: readonly Candidate[], foundBy: FoundBy): Finding {
  const [only, other] = candidates;
  if (only && !other) return { type: "found", foundBy, path: only.path, packages: only.packages };
  return { type: "ambiguous", candidates: candidates.toSorted((a, b) => (a.path < b.path ? -1 : 1)) };
}

function describe(packages: readonly Package[]): string {
  const labels = packages.slice(0, 3).map(({ label }) => label);
  return `the package ${labels.join(" or ")}${packages.length > labels.length ? " or another" : ""}`;
}

function listOf(names: readonly string[], isWhole: boolean): string {
  const SHOWN = 10;
  const all = [...new Set(names)];
  const known = all.length === 0 ? "none" : all.slice(0, SHOWN).join(", ") + (all.length > SHOWN ? ", …" : "");
  if (isWhole) return `it has ${known}`;
  return `${all.length > 0 ? `it has ${known}, and the rest of ` : ""}what it holds is unknown without running the build`;
}

/** The folder that a manifest belongs to: its own, or the one above `meta`. */
export function packageFolder(manifest: string): string {
  const folder = dirname(manifest);
  return basename(folder) === "meta" ? dirname(folder) : folder;
}
