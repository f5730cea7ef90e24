import { EncodeError, ExceptionState, ExceptionType, type ProxyOf, Rights, Signals, Status } from "realm-runner";
import { Handler, ProcessLimbo } from "realm-runner/fidl/fuchsia.exception";
import { describe, expect, test } from "vitest";
import { folderWith } from "../../support/files.ts";
import { messagesOf, runs } from "../../support/realm.ts";
import {
  activeLimbo,
  addThread,
  CRASHED,
  debugRealm,
  failure,
  held,
  jobOf,
  koidIn,
  namesIn,
  OBEDIENT,
  processOf,
  RUNNERS,
  run,
  stateOf,
  THROWING,
  tellToThrow,
} from "./support.ts";

const watch = (limbo: ProxyOf<ProcessLimbo>) => limbo.watchProcessesWaitingOnException();
const watched = async (limbo: ProxyOf<ProcessLimbo>) => (await watch(limbo)).exceptionList.length;
const filtersOf = async (limbo: ProxyOf<ProcessLimbo>) => (await limbo.getFilters()).filters;

/** The order in which the promises settle. */
async function orderOf(promises: Record<string, Promise<unknown>>) {
  const order: string[] = [];
  await Promise.all(
    Object.entries(promises).map(([name, each]) => each.catch(() => {}).finally(() => order.push(name))),
  );
  return order;
}

describe("activation", () => {
  test("limbo starts inactive, and every connection sees a change at once", async () => {
    const realm = await debugRealm({});
    const [first, second] = [realm.connect(ProcessLimbo), realm.connect(ProcessLimbo)];
    expect(await second.getActive()).toEqual({ isActive: false });
    await first.setActive({ active: true });
    expect(await second.getActive()).toEqual({ isActive: true });
    expect([await held(second), await filtersOf(second)]).toEqual([[], []]);
    expect(messagesOf(realm)).toEqual([]);
  });

  test.each([
    ['{ "filters": ["b", 7, null, "a"] }', ["a", "b"]],
    ["", []],
    ["not JSON", []],
    [JSON.stringify({ filters: ["x".repeat(33), "ok"] }), ["ok"]],
  ])("a start-up file of %j makes it start active, with the filters %j", async (text, filters) => {
    const host = folderWith({ "exceptions/enable_jitd_on_startup.json": text });
    const limbo = (await debugRealm({}, { parent: [{ directory: "config-data", host }] })).connect(ProcessLimbo);
    expect(await limbo.getActive()).toEqual({ isActive: true });
    expect(await filtersOf(limbo)).toEqual(filters);
  });

  test("a watch of the state answers at once the first time, and then only for a change", async () => {
    const realm = await debugRealm({});
    const [mine, other] = [realm.connect(ProcessLimbo), realm.connect(ProcessLimbo)];
    expect([await mine.watchActive(), await other.watchActive()]).toEqual([{ isActive: false }, { isActive: false }]);
    const [myWatch, otherWatch] = [mine.watchActive(), other.watchActive()];
    await mine.setActive({ active: false });
    expect(await stateOf(realm, Promise.race([myWatch, otherWatch]))).toBe("pending");
    expect(await orderOf({ myWatch, reply: mine.setActive({ active: true }) })).toEqual(["reply", "myWatch"]);
    expect([await myWatch, await otherWatch]).toEqual([{ isActive: true }, { isActive: true }]);
  });

  test("changes that nobody waited for are merged into one answer, which a plain get does not use up", async () => {
    const realm = await debugRealm({});
    const limbo = realm.connect(ProcessLimbo);
    await limbo.watchActive();
    for (const active of [true, false]) await limbo.setActive({ active });
    await limbo.getActive();
    expect(await limbo.watchActive()).toEqual({ isActive: false });
    expect(await stateOf(realm, limbo.watchActive())).toBe("pending");
  });

  test("a second watch replaces the first, which is never answered", async () => {
    const realm = await debugRealm({});
    const limbo = await activeLimbo(realm);
    await Promise.all([limbo.watchActive(), watch(limbo)]);
    const replaced = Promise.race([limbo.watchActive(), watch(limbo)]);
    replaced.catch(() => {});
    const [active, processes] = [limbo.watchActive(), watch(limbo)];
    void limbo.setActive({ active: false });
    expect(await orderOf({ processes, active })).toEqual(["active", "processes"]);
    await expect(processes).rejects.toEqual(failure(Status.CANCELED));
    expect(await stateOf(realm, replaced)).toBe("pending");
    await expect(watch(limbo)).rejects.toEqual(failure(Status.UNAVAILABLE));
  });

  test("an inactive limbo refuses every time, and changes nothing", async () => {
    const limbo = await activeLimbo(await debugRealm({}));
    await limbo.appendFilters({ filters: ["kept"] });
    await limbo.setActive({ active: false });
    const calls = [
      watch(limbo),
      watch(limbo),
      held(limbo),
      limbo.retrieveException({ processKoid: 1n }),
      limbo.appendFilters({ filters: ["new"] }),
      limbo.removeFilters({ filters: ["kept"] }),
    ];
    expect(await Promise.all(calls.map((call) => call.catch(({ error }) => error)))).toEqual(
      calls.map(() => Status.UNAVAILABLE),
    );
    await expect(limbo.releaseProcess({ processKoid: 1n })).rejects.toEqual(failure(Status.NOT_FOUND));
    expect(await filtersOf(limbo)).toEqual([]);
    await limbo.setActive({ active: true });
    expect(await filtersOf(limbo)).toEqual(["kept"]);
  });
});

