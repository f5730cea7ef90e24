import { readFileSync, statSync } from "node:fs";
import { relative } from "node:path";
import { attempt, decodeText, displayPath, errorAt, packagePath, startOf, UserError } from "../../source/index.ts";
import type { CompilerInput, CompilerOutput, CompilerResult } from "./compiler/types.ts";
import { readCached, writeCached } from "./disk-cache.ts";
import { type FileSettings, isBundled, settingsOf } from "./file-settings.ts";
import { compiler } from "./libraries.ts";

/** One of the user's files, ready to evaluate. It is plain data, and holds no state. */
export interface CompiledFile extends CompilerOutput {
  readonly path: string;
  /** What it held then, for a backtrace that is taken after it has been edited. */
  readonly text: string;
  readonly settings: FileSettings;
  /** For it and each file of its settings, what changes when that is edited. */
  readonly stamps: readonly (readonly [path: string, stamp: string])[];
}

/** A file of a bundled component, compiled with the package so that a realm of them need not start esbuild. */
export interface PrebuiltFile {
  readonly text: string;
  readonly output: CompilerOutput;
}

export const DOES_NOT_COMPILE = "program-does-not-compile";
export const DEFAULT_HELP = "fix the module and run again";

/** Programs, and realms, share the files that they have in common. */
const compiled = new Map<string, CompiledFile>();

/** Throws `UserError` with each fault's place. */
export async function compileFile(path: string): Promise<CompiledFile> {
  const known = compiled.get(path);
  if (known && isFresh(known)) return known;
  const read = readFile(path);
  return remember(read, readStored(read) ?? store(read, await compiler().compile(inputFor(read))));
}

export function compileFileSync(path: string): CompiledFile {
  const known = compiled.get(path);
  if (known && isFresh(known)) return known;
  const read = readFile(path);
  return remember(read, readStored(read) ?? store(read, compiler().compileSync(inputFor(read))));
}

export function isFresh({ stamps }: CompiledFile): boolean {
  return stamps.every(([path, stamp]) => stampOf(path) === stamp);
}

export function prebuiltPath(path: string): string {
  return packagePath("dist", "prebuilt", `${relative(packagePath("components"), path)}.json`);
}

type ReadFile = Omit<CompiledFile, keyof CompilerOutput>;

export function readFile(path: string): ReadFile {
  const stamp = stampOf(path);
  const settings = settingsOf(path);
  const stamps = [[path, stamp] as const, ...settings.files.map((file) => [file, stampOf(file)] as const)];
  try {
    return { path, text: decodeText(readFileSync(path)).text, settings, stamps };
  } catch (error) {
    const message = `${displayPath(path)} cannot be read (${(error as NodeJS.ErrnoException).code})`;
    throw new UserError([errorAt(startOf(path), DOES_NOT_COMPILE, message)]);
  }
}

export function inputFor({ path, text, settings }: ReadFile, target = `node${process.versions.node}`): CompilerInput {
  return { path, text, options: settings.options, isCommonJs: settings.isCommonJs, target };
}

function readStored(read: ReadFile): CompilerOutput | undefined {
  const { path, text } = read;
  if (!isBundled(path)) return readCached(inputFor(read));
  const prebuilt = attempt(() => JSON.parse(readFileSync(prebuiltPath(path), "utf8")) as PrebuiltFile);
  return prebuilt?.text === text ? prebuilt.output : undefined;
}

function store(read: ReadFile, result: CompilerResult): CompilerOutput {
  if ("faults" in result) {
    throw new UserError(
      result.faults.map(({ message, help, ...position }) =>
        errorAt({ ...position, file: read.path }, DOES_NOT_COMPILE, message, help || DEFAULT_HELP),
      ),
    );
  }
  writeCached(inputFor(read), result);
  return result;
}

function remember(read: ReadFile, output: CompilerOutput): CompiledFile {
  const file = { ...output, ...read };
  compiled.set(file.path, file);
  return file;
}

function stampOf(path: string): string {
  const stats = attempt(() => statSync(path));
  return `${stats?.mtimeMs}:${stats?.size}`;
}
