import { closed, ExceptionState, ExceptionType, ReturnCode, Rights, Status, ThreadState } from "realm-runner";
import { Echo } from "realm-runner/fidl/fuchsia.examples";
import { describe, expect, test } from "vitest";
import { messagesOf } from "../../support/realm.ts";
import {
  activeLimbo,
  CRASHED,
  debugRealm,
  held,
  koidIn,
  namesIn,
  OBEDIENT,
  processOf,
  RUNNERS,
  run,
  stateOf,
  THROWING,
} from "./support.ts";

const REVOKED = "const { proxy, revoke } = Proxy.revocable({}, {}); revoke();";

describe.each(RUNNERS)("under the %s runner", (runner) => {
  test.each([
    ["an uncaught throw", THROWING, ExceptionType.GENERAL],
    ["a throw in a timer", "setTimeout(() => { null.x; }, 5); await new Promise(() => {});", ExceptionType.GENERAL],
    ["an unhandled rejection", 'Promise.reject(new Error("no")); await new Promise(() => {});', ExceptionType.GENERAL],
    ["a thrown non-Error", "throw 42n;", ExceptionType.GENERAL],
    ["a thrown value that cannot be looked at", `${REVOKED} throw proxy;`, ExceptionType.GENERAL],
    [
      "such a value in a timer",
      `${REVOKED} setTimeout(() => { throw proxy; }); await new Promise(() => {});`,
      ExceptionType.GENERAL,
    ],
    [
      "such a value as a rejection",
      `${REVOKED} Promise.reject(proxy); await new Promise(() => {});`,
      ExceptionType.GENERAL,
    ],
    ["such a value while the module loads", `${REVOKED} throw proxy; export default () => {};`, ExceptionType.GENERAL],
    ["an exception of no known type", "await ctx.zx.raiseException({ type: 5 });", ExceptionType.GENERAL],
    ["a stack overflow", "const down = () => down() + 1; down();", ExceptionType.GENERAL],
    ["a crash while the module loads", `${THROWING} export default () => {};`, ExceptionType.GENERAL],
    ["debugTrap()", 'api.debugTrap(); ctx.log.info("after");', ExceptionType.SW_BREAKPOINT],
  ])("%s waits in limbo, and dies with -1028 when it is released", async (_, body, type) => {
    const realm = await debugRealm({ app: body }, { runner });
    const limbo = await activeLimbo(realm);
    await run(realm, "app");
    expect(await held(limbo)).toMatchObject([{ name: "app", type }]);
    const { process, thread } = await processOf(realm, "app");
    expect([process.status().exited, thread.state]).toEqual([false, ThreadState.BLOCKED_EXCEPTION]);
    await limbo.releaseProcess({ processKoid: process.koid });
    expect(await realm.exited("app")).toMatchObject(CRASHED);
    expect(messagesOf(realm, "app")).toHaveLength(1);
  });

  test("a held process gets no messages or timers and keeps its channels open, while time goes on", async () => {
    const realm = await debugRealm(
      { app: `setTimeout(() => ctx.log.info("tick"), 1000); ${OBEDIENT}` },
      { runner, time: "manual" },
    );
    const limbo = await activeLimbo(realm);
    const echo = realm.connect(Echo, "app");
    const calls = Promise.any([echo.echoString({ value: "throw" }), echo.echoString({ value: "hello" })]);
    calls.catch(() => {});
    await realm.advance(60_000_000_000n);
    expect(await stateOf(realm, Promise.race([calls, closed(echo)]))).toBe("pending");
    expect(messagesOf(realm, "app")).not.toContain("tick");
    await limbo.releaseProcess(await koidIn(limbo));
    expect((await closed(echo)).message).toContain("app crashed: Error: told to");
  });

  test("a retrieved exception that is marked handled lets the program go on", async () => {
    const realm = await debugRealm({ app: OBEDIENT }, { runner });
    const limbo = await activeLimbo(realm);
    const echo = realm.connect(Echo, "app");
    await stateOf(realm, echo.echoString({ value: "throw" }));
    const { exception } = (await limbo.retrieveException(await koidIn(limbo))).processException;
    Object.assign(exception ?? {}, { state: ExceptionState.HANDLED }).close?.();
    expect(await echo.echoString({ value: "again" })).toEqual({ response: "again" });
    expect(await namesIn(limbo)).toEqual([]);
  });

  test("a crash while it stops is held, until the stop's time runs out", async () => {
    const realm = await debugRealm({ app: `ctx.onStop(() => { ${THROWING} }); ${OBEDIENT}` }, { runner });
    const limbo = await activeLimbo(realm);
    await run(realm, "app");
    await limbo.watchProcessesWaitingOnException();
    const [crash, stop] = [limbo.watchProcessesWaitingOnException(), realm.stop("app")];
    expect((await crash).exceptionList).toHaveLength(1);
    await stop;
    expect(await namesIn(limbo)).toEqual([]);
  });

  test("a held process never times out, and exits as killed if it is killed", async () => {
    const realm = await debugRealm({ app: THROWING }, { runner });
    const limbo = await activeLimbo(realm);
    await run(realm, "app");
    await realm.zx.sleepUntil(3_600_000_000_000n);
    expect(await namesIn(limbo)).toEqual(["app"]);
    (await processOf(realm, "app")).process.kill();
    expect(await realm.exited("app")).toMatchObject({ code: ReturnCode.SYSCALL_KILL });
    expect(await namesIn(limbo)).toEqual([]);
  });

  test("shutdown ends what is held, and what crashes on the way, with no stop timeout", async () => {
    const realm = await debugRealm(
      { app: THROWING, late: `ctx.onStop(() => { ${THROWING} }); ${OBEDIENT}` },
      { runner },
    );
    await activeLimbo(realm);
    await run(realm, "app", "late");
    await realm.destroy();
    expect(messagesOf(realm).join()).not.toContain("did not stop");
  });

  test("a rejection that gets its handler late is not a crash", async () => {
    const body = `const fails = async () => { ${THROWING} };
      const early = fails(); early.catch(() => ctx.log.info("caught"));
      Promise.reject(new Error("b")).catch(() => ctx.log.info("caught"));
      new Promise(() => { ${THROWING} }).catch(() => ctx.log.info("caught"));
      debugger; await ctx.sleep(1n);`;
    const realm = await debugRealm({ app: body }, { runner });
    await activeLimbo(realm);
    await realm.start("app");
    expect(await realm.exited("app")).toMatchObject({ code: 0 });
    expect(messagesOf(realm, "app")).toEqual(["caught", "caught", "caught"]);
  });

  test("an idle thread has no frames, and says what it waits for", async () => {
    const realm = await debugRealm({ app: `${OBEDIENT} await ctx.zx.sleepUntil(api.INFINITE);` }, { runner });
    await run(realm, "app");
    const { thread } = await processOf(realm, "app");
    expect(await thread.readStack()).toEqual({ frames: [], waits: ["a deadline that never comes"] });
    expect(await realm.connect(Echo, "app").echoString({ value: "hi" })).toEqual({ response: "hi" });
  });

  test("stacks, modules and the inspector each need their rights", async () => {
    const realm = await debugRealm({ app: OBEDIENT }, { runner });
    await run(realm, "app");
    const { process, thread } = await processOf(realm, "app");
    const denied = expect.objectContaining({ status: Status.ACCESS_DENIED });
    expect(process.duplicate(Rights.INSPECT).modules()).toMatchObject([{ name: expect.stringMatching(/app\.ts$/) }]);
    expect(() => process.duplicate(Rights.READ).modules()).toThrow(denied);
    await expect(thread.duplicate(Rights.READ).readStack()).rejects.toThrow(denied);
    expect(() => process.duplicate(Rights.READ | Rights.INSPECT).openInspector(() => {})).toThrow(denied);
  });
});

