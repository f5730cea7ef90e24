import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { inputFor, type PrebuiltFile, prebuiltPath, readFile } from "../runner/program/loader/compiled-file.ts";
import { compile } from "../runner/program/loader/compiler/index.ts";
import { findFiles } from "../runner/source/index.ts";

/** Compiles each file of the bundled components into `dist/prebuilt/`, for every Node from `target` on. */
export async function prebuildComponents(target: string): Promise<void> {
  const writing = findFiles([resolve("components")], ".ts").map(async (path) => {
    const file = readFile(path);
    const output = await compile(inputFor(file, target));
    if ("faults" in output) throw new Error(`${path} does not compile: ${output.faults[0]?.message}`);
    mkdirSync(dirname(prebuiltPath(path)), { recursive: true });
    writeFileSync(prebuiltPath(path), JSON.stringify({ text: file.text, output } satisfies PrebuiltFile));
  });
  await Promise.all(writing);
}
