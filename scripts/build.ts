// Builds `generated/` and then `dist/`. With `--types`, also the declaration files that the package ships.
import { execSync } from "node:child_process";
import { readdirSync, rmSync } from "node:fs";
import { basename } from "node:path";
import { build } from "esbuild";
import { compileSchema } from "./compile-schema.ts";
import { generateBundledBindings } from "./generate-bindings.ts";

for (const folder of ["generated", "dist"]) rmSync(folder, { recursive: true, force: true });

compileSchema();
await generateBundledBindings();

const libraries = readdirSync("generated/fidl");

// One build with shared chunks, so that the command and the library entries are the same running copy.
await build({
  entryPoints: {
    index: "runner/index.ts",
    testing: "runner/testing/index.ts",
    vitest: "runner/testing/vitest.ts",
    worker: "runner/program/worker/main.ts",
    realm: "runner/cli/main.ts",
    "codegen/v1": "runner/fidl/v1.ts",
    ...Object.fromEntries(libraries.map((file) => [`fidl/${basename(file, ".ts")}`, `generated/fidl/${file}`])),
  },
  outdir: "dist",
  chunkNames: "chunks/[name]-[hash]",
  bundle: true,
  splitting: true,
  packages: "external",
  format: "esm",
  platform: "node",
  target: "node20.19",
  logLevel: "warning",
});

if (process.argv.includes("--types")) execSync("npx tsc -p tsconfig.types.json", { stdio: "inherit" });
