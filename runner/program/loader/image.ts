import { realpathSync } from "node:fs";
import { dirname } from "node:path";
import { attempt, type Diagnostic, errorAt, UserError } from "../../source/index.ts";
import { type CompiledFile, compileFile, compileFileSync, DEFAULT_HELP, DOES_NOT_COMPILE } from "./compiled-file.ts";
import type { Request, RequestKind } from "./compiler/types.ts";
import { preload } from "./externals.ts";
import { type Importer, isNotFound, resolveTarget, type Target } from "./resolve.ts";
import { registerSourceMap } from "./stack-traces.ts";

/**
 * A program's own files, compiled, and what their specifiers lead to. It is plain data that every start shares, and it
 * grows when a program imports a file whose name it has computed.
 */
export interface Image {
  /** The program's path, as it was named. */
  readonly entry: string;
  /** The same with links followed, as the keys of `files` are. */
  readonly main: string;
  readonly files: Map<string, CompiledFile>;
  readonly targets: Map<string, Target>;
  /** Files that did not compile, and folders where a missing import may appear. */
  readonly atFault: Set<string>;
  /** Whether DevTools or an editor may attach. */
  readonly isInspected?: boolean;
}

export function emptyImage(entry: string): Image {
  const main = attempt(() => realpathSync(entry)) ?? entry;
  return { entry, main, files: new Map(), targets: new Map(), atFault: new Set() };
}

/** Throws as Node would. */
export function targetOf(image: Image, file: Importer, specifier: string, kind: RequestKind): Target {
  const key = `${file.path}\0${kind}\0${specifier}`;
  const target = image.targets.get(key) ?? resolveRequest(file, specifier, kind);
  image.targets.set(key, target);
  return target;
}

/** In a CommonJS file, tsx turns `import` into `require`. A package that has nothing for `require` is allowed too. */
function resolveRequest(file: Importer, specifier: string, kind: RequestKind): Target {
  if (kind === "require") return resolveTarget(specifier, file, "require");
  const isRequired = kind === "import" && file.settings.isCommonJs;
  const required = isRequired ? attempt(() => resolveTarget(specifier, file, "require")) : undefined;
  return required ?? resolveTarget(specifier, file, "import");
}

/**
 * Compiles a file and all that it names, so that a debugger and `--watch` know of them before they run. Throws
 * `UserError` for a fault in what it imports by declaration. A fault behind a call is left for that call.
 */
export async function addFiles(image: Image, root: string): Promise<void> {
  const faults = new Map<string, readonly Diagnostic[]>();
  const visits = new Map<string, Promise<CompiledFile | undefined>>();
  const addFaults = (path: string, diagnostics: readonly Diagnostic[]): undefined => {
    faults.set(path, [...(faults.get(path) ?? []), ...diagnostics]);
    noteFaults(image, diagnostics);
  };
  const visit = async (path: string): Promise<void> => {
    if (visits.has(path)) return;
    const compiling = Promise.resolve(image.files.get(path) ?? compileFile(path)).catch((error: unknown) => {
      if (!(error instanceof UserError)) throw error;
      return addFaults(path, error.diagnostics);
    });
    visits.set(path, compiling);
    const file = await compiling;
    await Promise.all(file?.requests.map((request) => follow(file, request)) ?? []);
  };
  const follow = async (file: CompiledFile, request: Request): Promise<void> => {
    let target: Target;
    try {
      target = targetOf(image, file, request.specifier, request.kind);
      await preload(target);
    } catch (error) {
      return request.kind === "import" ? addFaults(file.path, [cannotImport(file, request, error)]) : undefined;
    }
    if (target.kind === "own") await visit(target.id);
  };
  await visit(root);

  // In the order written, and not that in which esbuild answered, since a debugger's addresses follow it.
  const reach = async (kinds: readonly RequestKind[]): Promise<Set<string>> => {
    const paths = new Set([root]);
    for (const path of paths) {
      const file = await visits.get(path);
      if (!file) continue;
      addFile(image, file);
      for (const { specifier, kind } of file.requests) {
        const target = kinds.includes(kind) ? attempt(() => targetOf(image, file, specifier, kind)) : undefined;
        if (target?.kind === "own") paths.add(target.id);
      }
    }
    return paths;
  };
  const needed = [...(await reach(["import"]))].flatMap((path) => faults.get(path) ?? []);
  await reach(["import", "import()", "require"]);
  if (needed.length > 0) throw new UserError(needed);
}

/** Compiles the file now if the image lacks it, as it does for a `require` of a computed name. */
export function fileAt(image: Image, path: string): CompiledFile {
  try {
    return image.files.get(path) ?? addFile(image, compileFileSync(path));
  } catch (error) {
    if (error instanceof UserError) noteFaults(image, error.diagnostics);
    throw error;
  }
}

/** Makes an image that has been sent to a worker ready to evaluate there. */
export async function adoptImage({ files, targets }: Image): Promise<void> {
  for (const file of files.values()) registerSourceMap(file);
  await Promise.all([...targets.values()].map((target) => preload(target).catch(() => {})));
}

/** Adds what a worker has added to its copy. */
export function mergeImage(image: Image, { files, atFault }: Image): void {
  for (const file of files.values()) if (!image.files.has(file.path)) addFile(image, file);
  for (const path of atFault) image.atFault.add(path);
}

function addFile(image: Image, file: CompiledFile): CompiledFile {
  image.files.set(file.path, file);
  registerSourceMap(file);
  return file;
}

function noteFaults({ atFault }: Image, diagnostics: readonly Diagnostic[]): void {
  for (const { file } of diagnostics) atFault.add(file).add(dirname(file));
}

export function cannotImport({ path }: CompiledFile, request: Request, error: unknown): Diagnostic {
  const { specifier } = request;
  const fault = (message: string, help = DEFAULT_HELP): Diagnostic =>
    errorAt({ ...request, file: path }, DOES_NOT_COMPILE, message, help);
  const [, library] = /^realm-runner\/fidl\/(.*)/.exec(specifier) ?? [];
  if (library !== undefined) {
    return fault(
      `the FIDL library "${library}" is not bundled; generate its bindings with "realm fidl gen" and import that file`,
    );
  }
  if (!isNotFound(error)) return fault(`cannot import "${specifier}": ${String(error)}`);
  if (/^[./#]/.test(specifier)) return fault(`Could not resolve "${specifier}"`);
  return fault(`cannot find the package "${specifier}"`, "install it beside the program");
}
