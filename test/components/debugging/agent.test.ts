import {
  bind,
  close,
  closed,
  ExceptionState,
  nextEvent,
  type ProxyOf,
  ReturnCode,
  Signals,
  Status,
  ThreadState,
  unbind,
} from "realm-runner";
import {
  AgentIterator,
  AttachedProcessIterator,
  DebugAgent,
  FilterError,
  FilterType,
  Launcher,
  ProcessInfoError,
  ProcessInfoIterator,
} from "realm-runner/fidl/fuchsia.debugger";
import { Echo } from "realm-runner/fidl/fuchsia.examples";
import type { TestRealm } from "realm-runner/testing";
import { describe, expect, test } from "vitest";
import { messagesOf, runs } from "../../support/realm.ts";
import {
  activeLimbo,
  attachedTo,
  backtraceOf,
  byMoniker,
  codeAt,
  debugRealm,
  jobOf,
  launchAgent,
  namesIn,
  OBEDIENT,
  processInfo,
  processOf,
  RUNNERS,
  run,
  stateOf,
  THROWING,
} from "./support.ts";

const failure = (error: number) => expect.objectContaining({ error });
const CRASHED = { code: ReturnCode.EXCEPTION_KILL };
const fatal = (agent: ProxyOf<DebugAgent>) => nextEvent(agent, "onFatalException");
const tellToThrow = (realm: TestRealm, moniker = "app") =>
  void realm
    .connect(Echo, moniker)
    .echoString({ value: "throw" })
    .catch(() => {});

async function agentsOf(realm: TestRealm) {
  const { proxy, server } = realm.endpoints(AgentIterator);
  realm.connect(Launcher).getAgents({ iterator: server });
  const batches = [];
  do batches.push((await proxy.getNext()).agents);
  while (batches.at(-1)?.length);
  expect((await closed(proxy)).status).toBe(Status.OK);
  return batches;
}

async function connectDebugger(realm: TestRealm, agent: ProxyOf<DebugAgent>) {
  const [ours, socket] = realm.zx.createSocket();
  await agent.connect({ socket });
  return ours;
}

describe("the launcher", () => {
  test("makes each agent a child with filters of its own, and serves what was sent before it started", async () => {
    const realm = await debugRealm({ a: OBEDIENT, b: OBEDIENT });
    await run(realm, "a", "b");
    const { proxy: early, server } = realm.endpoints(DebugAgent);
    const matched = early.attachTo(byMoniker("a"));
    await realm.connect(Launcher).launch({ agent: server });
    const other = await launchAgent(realm, "b");
    expect(await matched).toEqual({ numMatches: 1 });
    expect([await attachedTo(realm, early), await attachedTo(realm, other)]).toEqual([["a"], ["b"]]);
    const [agents = []] = await agentsOf(realm);
    expect(agents.map(({ name }) => name)).toEqual(Array(2).fill(expect.stringMatching(/^agent-[0-9a-f]{1,8}$/)));
  });

  test("an agent outlives a listed connection, but not its first, and then frees its processes", async () => {
    const realm = await debugRealm({ app: OBEDIENT });
    await run(realm, "app");
    const agent = await launchAgent(realm, "app");
    const listed = async () => bind(DebugAgent, (await agentsOf(realm))[0]?.[0]?.clientEnd as never);
    const [second, third] = [await listed(), await listed()];
    close(second);
    expect(await attachedTo(realm, third)).toEqual(["app"]);
    const { process } = await processOf(realm, "app");
    expect(process.status().debuggerAttached).toBe(true);
    close(agent);
    await closed(third);
    await realm.idle();
    expect(process.status()).toMatchObject({ debuggerAttached: false, exited: false });
    expect(await agentsOf(realm)).toEqual([[]]);
  });

  test("lists agents 64 at a time", async () => {
    const realm = await debugRealm({});
    for (let count = 0; count < 65; count++) await launchAgent(realm);
    expect((await agentsOf(realm)).map((batch) => batch.length)).toEqual([64, 1, 0]);
  });

  test("an agent takes one debugger across all its connections, and exits when that one leaves", async () => {
    const realm = await debugRealm({});
    const agent = await launchAgent(realm);
    const first = await connectDebugger(realm, agent);
    const other = bind(DebugAgent, (await agentsOf(realm))[0]?.[0]?.clientEnd as never);
    const [refused, socket] = realm.zx.createSocket();
    await expect(other.connect({ socket })).rejects.toEqual(failure(Status.ALREADY_BOUND));
    await refused.wait(Signals.PEER_CLOSED);
    expect(await stateOf(realm, first.wait(Signals.PEER_CLOSED))).toBe("pending");
    first.close();
    expect((await Promise.all([closed(agent), closed(other)])).map(({ status }) => status)).toEqual([
      Status.PEER_CLOSED,
      Status.PEER_CLOSED,
    ]);
  });

  test("an unknown flexible method leaves an agent's connection open, and closes an iterator's", async () => {
    const realm = await debugRealm({});
    const unknown = Uint8Array.of(0, 0, 0, 0, 2, 0, 0x80, 1, 9, 9, 9, 9, 9, 9, 9, 9);
    const channel = unbind(await launchAgent(realm));
    const { bytes } = await channel.call(unknown);
    expect([bytes[16], new DataView(bytes.buffer).getInt32(24, true)]).toEqual([3, Status.NOT_SUPPORTED]);
    const { proxy, server } = realm.endpoints(AttachedProcessIterator);
    bind(DebugAgent, channel).getAttachedProcesses({ iterator: server });
    const iterator = unbind(proxy);
    iterator.write(unknown);
    expect((await iterator.wait(Signals.PEER_CLOSED)) & Signals.PEER_CLOSED).toBeTruthy();
  });
});

