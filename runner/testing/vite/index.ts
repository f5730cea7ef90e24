// `realm-runner/vite`: a plugin that shows programs to vitest's mocks, coverage, watch mode and `related`.
// What only some runs need is imported then, since loading it would add a tenth to every run of vitest.
import { existsSync } from "node:fs";
import { posix } from "node:path";
import type { Plugin } from "vitest/config";
import type { Vitest } from "vitest/node";
import { LINK, SCRIPT_SUFFIX } from "../../program/loader/vitest-names.ts";

/** There is no such file. It is named as if there were, in the project, so that vitest evaluates it as it does a test. */
const SET_UP_FILE = "/.realm-runner-set-up.js";
const LAUNCHES_REALMS = /["']realm-runner\/(testing|vitest)["']/;

/** Add it to `plugins` in `vitest.config.ts`. It does nothing outside vitest. */
export default function realmRunner(): Plugin {
  let vitest: Vitest | undefined;
  let root = "";
  return {
    name: "realm-runner",
    enforce: "pre",

    configureVitest(context) {
      const { config } = context.project;
      ({ vitest } = context);
      ({ root } = config);
      config.setupFiles.unshift(posix.join(root, SET_UP_FILE));
      // A file's script is measured if the file is.
      const coverage: { include?: string[]; exclude?: string[] } = vitest.config.coverage;
      for (const key of ["include", "exclude"] as const) {
        const patterns = coverage[key]?.filter((pattern) => !pattern.endsWith(SCRIPT_SUFFIX));
        if (patterns) coverage[key] = patterns.flatMap((pattern) => [pattern, pattern + SCRIPT_SUFFIX]);
      }
    },

    resolveId(id) {
      if (!id.endsWith(SET_UP_FILE) && !id.endsWith(SCRIPT_SUFFIX)) return undefined;
      // Vite also asks by a path from the root.
      return existsSync(posix.join(root, id).replace(SCRIPT_SUFFIX, "")) || id === SET_UP_FILE
        ? posix.join(root, id)
        : id;
    },

    async load(id) {
      if (id.endsWith(SET_UP_FILE)) {
        const link = `{ measuresCoverage: ${vitest?.config.coverage.enabled}, import: (id) => import(/* @vite-ignore */ id) }`;
        return `globalThis[Symbol.for("${LINK}")] = ${link};`;
      }
      if (!id.endsWith(SCRIPT_SUFFIX)) return undefined;
      const path = id.slice(0, -SCRIPT_SUFFIX.length);
      this.addWatchFile(path);
      return (await import("./program-script.ts")).programScript(path);
    },

    // Which realm a test launches is known only when it runs, so one that launches any depends on them all.
    async transform(code, id) {
      const { watch, related = [] } = vitest?.config ?? {};
      if (!(watch || related.length > 0) || id.includes("?") || !LAUNCHES_REALMS.test(code)) return undefined;
      const files = await (await import("./realm-files.ts")).filesOfRealms(root, id);
      for (const file of files) this.addWatchFile(file);
      // `related` and `--changed` go by imports alone, and choose their tests once those have been transformed.
      if (files.some((file) => related.includes(file))) related.push(id);
      return undefined;
    },
  };
}