describe.each(RUNNERS)("with programs under the %s runner", (runner) => {
  test("deactivating lets every process die, and later crashes are not kept", async () => {
    const realm = await debugRealm({ a: THROWING, b: THROWING, c: THROWING }, { runner });
    const limbo = await activeLimbo(realm);
    await run(realm, "b", "a");
    const list = await held(limbo);
    expect(list.map(({ name }) => name)).toEqual(["b", "a"]);
    expect(list[0]?.processKoid).toBeLessThan(list[1]?.processKoid ?? 0n);
    await limbo.setActive({ active: false });
    await run(realm, "c");
    for (const name of "abc") expect(await realm.exited(name)).toMatchObject(CRASHED);
    await limbo.setActive({ active: true });
    expect(await held(limbo)).toEqual([]);
  });

  test("each connection's watch gives the whole list after a capture or a release, with handles that only read", async () => {
    const realm = await debugRealm({ a: THROWING, b: THROWING }, { runner });
    const [limbo, other] = [await activeLimbo(realm), realm.connect(ProcessLimbo)];
    expect([await watched(limbo), await watched(other)]).toEqual([0, 0]);
    const first = watch(limbo);
    await run(realm, "a");
    const [entry] = (await first).exceptionList;
    expect([entry?.process?.rights, entry?.thread?.rights]).toEqual([Rights.READ, Rights.READ]);
    expect(() => entry?.process?.kill()).toThrow(/ACCESS_DENIED/);
    await run(realm, "b");
    expect((await limbo.listProcessesWaitingOnException()).exceptionList[0]).toEqual({
      info: entry?.info,
      processName: "a",
      threadName: "initial-thread",
    });
    expect([await watched(limbo), await watched(other)]).toEqual([2, 2]);
    const [koid, shorter] = [await koidIn(limbo), watched(limbo)];
    expect(await orderOf({ shorter, reply: limbo.releaseProcess(koid) })).toEqual(["reply", "shorter"]);
    expect(await shorter).toBe(1);
    await expect(limbo.retrieveException(koid)).rejects.toEqual(failure(Status.NOT_FOUND));
    expect(await watched(other)).toBe(1);
  });

  test("processes are listed and watched in the order of their koids, not of their crashes", async () => {
    const realm = await debugRealm({ older: OBEDIENT, newer: THROWING }, { runner });
    const limbo = await activeLimbo(realm);
    for (const name of ["older", "newer"]) await run(realm, name);
    tellToThrow(realm, "older");
    await realm.idle();
    const list = await held(limbo);
    expect(list.map(({ name }) => name)).toEqual(["older", "newer"]);
    const { exceptionList } = await watch(limbo);
    expect(exceptionList.map(({ info }) => info?.processKoid)).toEqual(list.map(({ processKoid }) => processKoid));
  });

  test("a retrieved process is the caller's, with full rights, and dies when its exception is closed", async () => {
    const realm = await debugRealm({ app: THROWING }, { runner });
    const limbo = await activeLimbo(realm);
    await run(realm, "app");
    const koid = await koidIn(limbo);
    await watch(limbo);
    const [shorter, reply] = [watched(limbo), limbo.retrieveException(koid)];
    expect(await orderOf({ shorter, reply })).toEqual(["reply", "shorter"]);
    const { exception, info, process, thread } = (await reply).processException;
    expect(info).toEqual({ ...koid, threadKoid: thread?.koid, type: ExceptionType.GENERAL });
    const own = await processOf(realm, "app");
    expect([process?.rights, thread?.rights]).toEqual([own.process.rights, own.thread.rights]);

    const unwoken = watch(limbo);
    await expect(limbo.retrieveException(koid)).rejects.toEqual(failure(Status.NOT_FOUND));
    await expect(limbo.releaseProcess(koid)).rejects.toEqual(failure(Status.NOT_FOUND));
    expect(await stateOf(realm, unwoken)).toBe("pending");
    expect(process?.status().exited).toBe(false);
    exception?.close();
    expect(await realm.exited("app")).toMatchObject(CRASHED);
  });

  test("a process whose name contains a filter dies at once and wakes no watcher, but one that waits already stays", async () => {
    const realm = await debugRealm({ early_dev: THROWING, devcoordinator: THROWING, process: THROWING }, { runner });
    const limbo = await activeLimbo(realm);
    await run(realm, "early_dev");
    await watch(limbo);
    await limbo.appendFilters({ filters: ["dev", "PRO", "p.*", "thread"] });
    const next = watched(limbo);
    await run(realm, "devcoordinator");
    expect(await realm.exited("devcoordinator")).toMatchObject(CRASHED);
    expect(await stateOf(realm, next)).toBe("pending");
    await run(realm, "process");
    expect(await namesIn(limbo)).toEqual(["early_dev", "process"]);
  });
});