describe("filters", () => {
  const URL = "fuchsia-pkg://example.com/tools#meta/leaf.cm";
  const HASHED = URL.replace("#", "?hash=12ab#");
  /** `a` has no program. */
  const tree = () =>
    debugRealm(
      { a: "", leaf: OBEDIENT },
      {
        files: {
          "a.cml": {
            children: [
              { name: "b", url: "#meta/b.cm" },
              { name: "bc", url: HASHED },
            ],
          },
          "b.cml": runs("leaf.ts", {
            children: [{ name: "c", url: URL }],
            capabilities: [{ protocol: "fuchsia.examples.Echo" }],
          }),
        },
      },
    );
  const ALL = ["a/b", "a/b/c", "a/bc"];

  test.each([
    [URL, FilterType.URL, {}, ["a/b/c", "a/bc"]],
    [HASHED, FilterType.URL, {}, ["a/bc"]],
    [HASHED.replace("12ab", "99"), FilterType.URL, {}, []],
    ["leaf.cm", FilterType.URL, {}, []],
    ["a/b", FilterType.MONIKER, {}, ["a/b"]],
    ["/a/b", FilterType.MONIKER, {}, []],
    ["A/B", FilterType.MONIKER, {}, []],
    ["a/b", FilterType.MONIKER_PREFIX, {}, ALL],
    ["c", FilterType.MONIKER_SUFFIX, {}, ["a/b/c", "a/bc"]],
    ["a/b", FilterType.MONIKER, { recursive: true }, ["a/b", "a/b/c"]],
    ["a/b", FilterType.MONIKER, { recursive: false, jobOnly: false }, ["a/b"]],
    ["#meta/a.cm", FilterType.URL, { recursive: true }, ALL],
    [".", FilterType.MONIKER, { recursive: true }, ALL],
  ])("%s of type %i with %j matches %j: now, later, and in a query", async (pattern, type, options, expected) => {
    const filter = { pattern, type, options };
    const realm = await tree();
    const before = await launchAgent(realm);
    expect(await before.attachTo(filter)).toEqual({ numMatches: 0 });
    await run(realm, ...ALL);
    expect(await attachedTo(realm, before)).toEqual(expected);
    close(before);
    await realm.idle();

    const after = await launchAgent(realm);
    expect(await after.attachTo(filter)).toEqual({ numMatches: expected.length });
    expect(await attachedTo(realm, after)).toEqual(expected);

    expect(await after.attachTo(byMoniker("a", { recursive: true }))).toEqual({ numMatches: 3 });
    expect(await after.attachTo(filter)).toEqual({ numMatches: expected.length });
    const iterator = await processInfo(realm, after, { filter });
    const monikers = [];
    for (const _ of expected) monikers.push((await iterator.getNext()).info[0]?.moniker);
    expect(monikers.sort()).toEqual(expected);
    expect(await iterator.getNext().catch(({ error }) => error)).toEqual(
      expected.length ? { info: [] } : ProcessInfoError.NO_PROCESSES,
    );
  });

  test.each([
    [{ pattern: "", type: 9, options: { recursive: true, jobOnly: true } }, FilterError.NO_PATTERN],
    [{ pattern: "app", type: 9, options: { recursive: true, jobOnly: true } }, FilterError.UNKNOWN_TYPE],
    [byMoniker("app", { recursive: true, jobOnly: true }), FilterError.INVALID_OPTIONS],
  ])("%j is refused with %i, and attaches nothing", async (filter, error) => {
    const realm = await debugRealm({ app: OBEDIENT });
    const agent = await launchAgent(realm);
    await expect(agent.attachTo(filter as never)).rejects.toEqual(failure(error));
    const { proxy, server } = realm.endpoints(ProcessInfoIterator);
    await expect(agent.getProcessInfo({ options: { filter: filter as never }, iterator: server })).rejects.toEqual(
      failure(error),
    );
    await closed(proxy);
    await run(realm, "app");
    expect(await attachedTo(realm, agent)).toEqual([]);
  });

  test("a process that another agent has is not attached, and the call still succeeds", async () => {
    const realm = await debugRealm({ app: OBEDIENT });
    await run(realm, "app");
    const [first, second] = [await launchAgent(realm, "app"), await launchAgent(realm, "app")];
    expect([await attachedTo(realm, first), await attachedTo(realm, second)]).toEqual([["app"], []]);
    expect((await processOf(realm, "app")).thread.state).not.toBe(ThreadState.SUSPENDED);
  });

  test("the list of attached processes is taken at the first call, leaves out the dead, and stays open", async () => {
    const realm = await debugRealm({ a: OBEDIENT, b: OBEDIENT });
    const agent = await launchAgent(realm, "a", "b");
    const { proxy, server } = realm.endpoints(AttachedProcessIterator);
    agent.getAttachedProcesses({ iterator: server });
    await run(realm, "a", "b");
    await realm.stop("a");
    expect(await proxy.getNext()).toEqual({ processNames: ["b"] });
    await run(realm, "a");
    expect([await proxy.getNext(), await proxy.getNext()]).toEqual([{ processNames: [] }, { processNames: [] }]);
  });

  test("every process in a component's job is attached, and they are listed 1,024 at a time", async () => {
    const spawn = `for (let count = 0; count < 1024; count++) {
      const extra = ctx.zx.defaultJob().createProcess("extra");
      extra.start(extra.createThread("main"), () => new Promise(() => {}));
    }`;
    const realm = await debugRealm({ app: OBEDIENT + spawn });
    await run(realm, "app");
    const agent = await launchAgent(realm);
    expect(await agent.attachTo(byMoniker("app"))).toEqual({ numMatches: 1025 });
    const { proxy, server } = realm.endpoints(AttachedProcessIterator);
    agent.getAttachedProcesses({ iterator: server });
    for (const size of [1024, 1, 0]) expect((await proxy.getNext()).processNames).toHaveLength(size);
  });

  test("a thread that starts and exits in an attached process is not reported", async () => {
    const realm = await debugRealm({
      app: `${OBEDIENT} ctx.zx.processSelf().createThread("brief").start(() => ctx.log.info("ran"));`,
    });
    const agent = await launchAgent(realm, "app");
    const event = fatal(agent);
    await run(realm, "app");
    expect(messagesOf(realm, "app")).toEqual(["ran"]);
    expect([await stateOf(realm, event), await attachedTo(realm, agent)]).toEqual(["pending", ["app"]]);
  });
});

