// Builds `generated/` and then `dist/`. With `--types`, also the declaration files that the package ships.
import { execSync } from "node:child_process";
import { readdirSync, rmSync } from "node:fs";
import { basename } from "node:path";
import { build } from "esbuild";
import { compileSchemas } from "./compile-schemas.ts";
import { pruneDeclarations, writeLicences } from "./finish-package.ts";
import { generateBundledBindings } from "./generate-bindings.ts";
import { prebuildComponents } from "./prebuild-components.ts";

const TARGET = "node20.19";

for (const folder of ["generated", "dist"]) rmSync(folder, { recursive: true, force: true });

compileSchemas();
await generateBundledBindings();

const libraries = readdirSync("generated/fidl");

// One build with shared chunks, so that the command and the library entries are the same running copy.
// `keepNames` is off because it slows every closure. A class that esbuild would rename sets its own `name`.
const { metafile } = await build({
  entryPoints: {
    index: "runner/index.ts",
    testing: "runner/testing/index.ts",
    vitest: "runner/testing/vitest.ts",
    vite: "runner/testing/vite/index.ts",
    network: "components/network_device/client/index.ts",
    worker: "runner/program/worker/main.ts",
    realm: "runner/cli/main.ts",
    "busy-guard": "runner/cli/running/busy-guard-thread.ts",
    "test-process": "runner/cli/testing/test-process.ts",
    "codegen/v1": "runner/fidl/v1.ts",
    ...Object.fromEntries(libraries.map((file) => [`fidl/${basename(file, ".ts")}`, `generated/fidl/${file}`])),
  },
  outdir: "dist",
  chunkNames: "chunks/[name]-[hash]",
  bundle: true,
  splitting: true,
  metafile: true,
  // The other dependencies are bundled, since loading their many files took longer than running a realm does.
  external: ["@viz-js/viz", "esbuild", "vitest"],
  mainFields: ["module", "main"],
  // For those that are CommonJS, which ask for Node's own modules by `require`.
  banner: { js: "const require = process.getBuiltinModule;" },
  // That `require` cannot tell `ws` that its optional native helper is missing.
  define: { "process.env.WS_NO_BUFFER_UTIL": "true" },
  format: "esm",
  platform: "node",
  target: TARGET,
  logLevel: "warning",
});

// The parts of the loader that it loads with `require`.
const loader = await build({
  entryPoints: {
    compiler: "runner/program/loader/compiler/index.ts",
    "native-import": "runner/program/loader/native-import.ts",
    "esm-resolver": "import-meta-resolve",
  },
  outdir: "dist",
  outExtension: { ".js": ".cjs" },
  bundle: true,
  metafile: true,
  external: ["esbuild"],
  // magic-string reads it as it loads, which makes Node redefine that global.
  define: { "globalThis.btoa": "undefined" },
  mainFields: ["module", "main"],
  platform: "node",
  target: TARGET,
  logLevel: "warning",
});

// What a program's own workers load with `--require`.
await build({
  entryPoints: ["runner/host/worker-preload.ts"],
  outfile: "dist/worker-preload.cjs",
  bundle: true,
  platform: "node",
  target: TARGET,
  logLevel: "warning",
});

// What `realm graph` puts inside its HTML page.
await build({
  entryPoints: [
    { in: "runner/tools/graph/page/main.ts", out: "page" },
    { in: "runner/tools/graph/page/page.css", out: "page" },
  ],
  outdir: "dist/graph",
  bundle: true,
  minify: true,
  logLevel: "warning",
});

await prebuildComponents(TARGET);

if (process.argv.includes("--types")) {
  execSync("npx tsc -p tsconfig.types.json", { stdio: "inherit" });
  pruneDeclarations();
  writeLicences(Object.keys({ ...metafile.inputs, ...loader.metafile.inputs }));
}
