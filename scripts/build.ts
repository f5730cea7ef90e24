// Builds `generated/` and then `dist/`. With `--types`, also the declaration files that the package ships.
import { execSync } from "node:child_process";
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import { build, transform } from "esbuild";
import { restoreClassNames } from "../runner/program/loader/class-names.ts";
import { compileSchema } from "./compile-schema.ts";
import { pruneDeclarations, writeLicences } from "./finish-package.ts";
import { generateBundledBindings } from "./generate-bindings.ts";
import { dropRepeatedImports, inOneChunk, loadLayersAtOnce, withoutCommandersChildProcess } from "./speed-start-up.ts";

const TARGET = "node20.19";

for (const folder of ["generated", "dist"]) rmSync(folder, { recursive: true, force: true });

compileSchema();
await generateBundledBindings();

const libraries = readdirSync("generated/fidl");
const managersLibraries = libraries.filter((file) =>
  /^fuchsia\.(component|data|diagnostics|inspect|kernel|logger|mem|process|sys2)\./.test(file),
);

// One build with shared chunks, so that the command and the library entries are the same running copy.
const { metafile } = await build({
  entryPoints: {
    index: "runner/index.ts",
    testing: "runner/testing/index.ts",
    vitest: "runner/testing/vitest.ts",
    network: "components/network_device/client/index.ts",
    worker: "runner/program/worker/main.ts",
    realm: "runner/cli/main.ts",
    "busy-guard": "runner/cli/running/busy-guard-thread.ts",
    "codegen/v1": "runner/fidl/v1.ts",
    ...Object.fromEntries(libraries.map((file) => [`fidl/${basename(file, ".ts")}`, `generated/fidl/${file}`])),
  },
  outdir: "dist",
  chunkNames: "chunks/[name]-[hash]",
  bundle: true,
  splitting: true,
  metafile: true,
  plugins: [inOneChunk(managersLibraries.map((file) => `generated/fidl/${file}`)), withoutCommandersChildProcess],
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
dropRepeatedImports(metafile);
loadLayersAtOnce("dist/realm.js");
for (const file of Object.keys(metafile.outputs)) {
  // Or an error would print as `_ZxError`.
  const named = restoreClassNames(readFileSync(file, "utf8"), (name) => !name.startsWith("_"));
  // A quarter less for Node to read. Names are kept, for stack traces.
  writeFileSync(file, (await transform(named, { minifyWhitespace: true, lineLimit: 120, target: TARGET })).code);
}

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

// Imported late, since compiling a program imports the bindings that were generated above.
await (await import("./prebuild-components.ts")).prebuildComponents();

if (process.argv.includes("--types")) {
  execSync("npx tsc -p tsconfig.types.json", { stdio: "inherit" });
  pruneDeclarations();
  writeLicences(Object.keys(metafile.inputs));
}
