// The few private fields of Node that are read must be optional, and reading them must not warn.
import { AsyncResource } from "node:async_hooks";
import { Echo } from "realm-runner/fidl/fuchsia.examples";
import { expect, test } from "vitest";
import { realm } from "../support/command.ts";
import { alone, launchFiles, logOf, program, projectOf, runs, servesEcho } from "../support/realm.ts";

test.each([[[]], [["--isolate"]]])("a run with the flags %j prints no pending deprecation", async (flags) => {
  const cwd = projectOf(
    alone(
      `await promisify(pbkdf2)("a", "b", 1000, 8, "sha256");
       await promisify(gzip)("text");
       await ctx.sleep(1n);
       console.log("done");`,
      'import { pbkdf2 } from "node:crypto"; import { promisify } from "node:util"; import { gzip } from "node:zlib";',
    ),
  );
  const env = { NODE_OPTIONS: "--pending-deprecation --throw-deprecation" };
  const result = await realm(["run", "root.cml", "--virtual-time", ...flags], { cwd, env });
  expect(result).toEqual({ code: 0, stdout: "[.][][I] done\n", stderr: "" });
});

test("thread-pool work without Node's private fields does not hold virtual time for ever", async () => {
  const files = alone(
    'new AsyncResource("ZLIB"); new AsyncResource("PBKDF2REQUEST"); await ctx.sleep(5n); console.log(ctx.zx.monotonic());',
    'import { AsyncResource } from "node:async_hooks";',
  );
  expect(await logOf(files)).toEqual(["5n"]);
});

test("a timer without Node's private fields counts as a pause in the test, but not for ever", async () => {
  const launched = await launchFiles({
    "root.cml": runs("root.ts", servesEcho),
    "root.ts": program("ctx.serve(Echo, { echoString: () => new Promise(() => {}) });"),
  });
  await launched.idle();
  const start = performance.now();
  new AsyncResource("Timeout");
  await expect(launched.connect(Echo).echoString({ value: "" })).rejects.toThrow("nothing more can happen");
  expect(performance.now() - start).toBeGreaterThanOrEqual(250);
});
