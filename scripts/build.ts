// Builds `generated/` and then `dist/`. With `--types`, also the declaration files that the package ships.
import { execSync } from "node:child_process";
import { createHash } from "node:crypto";
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import { build } from "esbuild";
import { build as bundle } from "rolldown";
import { compileSchemas } from "./compile-schemas.ts";
import { writeEntryPoint } from "./entry-points.ts";
import { pruneDeclarations, writeLicences } from "./finish-package.ts";
import { generateBundledBindings } from "./generate-bindings.ts";
import { prebuildComponents } from "./prebuild-components.ts";

const TARGET = "node20.19";

for (const folder of ["generated", "dist"]) rmSync(folder, { recursive: true, force: true });

compileSchemas();
await generateBundledBindings();

const libraries = readdirSync("generated/fidl");

// Node spends up to a millisecond on each module that it loads. So each of these layers is one chunk, with all that it
// imports and that no earlier one has.
const CHUNKS = {
  // With the helper that `using` compiles to, and the Vite plugin's names, so that needing those loads no larger chunk.
  source: "runner/(source/index|manifest/options|program/loader/vitest-names).ts|usingCtx.js",
  json5: "runner/manifest/json5/parse.ts",
  manifest: "runner/manifest/index.ts",
  workspace: "runner/workspace/index.ts",
  bindings: "runner/fidl/bindings/index.ts",
  // With all that a worker shares with the realm, so that a worker does not load the realm.
  program: "runner/program/(running-program|component|loader/evaluation|worker/reply-port|test-runner/exchange).ts",
  realm: "runner/realm/index.ts",
};

// The module that loads the rest stays outside every bundle, so that there is one copy of it.
const BUILT_CODE = /\/built-code\.ts$/;

// One build with shared chunks, so that the command and the library entries are the same running copy.
const { output } = await bundle({
  input: {
    index: "runner/index.ts",
    testing: "runner/testing/index.ts",
    vitest: "runner/testing/vitest.ts",
    vite: "runner/testing/vite/index.ts",
    diagnostics: "runner/program/diagnostics.ts",
    "realm-builder": "runner/testing/in-realm/index.ts",
    network: "components/network_device/client/index.ts",
    worker: "runner/program/worker/main.ts",
    realm: "runner/cli/main.ts",
    "test-process": "runner/cli/testing/test-process.ts",
    "codegen/v1": "runner/fidl/v1.ts",
    ...Object.fromEntries(libraries.map((file) => [`fidl/${basename(file, ".ts")}`, `generated/fidl/${file}`])),
  },
  // The other dependencies are bundled, since loading their many files took longer than running a realm does.
  external: ["@viz-js/viz", "esbuild", "vitest", BUILT_CODE],
  platform: "node",
  resolve: { mainFields: ["module", "main"] },
  // `ws` would otherwise look for its optional native helpers.
  transform: {
    target: TARGET,
    define: { "process.env.WS_NO_BUFFER_UTIL": "true", "process.env.WS_NO_UTF_8_VALIDATE": "true" },
  },
  output: {
    dir: "dist",
    // Only a script can have a code cache. `writeEntryPoint` makes the ES modules that users import.
    format: "cjs",
    strict: true,
    exports: "named",
    dynamicImportInCjs: false,
    entryFileNames: "lib/[name].cjs",
    chunkFileNames: "lib/chunks/[name].cjs",
    paths: (id) => (BUILT_CODE.test(id) ? "./built-code.js" : id),
    comments: false,
    // One other character makes V8 keep a whole chunk in two bytes for each.
    charset: "ascii",
    codeSplitting: {
      groups: Object.entries(CHUNKS).map(([name, root], index, all) => ({
        name,
        test: root,
        priority: all.length - index,
      })),
    },
  },
});

for (const file of output) if (file.type === "chunk" && file.isEntry) writeEntryPoint(file);

// What needs none of those chunks.
await build({
  entryPoints: {
    "built-code": "runner/source/built-code.ts",
    "busy-guard": "runner/cli/running/busy-guard-thread.ts",
  },
  outdir: "dist",
  bundle: true,
  format: "esm",
  platform: "node",
  target: TARGET,
  logLevel: "warning",
});

// The parts of the loader that it loads when it needs them.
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
  // Nearly all of it is libraries, and each run after an edit loads it.
  minify: true,
  lineLimit: 200,
  // magic-string reads it as it loads, which makes Node redefine that global.
  define: { "globalThis.btoa": "undefined" },
  mainFields: ["module", "main"],
  platform: "node",
  target: TARGET,
  logLevel: "warning",
});

writeFileSync("dist/compiler.sha256", createHash("sha256").update(readFileSync("dist/compiler.cjs")).digest("hex"));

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
  writeLicences([
    ...output.flatMap((file) => (file.type === "chunk" ? file.moduleIds : [])),
    ...Object.keys(loader.metafile.inputs),
  ]);
}