describe("process information", () => {
  const TWO_THREADS = `${OBEDIENT} ctx.zx.processSelf().createThread("second").start(() => new Promise(() => {}));`;

  test("gives one thread at a time, of the processes that were attached at the call, and then an epitaph", async () => {
    const realm = await debugRealm({ one: TWO_THREADS, two: OBEDIENT, late: OBEDIENT });
    const agent = await launchAgent(realm, "one", "two", "late");
    await run(realm, "one", "two");
    const iterator = await processInfo(realm, agent, { interest: {} });
    await run(realm, "late");
    const { process } = await processOf(realm, "one");
    for (const thread of process.threadKoids())
      expect(await iterator.getNext()).toEqual({
        info: [{ process: process.koid, moniker: "one", thread, details: {} }],
      });
    expect(await iterator.getNext()).toMatchObject({ info: [{ moniker: "two" }] });
    expect(await iterator.getNext()).toEqual({ info: [] });
    expect((await closed(iterator)).status).toBe(Status.OK);
  });

  test("with nothing attached gives an error and then an epitaph, and its filter attaches nothing", async () => {
    const realm = await debugRealm({ app: OBEDIENT });
    await run(realm, "app");
    const agent = await launchAgent(realm);
    const iterator = await processInfo(realm, agent, { filter: byMoniker("app") });
    await expect(iterator.getNext()).rejects.toEqual(failure(ProcessInfoError.NO_PROCESSES));
    expect((await closed(iterator)).status).toBe(Status.BAD_STATE);
    expect(await attachedTo(realm, agent)).toEqual([]);
  });

  test("reports threads and processes that vanish on the way, and goes on", async () => {
    const realm = await debugRealm({ one: TWO_THREADS, two: TWO_THREADS, three: OBEDIENT });
    const agent = await launchAgent(realm, "one", "two", "three");
    for (const name of ["one", "two", "three"]) await run(realm, name);
    const iterator = await processInfo(realm, agent, { interest: { backtrace: true } });
    await iterator.getNext();
    for (const name of ["one", "two"]) (await processOf(realm, name)).process.kill();
    await expect(iterator.getNext()).rejects.toEqual(failure(ProcessInfoError.THREAD_GONE));
    await expect(iterator.getNext()).rejects.toEqual(failure(ProcessInfoError.PROCESS_GONE));
    expect(await iterator.getNext()).toMatchObject({ info: [{ moniker: "three" }] });
  });

  test.each([
    ["spins", "function spin() { for (;;) Math.random(); }", /^(for|Math|random)/],
    ["blocks", "function spin() { ctx.zx.createEvent().waitSync(api.Signals.USER_0); }", /^waitSync/],
  ])("has the frames of a worker that %s, which is suspended only meanwhile", async (_, spin, where) => {
    const realm = await debugRealm(
      { app: `${spin}\nctx.log.info("in"); spin();` },
      { runner: "node_worker", time: "real" },
    );
    const agent = await launchAgent(realm, "app");
    await realm.start("app");
    await expect.poll(() => messagesOf(realm, "app"), { timeout: 20_000 }).toEqual(["in"]);
    const { process, thread } = await processOf(realm, "app");
    const suspended = thread.wait(Signals.THREAD_SUSPENDED);
    await expect
      .poll(async () => codeAt(await backtraceOf(realm, agent)))
      .toEqual([expect.stringMatching(where), "spin(); });"]);
    await suspended;
    expect(thread.state).not.toBe(ThreadState.SUSPENDED);

    const racing = backtraceOf(realm, agent).catch(({ error }) => error);
    await Promise.race([racing, thread.wait(Signals.THREAD_SUSPENDED)]);
    process.kill();
    expect(await racing).toBe(ProcessInfoError.THREAD_GONE);
  });
});

