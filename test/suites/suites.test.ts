import { close, closed, createEnds, serve } from "realm-runner";
import { CaseListener, RunListener, Status, Suite } from "realm-runner/fidl/fuchsia.test";
import { describe, expect, test } from "vitest";
import { runSuite } from "../../runner/testing/suites/run-suite.ts";
import { child, ECHO, ECHOING, launchFiles, messagesOf, program, runs, servesEcho } from "../support/realm.ts";
import { runCases, runFiles, suiteOf, testManifest } from "./support.ts";

describe("a suite", () => {
  test.each(["node", "node_worker"])("under %s runs each case anew, and none stops the others", async (runner) => {
    const cases = `
      first: () => assert.equal(++runs, 1),
      throws: () => assert.equal(1, 2),
      rejects: () => void Promise.reject(new Error("unawaited")),
      hangs: () => new Promise(() => {}),
      exits: (ctx) => ctx.exit(3),
      skips: (ctx) => ctx.skip("no such hardware"),
      disabled: { disabled: true, run: () => assert.fail() },
      last: () => (assert.equal(++runs, 1), 7),`;
    const result = await runFiles({
      "test.cml": testManifest({}, runner),
      "suite.ts": suiteOf(cases, "let runs = 0;"),
    });
    expect(result).toMatchObject({ ok: false, errors: [] });
    expect(result.cases).toMatchObject([
      { name: "first", outcome: "passed" },
      { name: "throws", outcome: "failed", stderr: expect.stringMatching(/1 !== 2.*suite\.ts:5/s) },
      { name: "rejects", outcome: "failed", stderr: expect.stringContaining("unawaited") },
      { name: "hangs", outcome: "timed_out", reason: expect.stringContaining("a promise that nothing will settle") },
      { name: "exits", outcome: "failed", stderr: "the case exited with code 3\n" },
      { name: "skips", outcome: "skipped", logs: ["[.][][I] no such hardware"] },
      { name: "disabled", outcome: "skipped" },
      { name: "last", outcome: "passed" },
    ]);
  });

  test("is on virtual time, and only the host's time counts towards the timeout", async () => {
    const { cases } = await runCases(
      `sleeps: async (ctx) => { await ctx.sleep(86_400_000_000_000n); assert.equal(ctx.zx.monotonic(), 86_400_000_000_000n); },
       polls: async (ctx) => { for (;;) await ctx.sleep(1n); },
       after: (ctx) => assert.equal(ctx.zx.monotonic(), 0n)`,
      { timeout: 0.4 },
    );
    expect(cases.map(({ outcome }) => outcome)).toEqual(["passed", "timed_out", "passed"]);
    expect(cases[1].reason).toContain("within the timeout of 0.4 s");
  });

  test.each([
    [["ERROR"], {}, true],
    [["ERROR"], { maxSeverityLogs: "warn" }, false],
    [["ERROR", "WARN"], {}, false],
  ])("in packages that allow logs of %j, with %j, may log an error: %s", async (severities, options, ok) => {
    const packages = severities.map(
      (severity) => `fuchsia_test_package("${severity}") {
        test_components = [ ":test" ]
        test_specs = { log_settings = { max_severity = "${severity}" } }
      }`,
    );
    const files = {
      ".gn": "",
      "BUILD.gn": ['fuchsia_test_component("test") { manifest = "test.cml" }', ...packages].join("\n"),
      "suite.ts": suiteOf('logs: (ctx) => ctx.log.error("expected")'),
    };
    expect(await runFiles(files, options)).toMatchObject({ ok, outcomes: { logs: "passed" } });
  });

  test("gives a case's console to its sockets, however much there is, and ctx.log to the log", async () => {
    const { ok, cases } = await runCases(`prints(ctx) {
      for (let line = 0; line < 3000; line++) console.log(String(line).padEnd(999));
      console.error("to stderr");
      ctx.log.withTags("mine").warn("to the log");
    }`);
    expect(ok).toBe(true);
    expect(cases[0]).toMatchObject({ stderr: "to stderr\n", logs: ["[.][mine][W] to the log"] });
    expect(cases[0].stdout).toMatch(/^\([\d,]+ bytes before these are left out\)/);
    expect(cases[0].stdout.trimEnd().endsWith("\n2999")).toBe(true);
  });

  test("fails for an error in the log, unless that severity is allowed", async () => {
    const cases = `quiet() {}, loud: (ctx) => ctx.log.error("disk on fire")`;
    expect(await runCases(cases)).toMatchObject({
      ok: false,
      outcomes: { quiet: "passed", loud: "passed" },
      errors: [expect.stringMatching(/during "loud".*disk on fire.*--max-severity-logs error/s)],
    });
    expect((await runCases(cases, { maxSeverityLogs: "error" })).ok).toBe(true);
  });

  test("reaches its children, and a failure has the log, the broken routes and the seed", async () => {
    const { cases } = await runFiles(
      {
        "test.cml": testManifest({
          children: [child("server")],
          use: [{ protocol: ECHO, from: "#server" }, { protocol: "fuchsia.net.http.Loader" }],
        }),
        "server.cml": runs("server.ts", servesEcho),
        "server.ts": program(`console.log("up"); ${ECHOING}`),
        "suite.ts": suiteOf(
          `echoes: async (ctx) => assert.equal((await ctx.connect(Echo).echoString({ value: "a" })).response, "b")`,
        ),
      },
      { seed: 9 },
    );
    expect(cases[0]).toMatchObject({
      outcome: "failed",
      logs: ["[server][][I] up"],
      brokenRoutes: [expect.stringContaining("fuchsia.net.http.Loader")],
      seed: 9,
    });
  });

  test("runs under the preset that its facets ask for", async () => {
    const run = (type: string) =>
      runFiles({
        "test.cml": testManifest({
          facets: { "fuchsia.test": { type } },
          use: [{ protocol: "fuchsia.sysmem2.Allocator" }],
        }),
        "suite.ts": suiteOf("fails: () => assert.fail()"),
      });
    expect((await run("hermetic")).cases[0].brokenRoutes).toHaveLength(1);
    expect((await run("system")).cases[0].brokenRoutes).toEqual([]);
    expect((await run("starnix")).errors).toEqual([expect.stringContaining('"starnix" tests is not simulated')]);
  });

  test("may stand in for a native test, with a new LogSink handle and the arguments for each case", async () => {
    const check = `async (ctx) => {
      assert.deepEqual(ctx.args, ["own", "given"]);
      assert.deepEqual((await api.nextEvent(api.bind(LogSink, ctx.takeHandle(0x3d)), "onInit")).interest, { minSeverity: 0x10 });
    }`;
    const result = await runFiles(
      {
        "test.cml": {
          include: ["//src/sys/test_runners/rust/default.shard.cml", "syslog/client.shard.cml"],
          program: { binary: "bin/my_test", args: ["own"] },
        },
        "realm.config.json5": { programs: { "bin/my_test": "./suite.ts" } },
        "suite.ts": suiteOf(`a: ${check}, b: ${check}`, 'import { LogSink } from "realm-runner/fidl/fuchsia.logger";'),
      },
      { args: ["given"], minSeverityLogs: "trace" },
    );
    expect(result).toMatchObject({ ok: true, outcomes: { a: "passed", b: "passed" } });
  });

  test("runs the cases that the filter, the count and runDisabled choose", async () => {
    const cases = `"a.(1)"() {}, "a.2"() {}, "a/3": { disabled: true, run() {} }, b() {}`;
    const result = await runCases(cases, { filter: ["a*", "-?.2"], count: 2, runDisabled: true });
    expect(result.cases.map(({ name, outcome }) => `${name} ${outcome}`)).toEqual(
      ["a.(1)", "a/3", "a.(1)", "a/3"].map((name) => `${name} passed`),
    );
  });

  test("runs cases side by side only if it is asked to", async () => {
    const sleeps = "async (ctx) => { await ctx.sleep(5n); console.log(ctx.zx.monotonic()); }";
    const times = async (parallel: number) =>
      (await runCases(`a: ${sleeps}, b: ${sleeps}, c: ${sleeps}`, { parallel })).cases.map(({ stdout }) =>
        stdout.trim(),
      );
    expect(await times(1)).toEqual(["5n", "10n", "15n"]);
    expect(await times(2)).toEqual(["5n", "5n", "10n"]);
  });

  test("is explored until an order of messages fails it, and that seed repeats the failure", async () => {
    const cases = `steady() {}, async races(ctx) {
      const call = (value) => { const { proxy, server } = ctx.endpoints(Echo); api.serve(Echo, server, { echoString: () => ({ response: value }) }); return proxy.echoString({ value }); };
      assert.equal((await Promise.race([call("a"), call("b")])).response, "a");
    }`;
    expect((await runCases(cases)).ok).toBe(true);
    const explored = await runCases(cases, { explore: 12 });
    expect(explored.outcomes).toEqual({ steady: "passed", races: "failed" });
    expect((await runCases(cases, { seed: explored.cases[1].seed })).outcomes.races).toBe("failed");
  });

  test("lists more cases than fit in a message", async () => {
    const many = `...Object.fromEntries(Array.from({ length: 100 }, (_, n) => [String(n).padStart(2048, "x"), () => {}]))`;
    expect((await runCases(many, { filter: ["*x99"] })).cases).toMatchObject([{ outcome: "passed" }]);
  });

  test.each([
    ["has no cases", { "suite.ts": suiteOf("") }, "it has no cases"],
    ["does not compile", { "suite.ts": "export default suite({" }, "suite.ts:1:"],
    ["throws as it loads", { "suite.ts": suiteOf("a() {}", 'throw new Error("at the top");') }, "at the top"],
    ["has a case that is no function", { "suite.ts": suiteOf("a: 5") }, 'the case "a" must be a function'],
    ["is a component that serves nothing", { "suite.ts": program("") }, 'does not serve protocol "fuchsia.test.Suite"'],
    ["has no stand-in", { "test.cml": testManifest({}, "gtest_runner", "bin/x") }, '"bin/x" has no stand-in'],
    ["is not a test", { "test.cml": runs("main.ts") }, "not a test component"],
  ])("fails, with the reason, if it %s", async (_, files, reason) => {
    expect(await runFiles(files)).toMatchObject({ ok: false, cases: [], errors: [expect.stringContaining(reason)] });
  });

  test("says why a case cannot serve, and why a manifest that is no test cannot run it", async () => {
    const { cases } = await runCases("serves: (ctx) => ctx.serve(Echo, {})");
    expect(cases[0].stderr).toContain("it has no outgoing directory");
    const realm = await launchFiles({ "root.cml": runs("suite.ts"), "suite.ts": suiteOf("a() {}") });
    expect((await realm.exited(".")).message).toContain(
      'does not declare and expose the protocol "fuchsia.test.Suite"',
    );
  });
});

