import { existsSync, readdirSync } from "node:fs";
import { dirname, isAbsolute, join, posix, resolve } from "node:path";
import { didYouMean, displayPath, packagePath } from "../../source/index.ts";
import type { LoaderOptions } from "../options.ts";

export interface ResolvedInclude {
  readonly path: string;
  /** True if this is a bundled shard that replaces one of Fuchsia's, which `cmc` would not have found. */
  readonly standsIn: boolean;
}

/** Fuchsia's build has this folder as its include path, so its shards go by two names. */
const SDK_LIB = "//sdk/lib/";

/** Finds included files as `cmc` does, and then among the bundled shards. Remembers each answer. */
export class IncludeResolver {
  /** Where a plain include is looked for, after its includer's folder. */
  readonly #folders: readonly string[];
  readonly #roots: readonly string[];
  readonly #isRootFound: boolean;
  readonly #paths: readonly string[];
  readonly #answers = new Map<string, ResolvedInclude | undefined>();
  #bundled: string | undefined;

  constructor({ includeRoot, includePaths = [], treeRoot }: LoaderOptions) {
    const tree = treeRoot === undefined ? [] : [treeRoot];
    this.#isRootFound = includeRoot === undefined && treeRoot !== undefined;
    this.#roots = includeRoot === undefined ? [...tree, process.cwd()] : [resolve(includeRoot)];
    this.#paths = includePaths.map((path) => resolve(path));
    this.#folders = [process.cwd(), ...this.#paths, ...tree];
  }

  resolve(include: string, includer: string): ResolvedInclude | undefined {
    const question = `${dirname(includer)}\0${include}`;
    if (!this.#answers.has(question)) this.#answers.set(question, this.#search(include, includer));
    return this.#answers.get(question);
  }

  #search(include: string, includer: string): ResolvedInclude | undefined {
    const own = firstIn(this.#foldersFor(include, includer), withoutRoot(include));
    if (own) return { path: own, standsIn: false };
    if (isAbsolute(include) && !include.startsWith("//")) return undefined;

    const bySdkName = include.startsWith(SDK_LIB);
    const name = posix.normalize(bySdkName ? include.slice(SDK_LIB.length) : withoutRoot(include));
    if (name.startsWith("../") || isAbsolute(name)) return undefined;
    // Under either name, the user's SDK wins over the bundled shards, so that two SDK versions are never mixed.
    const path = firstIn([...(bySdkName ? this.#paths : []), this.#bundledFolder()], name);
    return path === undefined ? undefined : { path, standsIn: !name.startsWith("realm-runner/") };
  }

  isBundled(path: string): boolean {
    return this.#bundled !== undefined && path.startsWith(this.#bundled);
  }

  /** What to do about an include that `resolve` did not find. */
  helpFor(include: string, includer: string): string {
    const folders = this.#foldersFor(include, includer);
    const folder = include.slice(0, include.lastIndexOf("/") + 1);
    const neighbours = [...folders, this.#bundledFolder()]
      .flatMap((base) => namesIn(resolve(base, withoutRoot(folder))))
      .filter((name) => name.endsWith(".cml"));
    const near = didYouMean(posix.basename(include), neighbours)?.replace('"', () => `"${folder}`);
    const remedy = include.startsWith("//") ? "set the root with -r" : "add its folder with -p";
    if (!near && include.startsWith("//") && this.#isRootFound) {
      const path = displayPath(resolve(this.#roots[0] ?? "", withoutRoot(include)));
      return `the tree has no ${path}; add that file if this checkout is partial, or else ${remedy}`;
    }
    return near ?? `looked in ${[...new Set(folders)].map(displayPath).join(", ")}; ${remedy}`;
  }

  #foldersFor(include: string, includer: string): readonly string[] {
    return include.startsWith("//") ? this.#roots : [dirname(includer), ...this.#folders];
  }

  #bundledFolder(): string {
    this.#bundled ??= join(packagePath("manifests", "shards"), "/");
    return this.#bundled;
  }
}

function firstIn(folders: readonly string[], name: string): string | undefined {
  return folders.map((folder) => resolve(folder, name)).find(existsSync);
}

function withoutRoot(include: string): string {
  return include.replace(/^\/\//, "");
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}
