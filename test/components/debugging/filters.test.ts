import { close, closed, Signals } from "realm-runner";
import {
  AttachedProcessIterator,
  type Filter,
  FilterError,
  FilterType,
  MinidumpIterator,
  ProcessInfoError,
  ProcessInfoIterator,
} from "realm-runner/fidl/fuchsia.debugger";
import { Echo } from "realm-runner/fidl/fuchsia.examples";
import { RootJob } from "realm-runner/fidl/fuchsia.kernel";
import { describe, expect, test } from "vitest";
import { messagesOf, program, runs, servesEcho } from "../../support/realm.ts";
import {
  activeLimbo,
  addProcess,
  addThread,
  attachedTo,
  byMoniker,
  debugRealm,
  failure,
  fatal,
  jobOf,
  launchAgent,
  OBEDIENT,
  processInfo,
  processOf,
  RUNNERS,
  run,
  stateOf,
} from "./support.ts";

describe("filters", () => {
  const URL = "fuchsia-pkg://example.com/tools#meta/leaf.cm";
  const HASHED = URL.replace("#", "?hash=12ab#");
  /** `a` has no program. */
  const tree = (runner: string) =>
    debugRealm(
      { a: "", leaf: OBEDIENT },
      {
        runner,
        files: {
          "a.cml": {
            children: [
              { name: "b", url: "#meta/b.cm" },
              { name: "bc", url: HASHED },
            ],
          },
          "b.cml": { program: { runner, binary: "leaf.ts" }, children: [{ name: "c", url: URL }], ...servesEcho },
        },
      },
    );
  const ALL = ["a/b", "a/b/c", "a/bc"];

  type Case = [pattern: string, type: FilterType, options: Filter["options"], expected: string[]];
  const ONE_OF_EACH: Case[] = [
    [URL, FilterType.URL, {}, ["a/b/c", "a/bc"]],
    ["a/b", FilterType.MONIKER, { recursive: true }, ["a/b", "a/b/c"]],
    ["a/b", FilterType.MONIKER_PREFIX, {}, ALL],
    ["c", FilterType.MONIKER_SUFFIX, {}, ["a/b/c", "a/bc"]],
  ];
  const SPELLINGS: Case[] = [
    [HASHED, FilterType.URL, {}, ["a/bc"]],
    [HASHED.replace("12ab", "99"), FilterType.URL, {}, []],
    ["leaf.cm", FilterType.URL, {}, []],
    ["a/b", FilterType.MONIKER, {}, ["a/b"]],
    ["/a/b", FilterType.MONIKER, {}, []],
    ["A/B", FilterType.MONIKER, {}, []],
    ["a/b", FilterType.MONIKER, { recursive: false, jobOnly: false }, ["a/b"]],
    ["#meta/a.cm", FilterType.URL, { recursive: true }, ALL],
    [".", FilterType.MONIKER, { recursive: true }, ALL],
  ];

  test.each([
    ...[...ONE_OF_EACH, ...SPELLINGS].map((each) => [...each, "node"] as const),
    ...ONE_OF_EACH.map((each) => [...each, "node_worker"] as const),
  ])(
    "%s of type %i with %j matches %j under %s: now, later, and in a query",
    async (pattern, type, options, expected, runner) => {
      const filter = { pattern, type, options };
      const realm = await tree(runner);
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
    },
  );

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
    const dumps = realm.endpoints(MinidumpIterator);
    await expect(agent.getMinidumps({ options: { filter: filter as never }, iterator: dumps.server })).rejects.toEqual(
      failure(error),
    );
    await run(realm, "app");
    expect(await attachedTo(realm, agent)).toEqual([]);
  });

  test("a recursive filter reaches children that are made in a collection later", async () => {
    const realm = await debugRealm(
      {
        leaf: OBEDIENT,
        maker: program(
          `const decl = { name: "kid", url: "#meta/leaf.cm", startup: 0 };
          await ctx.connect(Realm).createChild({ collection: { name: "kids" }, decl, args: {} });
          await new Promise(() => {});`,
          'import { Realm } from "realm-runner/fidl/fuchsia.component";',
        ),
      },
      {
        files: {
          "maker.cml": runs("maker.ts", {
            collections: [{ name: "kids", durability: "transient" }],
            use: [{ protocol: "fuchsia.component.Realm", from: "framework" }],
          }),
        },
      },
    );
    const agent = await launchAgent(realm);
    await agent.attachTo({ pattern: "#meta/maker.cm", type: FilterType.URL, options: { recursive: true } });
    await run(realm, "maker");
    await run(realm, "maker/kids:kid");
    expect(await attachedTo(realm, agent)).toEqual(["maker", "maker/kids:kid"]);
  });

  test("an agent that finds no room to hear of new processes says so, and still attaches to those that run", async () => {
    const realm = await debugRealm({ app: OBEDIENT });
    await run(realm, "app");
    const { job } = await realm.connect(RootJob, "relay").get();
    for (let count = 0; count < 32; count++)
      job
        .createExceptionChannel({ debugger: true })
        .listen({ onMessage: (_, [notice]) => notice?.close(), onPeerClosed() {} });
    expect(await attachedTo(realm, await launchAgent(realm, "app"))).toEqual(["app"]);
    expect(messagesOf(realm)).toEqual([expect.stringContaining("cannot attach to processes that start later")]);
  });
});

