// Compiled files are kept on disk, so that only an edit starts esbuild.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { CacheEntry, packagePath } from "../../source/index.ts";
import type { CompilerInput, CompilerOutput } from "./compiler/types.ts";

let compilerVersion: string | undefined;

export function readCached(input: CompilerInput): CompilerOutput | undefined {
  const content = entryFor(input)?.read();
  return content && JSON.parse(content.toString());
}

export function writeCached(input: CompilerInput, output: CompilerOutput): void {
  entryFor(input)?.write(() => Buffer.from(JSON.stringify(output)));
}

function entryFor(input: CompilerInput): CacheEntry | undefined {
  compilerVersion ??=
    readFileSync(packagePath("dist", "compiler.sha256"), "utf8") +
    createRequire(import.meta.url)("esbuild/package.json").version;
  return CacheEntry.of(input.path, [compilerVersion, JSON.stringify(input)]);
}
