import { readFileSync } from "node:fs";
import { basename } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { displayPath, UserError } from "../source/index.ts";
import { parseComponentUrl } from "./component-url.ts";
import { isFile } from "./folder-index.ts";
import { type BuiltPackage, buildFoldersIn, packageManifestsIn, readPackages } from "./package-manifests.ts";
import type { Settings } from "./settings.ts";

/** What tells which package a component is in. */
export interface PackageQuery {
  readonly url: string;
  /** Its `.cml` file. */
  readonly manifest: string;
  readonly binary: string;
  /** The names of the packages that the build files put it in. */
  namesInBuild(): readonly (string | undefined)[];
}

/** The packages that the settings name, and those in the workspace's build folders. Each is read on first use. */
export class BuiltPackages {
  readonly #settings: Settings;
  readonly #root: string;
  #named: BuiltPackage[] | undefined;
  #found: BuiltPackage[] | undefined;

  constructor(settings: Settings, root: string) {
    this.#settings = settings;
    this.#root = root;
  }

  /** The package that has a component's binary. Throws `UserError` if several do, and nothing tells them apart. */
  choose(query: PackageQuery, maySearch: boolean): BuiltPackage | undefined {
    const hasBinary = ({ files }: BuiltPackage): boolean => files.has(query.binary);
    this.#named ??= readPackages(this.#settings.packages, false);
    let candidates = this.#named.filter(hasBinary);
    if (candidates.length === 0 && maySearch) {
      this.#found ??= readPackages(buildFoldersIn(this.#root).flatMap(packageManifestsIn), true);
      candidates = this.#found.filter(hasBinary);
    }
    for (const fits of this.#hints(query)) {
      const fitting = candidates.length > 1 ? candidates.filter(fits) : [];
      if (fitting.length > 0) candidates = fitting;
    }
    const [first, ...others] = candidates;
    if (others.every(({ files }) => isDeepStrictEqual(files, first?.files))) return first;
    const list = candidates.map(({ manifest }) => displayPath(manifest)).join(", ");
    throw new UserError(`"${query.binary}" is in several packages: ${list}; name only the right one under "packages"`);
  }

  /** From the surest. */
  #hints({ url, manifest, namesInBuild }: PackageQuery): ((candidate: BuiltPackage) => boolean)[] {
    const parsed = parseComponentUrl(url);
    const compiled = `meta/${parsed?.name ?? basename(manifest, ".cml")}.cm`;
    return [
      ({ name }) => name === parsed?.package,
      ({ archive }) => archive !== undefined && isFile(archive) && readFileSync(archive).includes(compiled),
      ({ name }) => name === this.#settings.package,
      ({ name }) => namesInBuild().includes(name),
    ];
  }
}
