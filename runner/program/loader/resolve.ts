// Finds what a specifier means: as Node does, with what tsx adds for TypeScript.

import { realpathSync, statSync } from "node:fs";
import { createRequire, isBuiltin } from "node:module";
import { dirname, extname, isAbsolute, join, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { attempt } from "../../source/index.ts";
import { aliasesOf, type FileSettings, fieldOf } from "./file-settings.ts";
import { esmResolver } from "./libraries.ts";

export type Target =
  /** One of the user's own files, which each start evaluates afresh. `suffix` is a URL's query and fragment. */
  | { readonly kind: "own"; readonly id: string; readonly suffix: string }
  /** A file that Node loads, once. */
  | { readonly kind: "installed"; readonly id: string }
  /** One of Node's modules or of ours, or a URL that is no file. */
  | { readonly kind: "builtin" | "realm-runner" | "url"; readonly id: string };

export type Condition = "import" | "require";

export interface Importer {
  readonly path: string;
  readonly settings: FileSettings;
}

const OURS = /^realm-runner(\/|$)/;
const RELATIVE = /^\.\.?([\\/]|$)/;
const URL_SCHEME = /^[a-z][a-z\d+.-]+:/i;
const PACKAGES_FOLDER = /^.*[\\/]node_modules[\\/]/;
const NEEDS_COMPILER = /\.(json|txt|[cm]?ts|[jt]sx)$/;
const NOT_FOUND = ["MODULE_NOT_FOUND", "ERR_MODULE_NOT_FOUND", "ERR_UNSUPPORTED_DIR_IMPORT"];

const EXTENSIONS = [".ts", ".tsx", ".jsx", ".js", ".json"];
/** The files that TypeScript compiles to a file of each extension. */
const SOURCES: Readonly<Record<string, readonly string[]>> = {
  ".js": [".ts", ".tsx", ".jsx"],
  ".jsx": [".tsx", ".ts"],
  ".mjs": [".mts"],
  ".cjs": [".cts"],
};

/** Throws as Node would, with its `code`. */
export function resolveTarget(specifier: string, importer: Importer, condition: Condition): Target {
  if (OURS.test(specifier)) return { kind: "realm-runner", id: specifier };
  if (isBuiltin(specifier)) return { kind: "builtin", id: specifier.replace(/^(node:)?/, "node:") };
  const isPath = RELATIVE.test(specifier) || isAbsolute(specifier) || specifier.startsWith("file:");
  if (!isPath && URL_SCHEME.test(specifier) && condition === "import") return { kind: "url", id: specifier };
  const { path, suffix = "" } = isPath
    ? findByPath(specifier, importer, condition)
    : { path: findByName(specifier, importer, condition) };
  if (isBuiltin(path)) return resolveTarget(path, importer, condition);

  const id = realpathSync(path);
  const packages = PACKAGES_FOLDER.exec(id)?.[0];
  // A program may itself be installed, and then its neighbours are its own.
  const isOwn = !packages || (isPath && packages === PACKAGES_FOLDER.exec(importer.path)?.[0]);
  const isNative = id.endsWith(".node") || id.endsWith(".wasm");
  return (isOwn && !isNative) || NEEDS_COMPILER.test(id) ? { kind: "own", id, suffix } : { kind: "installed", id };
}

export function isNotFound(error: unknown): boolean {
  return NOT_FOUND.includes((error as NodeJS.ErrnoException).code ?? "");
}

/** Node's own answer for an `import`, with no allowance for TypeScript. */
export function resolveAsNode(specifier: string, importer: string, condition: Condition = "import"): URL {
  const conditions = new Set(["node", "node-addons", "module-sync", condition]);
  return esmResolver().moduleResolve(specifier, pathToFileURL(importer), conditions);
}

/** To `require` a specifier is a path, and to `import` it is a URL. Each is allowed the other's. */
function findByPath(specifier: string, importer: Importer, condition: Condition): { path: string; suffix?: string } {
  const written = resolve(dirname(importer.path), specifier);
  const path = probe(/(^|[\\/])\.{0,2}$/.test(specifier) ? join(written, "/") : written, importer);
  if (path) return { path };
  const url = new URL(specifier, pathToFileURL(importer.path));
  const decoded = attempt(() => probe(fileURLToPath(url), importer));
  if (decoded) return { path: decoded, suffix: url.search + url.hash };
  const code = condition === "require" ? "MODULE_NOT_FOUND" : "ERR_MODULE_NOT_FOUND";
  const message = `Cannot find module '${condition === "require" ? specifier : written}' imported from ${importer.path}`;
  throw Object.assign(new Error(message), { code, url: url.href });
}

function findByName(specifier: string, importer: Importer, condition: Condition): string {
  const firstOf = (paths: readonly string[]): string | undefined =>
    paths.flatMap((path) => probe(path, importer) ?? [])[0];
  const aliased = firstOf(aliasesOf(specifier, importer.settings.options));
  if (aliased) return aliased;
  const require = createRequire(importer.path);
  const byExports = (): string => {
    try {
      const url = resolveAsNode(specifier, importer.path, condition);
      return url.protocol === "file:" ? fileURLToPath(url) : url.href;
    } catch (error) {
      // The file that was expected may stand for TypeScript, or lack its extension.
      const { url } = error as { url?: string };
      const path = url && probe(fileURLToPath(url), importer);
      if (path) return path;
      throw error;
    }
  };
  const byRequire = (): string => require.resolve(specifier);
  const [first, second] = condition === "import" ? [byExports, byRequire] : [byRequire, byExports];
  try {
    return first();
  } catch (error) {
    const folders = require.resolve.paths(specifier) ?? [];
    const path = isNotFound(error) && (attempt(second) ?? firstOf(folders.map((folder) => join(folder, specifier))));
    if (path) return path;
    throw error;
  }
}

/** The file that a path stands for, if it names a folder, lacks an extension, or names what TypeScript would emit. */
function probe(path: string, importer: Importer): string | undefined {
  const extension = extname(path);
  const sources = (SOURCES[extension] ?? []).map((each) => path.slice(0, -extension.length) + each);
  const isInstalled = PACKAGES_FOLDER.test(path);
  const prefersSource = !isInstalled && (/\.[cm]?tsx?$/.test(importer.path) || importer.settings.options.allowJs);
  const extensions = isInstalled ? [".js", ".json", ...EXTENSIONS] : EXTENSIONS;
  const fileAt = (base: string): string | undefined => [base, ...extensions.map((each) => base + each)].find(isFile);
  const found = (prefersSource ? sources.find(isFile) : undefined) ?? fileAt(path) ?? sources.find(isFile);
  if (found) return found;
  const main = fieldOf(join(path, "package.json"), "main");
  const bases = typeof main === "string" ? [main, join(main, "index"), "index"] : ["index"];
  return bases.flatMap((base) => fileAt(join(path, base)) ?? [])[0];
}

function isFile(path: string): boolean {
  return attempt(() => statSync(path, { throwIfNoEntry: false })?.isFile()) ?? false;
}
