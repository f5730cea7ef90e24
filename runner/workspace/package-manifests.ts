// The `package_manifest.json` files of a build, each of which says what is in one package and where the build put it.
import { existsSync, readFileSync, realpathSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { displayPath, isFolder, UserError } from "../source/index.ts";
import { entriesOf, isFile } from "./folder-index.ts";
import { foldersUpFrom } from "./workspace.ts";

const MANIFEST_NAME = /(^|_)package_manifest\.json$/;
/** The source tree's build lists its manifests, and has too many files to search. */
const MANIFEST_LIST = "all_package_manifests.list";
const MAX_SEARCHED = 200_000;

export interface BuiltPackage {
  readonly name: string;
  readonly manifest: string;
  /** What its paths are from: as a rule, the build folder. */
  readonly folder: string;
  /** From a path in `/pkg` to a file of the host. */
  readonly files: ReadonlyMap<string, string>;
  /** Its `meta.far`, which holds its compiled manifests. */
  readonly archive: string | undefined;
}

interface ManifestJson {
  readonly package: { readonly name: string };
  readonly blobs: readonly { readonly path: string; readonly source_path: string }[];
  readonly blob_sources_relative?: string;
  readonly subpackages?: readonly { readonly manifest_path: string }[];
}

/** These packages and their subpackages. Throws `UserError` for one that cannot be read, unless `isLenient`. */
export function readPackages(manifests: readonly string[], isLenient: boolean): BuiltPackage[] {
  const all = new Set(manifests);
  const packages: BuiltPackage[] = [];
  for (const manifest of all) {
    try {
      const json: ManifestJson = JSON.parse(readFileSync(manifest, "utf8").replace(/^\uFEFF/, ""));
      const folder = baseFolderOf(manifest, json);
      const files = new Map(json.blobs.map(({ path, source_path }) => [path, resolve(folder, source_path)]));
      const archive = files.get("meta/");
      files.delete("meta/");
      packages.push({ name: json.package.name, manifest, folder, files, archive });
      for (const { manifest_path } of json.subpackages ?? []) all.add(resolve(folder, manifest_path));
    } catch (error) {
      if (isLenient) continue;
      const fault = existsSync(manifest)
        ? `is not a package manifest (${(error as Error).message}): name the package_manifest.json that the build writes`
        : "does not exist: build the package, or correct the path";
      throw new UserError(`${displayPath(manifest)}, under "packages", ${fault}`);
    }
  }
  return packages;
}

/** Paths are from the manifest, or else from where the build ran, which is some folder above it. */
function baseFolderOf(manifest: string, { blobs, blob_sources_relative }: ManifestJson): string {
  const own = dirname(realpathSync(manifest));
  if (blob_sources_relative === "file") return own;
  const hasAll = (folder: string): boolean => blobs.every(({ source_path }) => isFile(resolve(folder, source_path)));
  const folders = foldersUpFrom(own);
  return folders.find(hasAll) ?? folders.find(isBuildFolder) ?? own;
}

const isBuildFolder = (folder: string): boolean =>
  ["args.gn", "build.ninja"].some((name) => isFile(join(folder, name)));

/** The one that `fx` is set to, or else each of GN's and Bazel's. */
export function buildFoldersIn(root: string): string[] {
  const chosen = join(root, ".fx-build-dir");
  if (isFile(chosen)) return [resolve(root, readFileSync(chosen, "utf8").trim())];
  const out = join(root, "out");
  const ofGn = [out, ...entriesOf(out).map(({ name }) => join(out, name))].filter(isBuildFolder);
  return [...ofGn, ...[join(root, "bazel-bin")].filter(isFolder)];
}

export function packageManifestsIn(buildFolder: string): string[] {
  try {
    const { content } = JSON.parse(readFileSync(join(buildFolder, MANIFEST_LIST), "utf8"));
    return content.manifests.map((path: string) => resolve(buildFolder, path));
  } catch {
    return search(buildFolder);
  }
}

/** Nothing, if there is too much to see, since no match is then known to be the only one. */
function search(top: string): string[] {
  const [folders, found] = [[top], [] as string[]];
  let seen = 0;
  for (const folder of folders) {
    for (const entry of entriesOf(folder)) {
      if (++seen > MAX_SEARCHED) return [];
      if (entry.isDirectory() && !entry.name.endsWith(".runfiles")) folders.push(join(folder, entry.name));
      else if (MANIFEST_NAME.test(entry.name)) found.push(join(folder, entry.name));
    }
  }
  return found.sort();
}
