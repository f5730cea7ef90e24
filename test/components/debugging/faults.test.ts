import { close, ExceptionState, ReturnCode, Signals, ThreadState } from "realm-runner";
import { RootJob } from "realm-runner/fidl/fuchsia.kernel";
import { explore } from "realm-runner/testing";
import { describe, expect, test } from "vitest";
import { messagesOf } from "../../support/realm.ts";
import {
  activeLimbo,
  addProcess,
  anotherConnection,
  attachedTo,
  backtraceOf,
  byMoniker,
  CRASHED,
  codeAt,
  connectDebugger,
  debugRealm,
  fatal,
  held,
  jobOf,
  launchAgent,
  namesIn,
  OBEDIENT,
  processOf,
  RUNNERS,
  run,
  stateOf,
  THROWING,
  tellToThrow,
} from "./support.ts";

describe.each(RUNNERS)("a fault under the %s runner", (runner) => {
  test("at a program's first line reaches every connection, and then goes on to limbo", async () => {
    const realm = await debugRealm(
      { app: `function first() { ${THROWING} }\nfirst(); export default () => {};` },
      { runner },
    );
    const limbo = await activeLimbo(realm);
    const agent = await launchAgent(realm, "app");
    const other = await anotherConnection(realm);
    await attachedTo(realm, other);
    await run(realm, "app");
    const [event, copy] = await Promise.all([fatal(agent), fatal(other)]);
    expect(copy).toEqual(event);
    expect(event.thread).toBe((await processOf(realm, "app")).thread.koid);
    expect(codeAt(event.backtrace ?? "")).toEqual([
      expect.stringContaining("on purpose"),
      expect.stringMatching(/^first\(\);/),
    ]);
    expect([await attachedTo(realm, agent), await namesIn(limbo)]).toEqual([[], ["app"]]);

    await limbo.setActive({ active: false });
    await realm.exited("app");
    await realm.start("app");
    expect((await fatal(agent)).thread).not.toBe(event.thread);
  });

  test("is reported for debugTrap(), but a normal exit is not", async () => {
    const realm = await debugRealm({ quiet: "", app: "api.debugTrap();" }, { runner });
    const agent = await launchAgent(realm, "quiet", "app");
    const event = fatal(agent);
    await run(realm, "quiet");
    expect(await stateOf(realm, event)).toBe("pending");
    await realm.start("app");
    expect(codeAt((await event).backtrace ?? "")).toEqual([expect.stringContaining("debugTrap")]);
    expect(await realm.exited("app")).toMatchObject(CRASHED);
  });

  test("is held while a debugger is connected", async () => {
    const realm = await debugRealm({ app: THROWING }, { runner });
    const agent = await launchAgent(realm, "app");
    const socket = await connectDebugger(realm, agent);
    await realm.start("app");
    await fatal(agent);
    expect((await processOf(realm, "app")).thread.state).toBe(ThreadState.BLOCKED_EXCEPTION);
    socket.close();
    expect(await realm.exited("app")).toMatchObject(CRASHED);
  });

  test("dies when a debugger resumes it, or kills or detaches it while it is still in limbo", async () => {
    const realm = await debugRealm({ resume: THROWING, kill: THROWING, detach: THROWING }, { runner });
    const limbo = await activeLimbo(realm);
    await run(realm, "kill", "detach", "resume");
    const koids = Object.fromEntries((await held(limbo)).map(({ name, processKoid }) => [name, Number(processKoid)]));
    const socket = await connectDebugger(realm, await launchAgent(realm));
    const ask = async (method: string, params: object) => {
      socket.write(Buffer.from(`${JSON.stringify({ id: 1, method, params })}\n`));
      do await socket.wait(Signals.READABLE);
      while (!Buffer.from(socket.read()).includes('{"id":1'));
    };
    await ask("attach", { pattern: "/resume" });
    for (const method of ["kill", "detach"]) {
      await ask(method, { koid: koids[method] });
      expect(await realm.exited(method)).toMatchObject(CRASHED);
    }
    expect(await namesIn(limbo)).toEqual([]);
    await limbo.setActive({ active: false });
    expect((await processOf(realm, "resume")).thread.state).toBe(ThreadState.BLOCKED_EXCEPTION);
    await ask("resume", { koids: [koids.resume] });
    expect(await realm.exited("resume")).toMatchObject(CRASHED);
  });

  test("under a job-only filter comes after the process's own handlers, and is always let go", async () => {
    const realm = await debugRealm({ app: OBEDIENT }, { runner });
    await run(realm, "app");
    const agent = await launchAgent(realm);
    await connectDebugger(realm, agent);
    for (const _ of "12") expect(await agent.attachTo(byMoniker("app", { jobOnly: true }))).toEqual({ numMatches: 1 });
    expect(await attachedTo(realm, agent)).toEqual([]);
    const job = await jobOf(realm, "app");
    expect(() => job.createExceptionChannel()).toThrow(/ALREADY_BOUND/);

    const own = (await processOf(realm, "app")).process.createExceptionChannel({ debugger: true });
    const event = fatal(agent);
    tellToThrow(realm);
    expect(await stateOf(realm, event)).toBe("pending");
    Object.assign(own.read().handles[0] ?? own, { state: ExceptionState.HANDLED }).close();
    own.close();
    tellToThrow(realm);
    expect(codeAt((await event).backtrace ?? "")[0]).toContain("told to");
    expect(await realm.exited("app")).toMatchObject(CRASHED);

    tellToThrow(realm);
    expect(codeAt((await fatal(agent)).backtrace ?? "")[0]).toContain("told to");
  });

  test("under a job-only filter is reported once for jobs within jobs, goes on to limbo, and the job stays attached", async () => {
    const realm = await debugRealm({ app: OBEDIENT }, { runner });
    const limbo = await activeLimbo(realm);
    await run(realm, "app");
    const inner = (await jobOf(realm, "app")).createJob();
    addProcess(inner, "idler");
    const agent = await launchAgent(realm);
    expect(await agent.attachTo(byMoniker("app", { jobOnly: true }))).toEqual({ numMatches: 1 });
    const helper = addProcess(inner, "helper", () => Promise.reject(new Error("no")));
    expect((await fatal(agent)).thread).toBe(helper.threadKoids()[0]);
    const next = fatal(agent);
    expect([await stateOf(realm, next), await namesIn(limbo)]).toEqual(["pending", ["helper"]]);
    tellToThrow(realm);
    expect((await next).thread).toBe((await processOf(realm, "app")).thread.koid);
  });

  test.each([
    ["a stack overflow", "const down = () => down() + 1; down();"],
    ["a thrown non-Error", "throw 42n;"],
    ["an unhandled rejection", 'Promise.reject(new Error("no")); await new Promise(() => {});'],
  ])("that is %s is reported, and ends the program alone", async (_, app) => {
    const realm = await debugRealm({ app }, { runner });
    const agent = await launchAgent(realm, "app");
    await realm.start("app");
    expect((await fatal(agent)).backtrace).toMatch(/^\{\{\{reset\}\}\}\n\{\{\{module:0:/);
    expect(await realm.exited("app")).toMatchObject(CRASHED);
    expect(await attachedTo(realm, agent)).toEqual([]);
  });

  test("that a debugger holds ends with a kill, or with a shutdown that waits for no stop timeout", async () => {
    const realm = await debugRealm({ killed: THROWING, left: THROWING }, { runner });
    const agent = await launchAgent(realm, "killed", "left");
    await connectDebugger(realm, agent);
    await run(realm, "killed", "left");
    (await processOf(realm, "killed")).process.kill();
    expect(await realm.exited("killed")).toMatchObject({ code: ReturnCode.SYSCALL_KILL });
    expect(await attachedTo(realm, agent)).toEqual(["left"]);
    await realm.destroy();
    expect(messagesOf(realm).join()).not.toContain("did not stop");
  });

  test("that comes while limbo is slow to answer an attach still ends up in limbo", async () => {
    const realm = await debugRealm({ app: OBEDIENT }, { runner });
    const limbo = await activeLimbo(realm);
    await run(realm, "app");
    const agent = await launchAgent(realm);
    const { job: root } = await realm.connect(RootJob, "relay").get();
    const jobs = root.jobKoids().map((koid) => root.getJob(koid));
    const all = jobs.flatMap((job) => job.processKoids().map((koid) => job.getProcess(koid)));
    const suspension = all.find(({ name }) => name === "limbo")?.suspend();
    expect(await stateOf(realm, agent.attachTo(byMoniker("app")))).toBe("pending");
    tellToThrow(realm);
    await fatal(agent);
    await realm.idle();
    suspension?.close();
    await realm.idle();
    expect([await namesIn(limbo), await attachedTo(realm, agent)]).toEqual([["app"], []]);
  });

  test("that waits in limbo is taken by an agent that attaches, and dies when the agent goes", async () => {
    const realm = await debugRealm({ app: `function deep() { ${THROWING} }\ndeep();` }, { runner });
    const limbo = await activeLimbo(realm);
    await run(realm, "app");
    expect(await namesIn(limbo)).toEqual(["app"]);
    const agent = await launchAgent(realm, "app");
    expect([await namesIn(limbo), await attachedTo(realm, agent)]).toEqual([[], ["app"]]);
    const backtrace = await backtraceOf(realm, agent);
    expect(backtrace).toBe((await fatal(agent)).backtrace);
    expect(backtrace).toMatch(
      /^\{\{\{reset\}\}\}\n\{\{\{module:0:[^:]*app\.ts:elf:[0-9a-f]{16}\}\}\}\n\{\{\{mmap:0x\w+000:0x1000:load:0:rx:0\}\}\}\n\{\{\{bt:0:0x\w+:pc\}\}\}\n\{\{\{bt:1:0x\w+:ra\}\}\}\n\{\{\{reset\}\}\}\n$/,
    );
    close(agent);
    expect(await realm.exited("app")).toMatchObject(CRASHED);
  });
});

test.each(RUNNERS)("a %s program's backtrace stops at 200 frames, and says so", async (runner) => {
  // A `node` program has only the frames that its error kept.
  const app = `const usual = Error.stackTraceLimit;
    function made() { Error.stackTraceLimit = 400; const error = new Error("deep"); Error.stackTraceLimit = usual; return error; }
    function down(n) { if (n === 0) throw made(); down(n - 1); } down(300);`;
  const realm = await debugRealm({ app }, { runner });
  const agent = await launchAgent(realm, "app");
  await realm.start("app");
  const { backtrace = "" } = await fatal(agent);
  expect(backtrace.match(/\{\{\{bt:/g)).toHaveLength(200);
  expect(backtrace).toContain("\nwarning: backtrace frame limit exceeded; backtrace may be truncated\n");
});

test.each(RUNNERS)("a backtrace of a %s program with very many files stays within 32,768 bytes", async (runner) => {
  const names = Array.from({ length: 250 }, (_, index) => `${"long_".repeat(10)}${index}.ts`);
  const files = Object.fromEntries(names.map((name) => [name, "Math.random();"]));
  const app = `${names.map((name) => `import "./${name}";`).join("")} export default () => { ${THROWING} };`;
  const realm = await debugRealm({ app }, { files, runner });
  const agent = await launchAgent(realm, "app");
  await realm.start("app");
  const { backtrace = "" } = await fatal(agent);
  expect(backtrace.length).toBeLessThanOrEqual(32_768);
  expect(codeAt(backtrace)).toEqual([expect.stringContaining("on purpose")]);
});

test("a crash during an attach is reported, and is then kept by either the agent or limbo, in any order of delivery", async () => {
  const keepers = new Set<string>();
  await explore({ runs: 40 }, async (seed) => {
    await using realm = await debugRealm({ app: OBEDIENT }, { seed });
    const limbo = await activeLimbo(realm);
    await run(realm, "app");
    const agent = await launchAgent(realm);
    await attachedTo(realm, agent);
    const event = fatal(agent);
    tellToThrow(realm);
    await agent.attachTo(byMoniker("app"));
    expect(await stateOf(realm, event)).toHaveProperty("backtrace");
    const [inLimbo, attached] = [await namesIn(limbo), await attachedTo(realm, agent)];
    expect([...inLimbo, ...attached]).toEqual(["app"]);
    keepers.add(inLimbo.length > 0 ? "limbo" : "agent");
  });
  expect(keepers.size).toBe(2);
});
