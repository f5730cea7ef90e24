// What the `package.json` and the `tsconfig.json` above a file say about it.
import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, dirname, isAbsolute, join, resolve } from "node:path";
import { parseJson5 } from "../../manifest/json5/parse.ts";
import { isWithin, packagePath, readSource, UserError } from "../../source/index.ts";

export interface FileSettings {
  readonly isCommonJs: boolean;
  /** The `compilerOptions`, with `extends` followed. `baseUrl` and the values of `paths` are absolute. */
  readonly options: CompilerOptions;
  /** The files that were read for these. */
  readonly files: readonly string[];
}

interface CompilerOptions {
  readonly [name: string]: unknown;
  readonly baseUrl?: string;
  readonly paths?: Readonly<Record<string, readonly string[]>>;
}

const ONLY_COMMENTS = /^(\s|\/\/.*|\/\*[\s\S]*?\*\/)*$/;

/** Throws `UserError` if a `tsconfig.json` does not parse. */
export function settingsOf(path: string): FileSettings {
  if (isBundled(path)) return { isCommonJs: false, options: {}, files: [] };
  const files: string[] = [];
  const packageJson = findAbove(path, ["package.json"]);
  const isCommonJs = /\.c[jt]s$/.test(path) || (!/\.m[jt]s$/.test(path) && fieldOf(packageJson, "type") !== "module");
  const tsconfig = findAbove(path, ["tsconfig.json", "jsconfig.json"]);
  const options = tsconfig ? readOptions(tsconfig, files) : {};
  return { isCommonJs, options, files: packageJson ? [packageJson, ...files] : files };
}

/** Whether it is a file of one of the components that ship with the package. */
export function isBundled(path: string): boolean {
  return isWithin(path, packagePath("components"));
}

/** A field of a `package.json`, if that can be read. */
export function fieldOf(packageJson: string | undefined, name: string): unknown {
  const read = packageJson === undefined ? undefined : readSource(packageJson);
  try {
    return read?.ok ? JSON.parse(read.source.text)[name] : undefined;
  } catch {
    return undefined;
  }
}

/** The paths that `paths` and `baseUrl` give to a bare specifier, in the order to try them. */
export function aliasesOf(specifier: string, { paths = {}, baseUrl }: CompilerOptions): string[] {
  const matches = Object.entries(paths).flatMap(([pattern, targets]) => {
    const [prefix = "", suffix] = pattern.split("*");
    if (suffix === undefined) return pattern === specifier ? { rank: Number.MAX_SAFE_INTEGER, targets } : [];
    const rest = specifier.slice(prefix.length);
    if (!specifier.startsWith(prefix) || !rest.endsWith(suffix)) return [];
    const middle = rest.slice(0, rest.length - suffix.length);
    return { rank: prefix.length, targets: targets.map((target) => target.split("*").join(middle)) };
  });
  const [best] = matches.sort((a, b) => b.rank - a.rank);
  return [...(best?.targets ?? []), ...(baseUrl === undefined ? [] : [join(baseUrl, specifier)])];
}

/** An installed package is not ruled by the project that it is installed in. */
function findAbove(path: string, names: readonly string[]): string | undefined {
  const folder = dirname(path);
  if (folder === path || basename(folder) === "node_modules") return undefined;
  return names.map((name) => join(folder, name)).find(existsSync) ?? findAbove(folder, names);
}

function readOptions(tsconfig: string, files: string[]): CompilerOptions {
  const absolute = (folder: string, path: unknown): string =>
    resolve(
      folder,
      String(path).replace(/^\$\{configDir\}/, () => dirname(tsconfig)),
    );
  const options: Record<string, unknown> = {};
  let pathsFolder = "";
  for (const { folder, own } of chainOf(tsconfig, files, [])) {
    Object.assign(options, own, typeof own.baseUrl === "string" && { baseUrl: absolute(folder, own.baseUrl) });
    if (own.paths) pathsFolder = folder;
  }
  const { baseUrl, paths, ...rest } = options;
  const base = typeof baseUrl === "string" ? baseUrl : undefined;
  const aliases = Object.entries(paths ?? {}).map(([pattern, targets]) => [
    pattern,
    [targets].flat().map((target) => absolute(base ?? pathsFolder, target)),
  ]);
  return { ...rest, ...(base && { baseUrl: base }), ...(aliases.length > 0 && { paths: Object.fromEntries(aliases) }) };
}

/** The options of a file and of all that it extends, the most basic first. */
function chainOf(
  path: string,
  files: string[],
  extenders: readonly string[],
): { folder: string; own: CompilerOptions }[] {
  files.push(path);
  const read = readSource(path);
  if (!read.ok || extenders.includes(path) || ONLY_COMMENTS.test(read.source.text)) return [];
  const parsed = parseJson5(read.source);
  if (!parsed.ok) throw new UserError([parsed.diagnostic]);
  const config = (parsed.value ?? {}) as { extends?: unknown; compilerOptions?: CompilerOptions };
  const bases = [config.extends ?? []].flat().flatMap((name) => findBase(path, String(name)) ?? []);
  return [
    ...bases.flatMap((base) => chainOf(base, files, [...extenders, path])),
    { folder: dirname(path), own: config.compilerOptions ?? {} },
  ];
}

/** A base that is not installed is left out, since it is often a development dependency that sets only type checks. */
function findBase(extender: string, name: string): string | undefined {
  const require = createRequire(extender);
  const isPath = name.startsWith(".") || isAbsolute(name);
  for (const candidate of [name, `${name}.json`, `${name}/tsconfig.json`]) {
    try {
      const path = isPath ? resolve(dirname(extender), candidate) : require.resolve(candidate);
      if (path.endsWith(".json") && existsSync(path)) return path;
    } catch {}
  }
  return undefined;
}