describe.each(RUNNERS)("entering limbo from the %s runner", (runner) => {
  test("a 33rd process is not kept, and dies as usual", async () => {
    const names = Array.from({ length: 33 }, (_, index) => `app${index}`);
    // A worker is slow to start, so only the last to fit and the first not to are under the runner in question.
    const files = Object.fromEntries(names.slice(0, 31).map((name) => [`${name}.cml`, runs("app0.ts")]));
    const realm = await debugRealm(Object.fromEntries(names.map((name) => [name, THROWING])), { files, runner });
    const limbo = await activeLimbo(realm);
    for (const name of names) await run(realm, name);
    expect(await namesIn(limbo)).toEqual(names.slice(0, 32));
    expect(await watched(limbo)).toBe(32);
    expect(await realm.exited("app32")).toMatchObject(CRASHED);
    expect(messagesOf(realm, "limbo").at(-1)).toBe("app32 is not kept: limbo already holds 32 processes");
  });

  test("a second faulting thread replaces the entry, which kills the process and empties the list", async () => {
    const realm = await debugRealm({ app: THROWING }, { runner });
    const limbo = await activeLimbo(realm);
    await run(realm, "app");
    addThread((await processOf(realm, "app")).process, "second", () => Promise.reject(new Error("too")));
    expect(await realm.exited("app")).toMatchObject(CRASHED);
    expect(await held(limbo)).toEqual([]);
  });

  test.each(["stopped", "killed", "in a killed job"])(
    "a process that is %s leaves limbo, and watchers hear of it",
    async (how) => {
      const realm = await debugRealm({ app: THROWING, other: THROWING }, { runner });
      const limbo = await activeLimbo(realm);
      await run(realm, "app");
      await run(realm, "other");
      const koid = await koidIn(limbo);
      expect(await watched(limbo)).toBe(2);
      const shorter = watched(limbo);
      if (how === "stopped") await realm.stop("app");
      else if (how === "killed") (await processOf(realm, "app")).process.kill();
      else (await jobOf(realm, "app")).kill();
      expect([await shorter, await namesIn(limbo)]).toEqual([1, ["other"]]);
      await expect(limbo.retrieveException(koid)).rejects.toEqual(failure(Status.NOT_FOUND));
      await expect(limbo.releaseProcess(koid)).rejects.toEqual(failure(Status.NOT_FOUND));
    },
  );

  test.each([true, false])(
    "an exception that a nearer handler passes to Handler is kept only if limbo is active (%s)",
    async (active) => {
      const realm = await debugRealm(
        { app: `${OBEDIENT} await ctx.sleep(10n); ${THROWING}` },
        { runner, time: "manual" },
      );
      const [limbo, handler] = [realm.connect(ProcessLimbo), realm.connect(Handler)];
      await handler.isActive();
      await limbo.setActive({ active });
      await run(realm, "app");
      const channel = (await jobOf(realm, "app")).createExceptionChannel();
      await realm.advance(10n);
      if (active) expect(await held(limbo)).toEqual([]);
      const info = { processKoid: 7n, threadKoid: 8n, type: ExceptionType.GENERAL };
      await handler.onException({ exception: channel.read().handles[0] as never, info });
      if (active) expect(await held(limbo)).toEqual([{ name: "app", ...info }]);
      else expect(await realm.exited("app")).toMatchObject(CRASHED);
    },
  );

  test("an exception that a nearer handler resolves never arrives, and one that it lets go does", async () => {
    const realm = await debugRealm({ app: OBEDIENT }, { runner });
    const limbo = await activeLimbo(realm);
    await run(realm, "app");
    const nearer = (await processOf(realm, "app")).process.createExceptionChannel();
    for (const [state, kept] of [
      [ExceptionState.HANDLED, []],
      [ExceptionState.TRY_NEXT, ["app"]],
    ] as const) {
      tellToThrow(realm);
      await nearer.wait(Signals.READABLE);
      Object.assign(nearer.read().handles[0] ?? nearer, { state }).close();
      await realm.idle();
      expect(await namesIn(limbo)).toEqual(kept);
    }
  });

  test("a client that leaves with its watches pending harms nobody", async () => {
    const realm = await debugRealm({ app: THROWING }, { runner });
    const [limbo, leaver] = [await activeLimbo(realm), realm.connect(ProcessLimbo)];
    await watch(leaver);
    const abandoned = watch(leaver).catch(({ status }) => status);
    leaver[Symbol.dispose]();
    await run(realm, "app");
    expect([await abandoned, await namesIn(limbo)]).toEqual([Status.CANCELED, ["app"]]);
  });

  test("the empty filter excludes every process but one with no name", async () => {
    const realm = await debugRealm(
      { named: THROWING, nameless: `ctx.zx.processSelf().name = ""; ${THROWING}` },
      { runner },
    );
    const limbo = await activeLimbo(realm);
    await limbo.appendFilters({ filters: [""] });
    await run(realm, "named", "nameless");
    expect(await namesIn(limbo)).toEqual([""]);
    expect(await realm.exited("named")).toMatchObject(CRASHED);
  });
});