test("a component may serve the protocol itself, and one that dies fails only the case that it was running", async () => {
  const body = `ctx.serve(Suite, {
    getTests({ iterator }) {
      const cases = ["good", "dies", "silent", "bad"].map((name) => ({ name }));
      api.serve(CaseIterator, iterator, { getNext: () => ({ cases: cases.splice(0, 3) }) });
    },
    run({ tests: [invocation], listener }) {
      const [run, { proxy, server }] = [api.bind(RunListener, listener), ctx.endpoints(CaseListener)];
      if (invocation.name === "silent") return run.onFinished();
      run.onTestCaseStarted({ invocation, stdHandles: {}, listener: server });
      if (invocation.name === "dies") ctx.exit(0);
      proxy.finished({ result: { status: invocation.name === "good" ? 1 : 2 } });
      run.onFinished();
    },
  });`;
  const imports = 'import { CaseIterator, CaseListener, RunListener, Suite } from "realm-runner/fidl/fuchsia.test";';
  expect((await runFiles({ "suite.ts": program(body, imports) })).cases).toMatchObject([
    { outcome: "passed" },
    { outcome: "failed", reason: expect.stringContaining("gave no verdict") },
    { outcome: "failed", reason: "the suite did not start the case" },
    { outcome: "failed" },
  ]);
});

