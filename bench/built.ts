// The built package, as users run it, and throwaway projects for it.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";

const built = (entry: string): Promise<unknown> => import(new URL(`../dist/${entry}.js`, import.meta.url).href);

export const testing = () => built("testing") as Promise<typeof import("realm-runner/testing")>;
export const examples = () =>
  built("fidl/fuchsia.examples") as Promise<typeof import("realm-runner/fidl/fuchsia.examples")>;

const TEMPORARY = mkdtempSync(join(tmpdir(), "realm-bench-"));
process.on("exit", () => rmSync(TEMPORARY, { recursive: true }));

/** Returns the path of its `root.cml`. The folder is removed when the process ends. */
export function project(files: Record<string, string | object>): string {
  const folder = mkdtempSync(join(TEMPORARY, "project-"));
  for (const [name, content] of Object.entries(files)) {
    writeFileSync(join(folder, name), typeof content === "string" ? content : JSON.stringify(content));
  }
  return join(folder, "root.cml");
}

// Under this repository's `paths`, tsx would give a contender's programs a second copy of the package: its source.
process.env.TSX_TSCONFIG_PATH = join(dirname(project({ "tsconfig.json": { files: ["root.ts"] } })), "tsconfig.json");