test.each([
  ["a thread's own channel", "thread", 0],
  ["a handle that cannot read names", "process", Rights.GET_PROPERTY],
  ["a handle that cannot be read", "process", Rights.READ],
] as const)("an exception from %s is refused, and limbo keeps what it has", async (_, task, lacking) => {
  const realm = await debugRealm({ kept: THROWING, app: OBEDIENT });
  const limbo = await activeLimbo(realm);
  await run(realm, "kept", "app");
  const { [task]: handle, process, thread } = await processOf(realm, "app");
  const channel = handle.duplicate(handle.rights & ~lacking).createExceptionChannel();
  tellToThrow(realm);
  await channel.wait(Signals.READABLE);
  const info = { processKoid: process.koid, threadKoid: thread.koid, type: ExceptionType.GENERAL };
  await realm.connect(Handler).onException({ exception: channel.read().handles[0] as never, info });
  await realm.idle();
  expect(messagesOf(realm, "limbo")).toContainEqual(expect.stringContaining("cannot keep a process"));
  // Once refused it travels on, and so comes again by way of the root job.
  expect([await namesIn(limbo), await watched(limbo)]).toEqual([["kept", "app"], 2]);
});

test("processes that were stopped in limbo do not use up its 32 places", async () => {
  const realm = await debugRealm({ again: THROWING, last: THROWING });
  const limbo = await activeLimbo(realm);
  for (let count = 0; count < 32; count++) {
    await run(realm, "again");
    await realm.stop("again");
  }
  await run(realm, "last");
  expect(await namesIn(limbo)).toEqual(["last"]);
});

