import { availableParallelism } from "node:os";
import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

/** Tests that mock a module or set V8's flags, and so need a process of their own. */
const ISOLATED = [
  "test/fidl/compiler/zero-ordinal.test.ts",
  "test/workspace/search-limit.test.ts",
  "test/realm/leaks.test.ts",
  "test/fuzz/soak.test.ts",
];

/** Most code runs only a few times here, so optimising it early, and collecting garbage often, cost more than they save. */
const V8_FLAGS = [
  "--min-semi-space-size=32",
  // Later versions do not have this flag.
  ...(process.versions.node.startsWith("20.") ? ["--interrupt-budget=2000000"] : []),
];

export default defineConfig({
  // Tests import the package by name, as a user's would, and get the source. Tests of the command run `dist`.
  resolve: {
    alias: [
      { find: /^realm-runner$/, replacement: here("runner/index.ts") },
      { find: /^realm-runner\/testing$/, replacement: here("runner/testing/index.ts") },
      { find: /^realm-runner\/vitest$/, replacement: here("runner/testing/vitest.ts") },
      { find: /^realm-runner\/diagnostics$/, replacement: here("runner/program/diagnostics.ts") },
      { find: /^realm-runner\/realm-builder$/, replacement: here("runner/testing/in-realm/index.ts") },
      { find: /^realm-runner\/network$/, replacement: here("components/network_device/client/index.ts") },
      { find: /^realm-runner\/codegen\/v1$/, replacement: here("runner/fidl/v1.ts") },
      { find: /^realm-runner\/fidl\/(.*)$/, replacement: here("generated/fidl/$1.ts") },
    ],
  },
  // Node 20 has no `using`, so it must be compiled away.
  oxc: { target: "node20" },
  test: {
    testTimeout: 60_000 * Math.max(1, Number(process.env.FUZZ ?? 1)),
    env: {
      // The runner would use that SDK in every realm, and only one test wants it.
      FUCHSIA_SDK: "",
      SDK_TO_TRY: process.env.FUCHSIA_SDK ?? "",
      // Loading these would add a fifth to each run of the command, and no test needs them.
      NODE_EXTRA_CA_CERTS: "",
    },
    // vitest leaves one core free, which on two cores is half of them.
    maxWorkers: availableParallelism(),
    // So that the two projects, and later runs, do not each compile the whole source.
    experimental: { fsModuleCache: true },
    // Loading the source afresh for each file would take a third of the suite's time.
    projects: [
      {
        extends: true,
        test: { name: "shared", include: ["test/**/*.test.ts"], exclude: ISOLATED, isolate: false, execArgv: V8_FLAGS },
      },
      { extends: true, test: { name: "isolated", include: ISOLATED } },
    ],
  },
});