describe.each(RUNNERS)("a fault under the %s runner", (runner) => {
  test("at a program's first line reaches every connection, and then goes on to limbo", async () => {
    const realm = await debugRealm(
      { app: `function first() { ${THROWING} }\nfirst(); export default () => {};` },
      { runner },
    );
    const limbo = await activeLimbo(realm);
    const agent = await launchAgent(realm, "app");
    const other = bind(DebugAgent, (await agentsOf(realm))[0]?.[0]?.clientEnd as never);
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
    expect(await fatal(agent)).toHaveProperty("backtrace");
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

test("a backtrace stops at 200 frames, and says so", async () => {
  const realm = await debugRealm(
    { app: `function down(n) { if (n === 0) ${THROWING} down(n - 1); } down(300);` },
    { runner: "node_worker" },
  );
  const agent = await launchAgent(realm, "app");
  await realm.start("app");
  const { backtrace = "" } = await fatal(agent);
  expect(backtrace.match(/\{\{\{bt:/g)).toHaveLength(200);
  expect(backtrace).toContain("\nwarning: backtrace frame limit exceeded; backtrace may be truncated\n");
});

test("a backtrace of a program with very many files stays within 32,768 bytes", async () => {
  const names = Array.from({ length: 250 }, (_, index) => `${"long_".repeat(10)}${index}.ts`);
  const files = Object.fromEntries(names.map((name) => [name, "Math.random();"]));
  const app = `${names.map((name) => `import "./${name}";`).join("")} export default () => { ${THROWING} };`;
  const realm = await debugRealm({ app }, { files });
  const agent = await launchAgent(realm, "app");
  await realm.start("app");
  const { backtrace = "" } = await fatal(agent);
  expect(backtrace.length).toBeLessThanOrEqual(32_768);
  expect(codeAt(backtrace)).toEqual([expect.stringContaining("on purpose")]);
});

test("limbo and the agents are never attached to, and stay on the manager's thread when all else is isolated", async () => {
  const realm = await debugRealm({ app: OBEDIENT }, { isolate: true });
  await activeLimbo(realm);
  await run(realm, "app");
  const agent = await launchAgent(realm);
  expect(await agent.attachTo(byMoniker(".", { recursive: true }))).toEqual({ numMatches: 1 });
  const { process } = await processOf(realm, "app");
  expect(() => process.openInspector(() => {}).close()).not.toThrow();
});