test.each(["before", "after"])(
  "a process that is killed %s Handler gets its exception is not listed, even with no right to wait",
  async (when) => {
    const realm = await debugRealm({ app: OBEDIENT });
    const limbo = await activeLimbo(realm);
    await run(realm, "app");
    const { process, thread } = await processOf(realm, "app");
    const channel = process.duplicate(process.rights & ~Rights.WAIT).createExceptionChannel();
    tellToThrow(realm);
    await channel.wait(Signals.READABLE);
    const exception = channel.read().handles[0] as never;
    const info = { processKoid: process.koid, threadKoid: thread.koid, type: ExceptionType.GENERAL };
    if (when === "before") process.kill();
    await realm.connect(Handler).onException({ exception, info });
    expect(await namesIn(limbo)).toEqual(when === "before" ? [] : ["app"]);
    process.kill();
    expect(await namesIn(limbo)).toEqual([]);
  },
);

describe("filters", () => {
  test("are kept once each, in byte order, and removed by their whole text", async () => {
    const limbo = await activeLimbo(await debugRealm({}));
    await limbo.appendFilters({ filters: ["b", "\u{1F600}", "b", "B"] });
    await limbo.appendFilters({ filters: ["b", "\uFF21", "abc"] });
    expect(await filtersOf(limbo)).toEqual(["B", "abc", "b", "\uFF21", "\u{1F600}"]);
    await limbo.removeFilters({ filters: ["ab", "b", "absent"] });
    expect(await filtersOf(limbo)).toEqual(["B", "abc", "\uFF21", "\u{1F600}"]);
  });

  test("number at most 32, and a call that would go over adds none", async () => {
    const limbo = await activeLimbo(await debugRealm({}));
    const many = Array.from({ length: 33 }, (_, index) => `f${index}`);
    await limbo.appendFilters({ filters: many.slice(0, 31) });
    await expect(limbo.appendFilters({ filters: many.slice(31) })).rejects.toEqual(failure(Status.NO_RESOURCES));
    expect(await filtersOf(limbo)).toHaveLength(31);
    await limbo.appendFilters({ filters: many.slice(0, 32) });
    expect(await filtersOf(limbo)).toHaveLength(32);
    for (const filters of [many, ["x".repeat(33)]])
      await expect(async () => limbo.appendFilters({ filters })).rejects.toThrow(EncodeError);
  });
});
