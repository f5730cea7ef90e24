import { join } from "node:path";
import { runBatch } from "../../runner/testing/suites/batch.ts";
import { runSuite } from "../../runner/testing/suites/run-suite.ts";
import type { SuiteOptions } from "../../runner/testing/suites/suite-options.ts";
import { openProject } from "../../runner/workspace/index.ts";
import { type Files, projectOf } from "../support/realm.ts";

export const testManifest = (more: object = {}, runner = "node", binary = "suite.ts") => ({
  program: { runner, binary },
  capabilities: [{ protocol: "fuchsia.test.Suite" }],
  expose: [{ protocol: "fuchsia.test.Suite", from: "self" }],
  ...more,
});

/** A suite's module. `cases` is the inside of its object. */
export const suiteOf = (cases: string, preamble = "") =>
  `import assert from "node:assert/strict"; import * as api from "realm-runner";
import { Echo } from "realm-runner/fidl/fuchsia.examples"; ${preamble}
export default api.suite({ ${cases} });`;

/** Runs `test.cml` of these files as `realm test` does, but in this process. */
export async function runFiles(files: Files, options: SuiteOptions = {}) {
  const manifest = join(projectOf({ "test.cml": testManifest(), ...files }), "test.cml");
  const result = await runSuite(manifest, options, async (batch, emit) => {
    await runBatch(batch, (path, preset) => openProject(path, { preset }), emit);
    return undefined;
  });
  return { ...result, outcomes: Object.fromEntries(result.cases.map(({ name, outcome }) => [name, outcome])) };
}

export const runCases = (cases: string, options?: SuiteOptions) => runFiles({ "suite.ts": suiteOf(cases) }, options);
