// Finds the tree that a folder is in, its SDK, and where its shards and FIDL libraries are.
import { existsSync, readdirSync, realpathSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { displayPath, isFolder, isWithin } from "../source/index.ts";
import { isFile } from "./folder-index.ts";
import type { Settings } from "./settings.ts";

/** A path, and a phrase that says why it was chosen. */
export interface Found {
  readonly path: string;
  readonly why: string;
}

export interface Workspace {
  /** The folder that `//` stands for in build files. */
  readonly root: Found;
  /** Whether a file or a setting marks the root. Otherwise it is a guess. */
  readonly isRootMarked: boolean;
  /** The top of the GN or Bazel tree, if there is one. */
  readonly treeRoot: string | undefined;
  readonly sdk: Found | undefined;
  readonly includePaths: readonly string[];
  readonly fidlPaths: readonly string[];
  /** The folders that are searched for manifests, from the narrowest. */
  readonly scopes: readonly string[];
  /** Why something that looked like an SDK was not used. */
  readonly notes: readonly string[];
}

const ROOT_MARKERS = [".gn", "MODULE.bazel", "WORKSPACE.bazel", "WORKSPACE"];
const VENDORED_SDK = "third_party/fuchsia-sdk/sdk";
/** A partial checkout has no `.gn`, but it has the shards that nearly every manifest includes. */
const TREE_SHARDS = "sdk/lib/syslog";

/** The nearest folder, from `start` upwards, that is the top of a GN or Bazel tree. */
export function findRoot(start: string): Found | undefined {
  const folders = foldersUpFrom(start);
  for (const path of folders) {
    const marker = ROOT_MARKERS.find((name) => isFile(join(path, name)));
    if (marker) return { path, why: `it has ${marker}` };
  }
  const path = folders.find(
    (folder) => existsSync(join(folder, TREE_SHARDS)) || existsSync(join(folder, VENDORED_SDK)),
  );
  return path === undefined
    ? undefined
    : { path, why: `it has ${existsSync(join(path, TREE_SHARDS)) ? TREE_SHARDS : VENDORED_SDK}` };
}

/** `folders` are the project's own, and then those of any config files above it. */
export function findWorkspace(
  marked: Found | undefined,
  folders: readonly [string, ...string[]],
  hasConfig: boolean,
  settings: Settings,
): Workspace {
  const [folder] = folders;
  const working = process.cwd();
  const isWorkingWider = !marked && isWithin(folder, working) && !isWithin(homedir(), working);
  const given =
    settings.includeRoot === undefined ? undefined : { path: settings.includeRoot, why: "it is the include root" };
  const guessed = hasConfig
    ? { path: folder, why: "it has the config file" }
    : isWorkingWider
      ? { path: working, why: "it is the working directory" }
      : { path: folder, why: "nothing above it marks a tree" };
  const root = given ?? marked ?? guessed;

  const notes: string[] = [];
  const sdk = findSdk(settings.sdk, root.path, notes);
  const [tree, inSdk] = [
    (path: string) => (root === guessed ? [] : [join(root.path, path)]),
    (path: string) => (sdk ? [join(sdk.path, path)] : []),
  ];
  // An SDK that the settings name wins over the tree's own files. One that was only found does not.
  const inOrder = (inTree: string, ofSdk: string): string[] =>
    (settings.sdk === undefined ? [...tree(inTree), ...inSdk(ofSdk)] : [...inSdk(ofSdk), ...tree(inTree)]).filter(
      isFolder,
    );
  const wider = [...folders, ...(isWorkingWider ? [working] : []), ...(marked ? [marked.path] : [])];
  if (given && isWithin(folder, given.path) && !isWithin(homedir(), given.path)) wider.push(given.path);
  return {
    root,
    isRootMarked: root !== guessed,
    treeRoot: marked?.path,
    sdk,
    includePaths: [...new Set([...settings.includePaths, ...inOrder("sdk/lib", "pkg")])],
    fidlPaths: [...new Set([...settings.fidlPaths, ...inOrder("sdk/fidl", "fidl")])],
    scopes: [...new Set(wider)].sort((a, b) => b.length - a.length),
    notes,
  };
}

function isSdk(path: string): boolean {
  return isFolder(join(path, "pkg"));
}

function findSdk(configured: string | undefined, root: string, notes: string[]): Found | undefined {
  if (configured !== undefined) return { path: configured, why: 'the setting "sdk" names it' };
  const named = process.env.FUCHSIA_SDK;
  if (named && isSdk(named)) return { path: resolve(named), why: "$FUCHSIA_SDK names it" };
  if (named) notes.push(`$FUCHSIA_SDK is not used, since ${named} has no folder "pkg"`);
  if (isSdk(join(root, VENDORED_SDK))) return { path: join(root, VENDORED_SDK), why: "GN projects keep theirs there" };
  const [path, ...others] = bazelSdks(root);
  if (path === undefined || others.length === 0)
    return path === undefined ? undefined : { path, why: "Bazel fetched it" };
  notes.push(
    `Bazel has fetched several SDKs: ${[path, ...others].map(displayPath).join(", ")}; name one as "sdk" in the config`,
  );
  return undefined;
}

/** Bazel links `bazel-NAME` to a folder whose `external` has every repository. Bzlmod adds to a repository's name. */
function bazelSdks(root: string): string[] {
  const links = namesIn(root).filter((name) => name.startsWith("bazel-"));
  const externals = [".", ...links].map((name) => join(root, name, "external"));
  const found = externals.flatMap((folder) =>
    namesIn(folder)
      .filter((name) => /(^|[+~])fuchsia[_-]sdk([+~][\d.]*)?$/.test(name))
      .map((name) => join(folder, name)),
  );
  return [...new Map(found.filter(isSdk).map((path) => [realpathSync(path), path])).values()];
}

function namesIn(folder: string): string[] {
  try {
    return existsSync(folder) ? readdirSync(folder).sort() : [];
  } catch {
    return [];
  }
}

export function foldersUpFrom(start: string): string[] {
  const folders = [start];
  for (const folder of folders) if (dirname(folder) !== folder) folders.push(dirname(folder));
  return folders;
}