describe.each(RUNNERS)("attaching to %s programs", (runner) => {
  test("a process that another agent has is not attached, and the call still succeeds", async () => {
    const realm = await debugRealm({ app: OBEDIENT }, { runner });
    await run(realm, "app");
    const [first, second] = [await launchAgent(realm, "app"), await launchAgent(realm, "app")];
    expect([await attachedTo(realm, first), await attachedTo(realm, second)]).toEqual([["app"], []]);
  });

  test("suspends no thread, whether the program runs already or starts later", async () => {
    const realm = await debugRealm({ now: OBEDIENT, later: OBEDIENT }, { runner });
    await run(realm, "now");
    const suspended = (await processOf(realm, "now")).thread.wait(Signals.THREAD_SUSPENDED);
    const agent = await launchAgent(realm, "now", "later");
    for (const value of ["now", "later"])
      expect(await realm.connect(Echo, value).echoString({ value })).toEqual({ response: value });
    expect([await stateOf(realm, suspended), await attachedTo(realm, agent)]).toEqual(["pending", ["later", "now"]]);
  });

  test("the list of attached processes is taken at the first call, leaves out the dead, and stays open", async () => {
    const realm = await debugRealm({ a: OBEDIENT, b: OBEDIENT }, { runner });
    const agent = await launchAgent(realm, "a", "b");
    const { proxy, server } = realm.endpoints(AttachedProcessIterator);
    agent.getAttachedProcesses({ iterator: server });
    await run(realm, "a", "b");
    await realm.stop("a");
    expect(await proxy.getNext()).toEqual({ processNames: ["b"] });
    await run(realm, "a");
    expect([await proxy.getNext(), await proxy.getNext()]).toEqual([{ processNames: [] }, { processNames: [] }]);
  });

  test("every process under a component's job is attached, now or later, and listed by its present name", async () => {
    const realm = await debugRealm({ app: OBEDIENT }, { runner });
    await run(realm, "app");
    const inner = (await jobOf(realm, "app")).createJob();
    const early = addProcess(inner, "early");
    const agent = await launchAgent(realm);
    expect(await agent.attachTo(byMoniker("app"))).toEqual({ numMatches: 2 });
    addProcess(inner, "late");
    early.name = "renamed";
    await realm.idle();
    expect(await attachedTo(realm, agent)).toEqual(["app", "late", "renamed"]);
  });

  test("a thread that starts and exits in an attached process is not reported", async () => {
    const realm = await debugRealm({ app: OBEDIENT }, { runner });
    const agent = await launchAgent(realm, "app");
    const event = fatal(agent);
    await run(realm, "app");
    await addThread((await processOf(realm, "app")).process, "brief", () => {}).wait(Signals.TERMINATED);
    expect([await stateOf(realm, event), await attachedTo(realm, agent)]).toEqual(["pending", ["app"]]);
  });
});

test("attached processes are listed 1,024 at a time", async () => {
  const realm = await debugRealm({ app: OBEDIENT });
  await run(realm, "app");
  const job = await jobOf(realm, "app");
  for (let count = 0; count < 1024; count++) addProcess(job, "x".repeat(31));
  const agent = await launchAgent(realm);
  expect(await agent.attachTo(byMoniker("app"))).toEqual({ numMatches: 1025 });
  const { proxy, server } = realm.endpoints(AttachedProcessIterator);
  agent.getAttachedProcesses({ iterator: server });
  for (const size of [1024, 1, 0]) expect((await proxy.getNext()).processNames).toHaveLength(size);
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