describe("a worker", () => {
  const localsOf = async (body: string) => {
    const realm = await debugRealm({ app: body }, { runner: "node_worker" });
    await activeLimbo(realm);
    await run(realm, "app");
    const { frames } = await (await processOf(realm, "app")).thread.readStack({ locals: true });
    const values = frames.map(({ locals = [] }) => Object.fromEntries(locals.map(({ name, value }) => [name, value])));
    return { realm, values };
  };

  test.each([
    ["a throw", THROWING],
    ["an error that the engine raises", "order.missing.field;"],
  ])("is held at %s itself, with its locals, before any finally block", async (_, fault) => {
    const { realm, values } = await localsOf(`
      function check(order, count) { const label = "n" + count; ${fault} return label; }
      async function middle(list) { return check({ item: "tea" }, list.length); }
      try { await middle([1, 2]); } finally { ctx.log.info("unwound"); }`);
    expect(values.slice(0, 2)).toEqual([{ order: '{ item: "tea" }', count: "2", label: '"n2"' }, { list: "[1, 2]" }]);
    expect(messagesOf(realm, "app")).not.toContain("unwound");
  });

  test("keeps the locals of a throw that V8 could only predict to be uncaught", async () => {
    const { values } = await localsOf(
      `async function late(count) { ${THROWING} } late(7); await new Promise(() => {});`,
    );
    expect(values[0]).toEqual({ count: "7" });
  });

  test("that was running before limbo became active is held at its throw too", async () => {
    const realm = await debugRealm({ app: OBEDIENT }, { runner: "node_worker" });
    await run(realm, "app");
    await activeLimbo(realm);
    await stateOf(realm, realm.connect(Echo, "app").echoString({ value: "throw" }));
    const { frames } = await (await processOf(realm, "app")).thread.readStack({ locals: true });
    expect(frames[0]?.locals).toEqual([{ name: "value", value: '"throw"' }]);
  });

  test("can have its stack read again and again, while it answers calls", async () => {
    const realm = await debugRealm({ app: OBEDIENT }, { runner: "node_worker" });
    await run(realm, "app");
    const [{ thread }, echo] = [await processOf(realm, "app"), realm.connect(Echo, "app")];
    for (let count = 0; count < 40; count++) {
      const [reply] = await Promise.all([
        echo.echoString({ value: `${count}` }),
        thread.readStack(),
        thread.readStack(),
      ]);
      expect(reply).toEqual({ response: `${count}` });
    }
  });

  test("can have its stack read while it enters functions that make closures", async () => {
    // Each function is new, so it runs in the interpreter, which is interrupted as a function is entered.
    const entering = `for (let count = 0; ; count++) {
      const close = new Function("a", "const kept = a + " + count + "; return () => kept;");
      for (let call = 0; call < 50; call++) close(call);
    }`;
    const realm = await debugRealm({ app: entering }, { runner: "node_worker", time: "real" });
    await realm.start("app");
    const { process, thread } = await processOf(realm, "app");
    await expect.poll(async () => (await thread.readStack()).frames.length, { timeout: 30_000 }).toBeGreaterThan(0);
    for (let count = 0; count < 60; count++) expect((await thread.readStack()).frames).not.toEqual([]);
    process.kill();
  });

  test("that blocks can be killed at any moment of a reading of its stack", async () => {
    const realm = await debugRealm(
      { app: "ctx.zx.createEvent().waitSync(api.Signals.USER_0);" },
      { runner: "node_worker" },
    );
    await activeLimbo(realm);
    for (const delay of [0, 1, 2, 3]) {
      await run(realm, "app");
      const { process, thread } = await processOf(realm, "app");
      const reading = thread.readStack({ locals: true }).catch(() => {});
      await new Promise((resolve) => setTimeout(resolve, delay));
      process.kill();
      await reading;
      expect(await realm.exited("app")).toMatchObject({ code: ReturnCode.SYSCALL_KILL });
    }
  });

  test("lends its inspector to one debugger at a time, and runs on when that one leaves", async () => {
    const realm = await debugRealm(
      { app: OBEDIENT.replace("if (value", "debugger; if (value") },
      { runner: "node_worker" },
    );
    await run(realm, "app");
    const { process } = await processOf(realm, "app");
    const { promise: paused, resolve } = withResolvers();
    const inspector = process.openInspector(({ method, params }) => method === "Debugger.paused" && resolve(params));
    expect(() => process.openInspector(() => {})).toThrow(expect.objectContaining({ status: Status.ALREADY_BOUND }));
    await expect(inspector.post("No.such")).rejects.toThrow(/wasn't found/);
    const reply = realm.connect(Echo, "app").echoString({ value: "hi" });
    const { callFrameId } = (await paused).callFrames[0];
    const answer = await inspector.post("Debugger.evaluateOnCallFrame", { callFrameId, expression: "value + '!'" });
    expect(answer).toMatchObject({ result: { value: "hi!" } });
    inspector.close();
    expect(await reply).toEqual({ response: "hi" });
  });
});

test("a program on the manager's thread has no inspector, and the refusal says what it needs", async () => {
  const realm = await debugRealm({ app: OBEDIENT });
  await run(realm, "app");
  const { process } = await processOf(realm, "app");
  expect(() => process.openInspector(() => {})).toThrow(/needs --isolate/);
});

function withResolvers() {
  let resolve = (_: unknown) => {};
  const promise = new Promise<{ callFrames: [{ callFrameId: string }] }>((settle) => {
    resolve = settle as typeof resolve;
  });
  return { promise, resolve };
}
