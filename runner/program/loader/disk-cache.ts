// Compiled files are kept in the project's `node_modules/.cache`, one entry for each, so that only an edit starts esbuild.
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { packagePath } from "../../source/index.ts";
import type { CompilerInput, CompilerOutput } from "./compiler/types.ts";
import { attempt } from "./resolve.ts";

let compilerDigest: string | undefined;

/** An entry begins with a digest of the compiler, its input and its output, so one that is stale or damaged is not used. */
export function readCached(input: CompilerInput): CompilerOutput | undefined {
  return attempt(() => {
    const entry = entryFor(input.path);
    const [digest, output = ""] = entry ? readFileSync(entry, "utf8").split("\n") : [];
    return digest && digest === digestOf(input, output) ? JSON.parse(output) : undefined;
  });
}

/** Does nothing if there is nowhere to write. */
export function writeCached(input: CompilerInput, output: CompilerOutput): void {
  attempt(() => {
    const entry = entryFor(input.path);
    if (!entry) return;
    const text = JSON.stringify(output);
    mkdirSync(dirname(entry), { recursive: true });
    writeFileSync(entry, `${digestOf(input, text)}\n${text}`);
  });
}

/** In the nearest project that has installed its packages. */
function entryFor(path: string, folder = dirname(path)): string | undefined {
  if (["package.json", "node_modules"].every((name) => existsSync(join(folder, name)))) {
    return isOurs(join(folder, "node_modules"))
      ? join(folder, "node_modules", ".cache", "realm-runner", sha256(path).slice(0, 32))
      : undefined;
  }
  return dirname(folder) === folder ? undefined : entryFor(path, dirname(folder));
}

/** An entry is code, so none is taken from another user's folder. */
function isOurs(folder: string): boolean {
  return process.getuid === undefined || statSync(folder).uid === process.getuid();
}

function digestOf(input: CompilerInput, output: string): string {
  compilerDigest ??= sha256(
    readFileSync(packagePath("dist", "compiler.sha256")),
    createRequire(import.meta.url)("esbuild/package.json").version,
  );
  return sha256(compilerDigest, JSON.stringify(input), output);
}

function sha256(...parts: (string | Buffer)[]): string {
  return parts.reduce((hash, part) => hash.update(part), createHash("sha256")).digest("hex");
}
