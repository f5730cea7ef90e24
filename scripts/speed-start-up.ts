// What the build does for the sake of start-up. Node spends most of a millisecond on a module, however small.
import { readFileSync, writeFileSync } from "node:fs";
import { basename, resolve } from "node:path";
import type { Metafile, Plugin } from "esbuild";

/** Puts these entry points' code in one chunk. esbuild does that for files that the same entries reach. */
export function inOneChunk(entries: readonly string[]): Plugin {
  const paths = entries.map((entry) => resolve(entry));
  const importAll = paths.map((path) => `import ${JSON.stringify(path)};`).join("");
  return {
    name: "in-one-chunk",
    setup(build) {
      build.onResolve({ filter: /\.ts$/ }, ({ path, kind }) =>
        kind === "entry-point" && paths.includes(resolve(path)) ? { path, namespace: "entry" } : undefined,
      );
      build.onLoad({ filter: /./, namespace: "entry" }, ({ path }) => ({
        contents: `${importAll} export * from ${JSON.stringify(resolve(path))};`,
        resolveDir: ".",
      }));
    },
  };
}

/** Commander loads it for subcommands that are programs of their own, and we have none. */
export const withoutCommandersChildProcess: Plugin = {
  name: "without-child-process",
  setup(build) {
    build.onResolve({ filter: /^node:child_process$/ }, ({ path, importer }) =>
      /[\\/]commander[\\/]/.test(importer) ? { path, namespace: "unused" } : undefined,
    );
    build.onLoad({ filter: /./, namespace: "unused" }, () => ({ contents: "" }));
  },
};

/** esbuild has an entry import every chunk beneath it, and Node resolves each import anew. Those that others bring go. */
export function dropRepeatedImports({ outputs }: Metafile): void {
  const importsOf = (file: string): string[] =>
    (outputs[file]?.imports ?? [])
      .filter(({ kind, external }) => kind === "import-statement" && !external)
      .map(({ path }) => path);
  for (const [file, { entryPoint }] of Object.entries(outputs)) {
    if (!entryPoint) continue;
    const brought = new Set(importsOf(file).flatMap(importsOf));
    for (const chunk of brought) for (const next of importsOf(chunk)) brought.add(next);
    const names = new Set([...brought].map((chunk) => basename(chunk)));
    const text = readFileSync(file, "utf8");
    writeFileSync(
      file,
      text.replace(/^import "(\..*)";\n/gm, (line, path) => (names.has(basename(path)) ? "" : line)),
    );
  }
}

/**
 * Makes the command load its layers with `require`, which spares each file a trip to the thread pool. Later versions of
 * Node have a compile cache, and some of them warn of this.
 */
export function loadLayersAtOnce(file: string): void {
  const load = `function loadLayer(path) {
  const isQuicker = process.versions.node.startsWith("20.") && process.features.require_module;
  return isQuicker ? Promise.resolve(require("node:module").createRequire(import.meta.url)(path)) : import(path);
}`;
  writeFileSync(file, `${readFileSync(file, "utf8").replaceAll('import("./chunks/', 'loadLayer("./chunks/')}${load}\n`);
}