test("the test runner serves any client: several cases in a run, and an end to one that is not listened to", async () => {
  const cases = `slow: async (ctx) => { await ctx.sleep(9n); ctx.log.info("slow"); }, quick: (ctx) => ctx.log.info("quick"),
    dropped: async (ctx) => { await ctx.sleep(1n); ctx.log.info("dropped"); }`;
  const realm = await launchFiles({ "root.cml": testManifest(), "suite.ts": suiteOf(cases) });
  const results: unknown[] = [];
  const { client, server } = createEnds(realm.zx, RunListener);
  const connection = serve(RunListener, server, {
    onTestCaseStarted({ invocation: { tag }, stdHandles, listener }) {
      for (const socket of Object.values(stdHandles)) socket.close();
      const each = serve(CaseListener, listener, {
        finished({ result }) {
          results.push([tag, result.status]);
          close(each);
        },
      });
      if (tag === "dropped") close(each);
    },
    onFinished: () => void results.push("end"),
  });
  const tests = ["slow", "quick", "unknown", "dropped"].map((name) => ({ name, tag: name }));
  realm.connect(Suite).run({ tests, options: { parallel: 2 }, listener: client });
  await closed(connection);
  expect(results).toEqual([["quick", Status.PASSED], ["unknown", Status.FAILED], ["slow", Status.PASSED], "end"]);
  expect(messagesOf(realm)).toEqual(["quick", "slow"]);
});

test("when cases that run at once block their process, they run again one at a time, and only the loop times out", async () => {
  const all = ["waits", "loops", "last"].map((name, index) => ({ name, index }));
  // Stands for the child process, which is killed when a case does not give up the thread.
  const { cases, errors } = await runSuite("test.cml", { parallel: 2 }, async ({ cases = all, options }, emit) => {
    emit({ type: "listed", planned: all, total: all.length });
    for (const planned of cases) {
      emit({ type: "started", planned });
      if (planned.name === "loops") return { outcome: "timed_out", reason: "it kept the thread" };
      if (options.parallel === 1)
        emit({ type: "finished", planned, result: { name: planned.name, outcome: "passed" } });
    }
  });
  expect(errors).toEqual([]);
  expect(cases.map(({ name, outcome }) => `${name} ${outcome}`)).toEqual([
    "waits passed",
    "loops timed_out",
    "last passed",
  ]);
});
