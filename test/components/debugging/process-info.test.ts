import { once } from "node:events";
import { join } from "node:path";
import { Worker } from "node:worker_threads";
import { close, closed, Signals, Status, ThreadState } from "realm-runner";
import { MinidumpError, ProcessInfoError } from "realm-runner/fidl/fuchsia.debugger";
import { Echo } from "realm-runner/fidl/fuchsia.examples";
import { describe, expect, test } from "vitest";
import { child, messagesOf, program, projectOf, servesEcho } from "../../support/realm.ts";
import {
  addThread,
  attachedTo,
  backtraceOf,
  byMoniker,
  codeAt,
  debugRealm,
  failure,
  launchAgent,
  OBEDIENT,
  processInfo,
  processOf,
  RUNNERS,
  run,
} from "./support.ts";

describe.each(RUNNERS)("information on %s programs", (runner) => {
  test("gives one thread at a time, of the processes that were attached at the call, and then an epitaph", async () => {
    const realm = await debugRealm({ one: OBEDIENT, two: OBEDIENT, late: OBEDIENT }, { runner });
    const agent = await launchAgent(realm, "one", "two", "late");
    for (const name of ["one", "two"]) await run(realm, name);
    const { process } = await processOf(realm, "one");
    addThread(process, "second");
    const iterator = await processInfo(realm, agent, { interest: {} });
    await run(realm, "late");
    expect(process.threadKoids()).toHaveLength(2);
    for (const thread of process.threadKoids())
      expect(await iterator.getNext()).toEqual({
        info: [{ process: process.koid, moniker: "one", thread, details: {} }],
      });
    expect(await iterator.getNext()).toMatchObject({ info: [{ moniker: "two" }] });
    expect(await iterator.getNext()).toEqual({ info: [] });
    expect((await closed(iterator)).status).toBe(Status.OK);
  });

  test("with nothing attached gives an error and then an epitaph, and its filter attaches nothing, then or later", async () => {
    const realm = await debugRealm({ app: OBEDIENT }, { runner });
    await run(realm, "app");
    const agent = await launchAgent(realm);
    const iterator = await processInfo(realm, agent, { filter: byMoniker("app") });
    await expect(iterator.getNext()).rejects.toEqual(failure(ProcessInfoError.NO_PROCESSES));
    expect((await closed(iterator)).status).toBe(Status.BAD_STATE);
    await realm.stop("app");
    await run(realm, "app");
    expect(await attachedTo(realm, agent)).toEqual([]);
  });

  test("reports threads and processes that vanish on the way, and goes on", async () => {
    const realm = await debugRealm({ one: OBEDIENT, two: OBEDIENT, three: OBEDIENT }, { runner });
    const agent = await launchAgent(realm, "one", "two", "three");
    for (const name of ["one", "two", "three"]) await run(realm, name);
    for (const name of ["one", "one", "two"]) addThread((await processOf(realm, name)).process, "further");
    const iterator = await processInfo(realm, agent, { interest: { backtrace: true } });
    await iterator.getNext();
    for (const name of ["one", "two"]) (await processOf(realm, name)).process.kill();
    for (const _ of "12") await expect(iterator.getNext()).rejects.toEqual(failure(ProcessInfoError.THREAD_GONE));
    await expect(iterator.getNext()).rejects.toEqual(failure(ProcessInfoError.PROCESS_GONE));
    expect(await iterator.getNext()).toMatchObject({ info: [{ moniker: "three" }] });
  });

  test("has a backtrace only if it is asked for, which for an idle thread says what it waits for", async () => {
    const realm = await debugRealm({ app: `${OBEDIENT} await ctx.zx.sleepUntil(api.INFINITE);` }, { runner });
    const agent = await launchAgent(realm, "app");
    await run(realm, "app");
    for (const options of [{}, { interest: { backtrace: false } }])
      expect((await (await processInfo(realm, agent, options)).getNext()).info[0]?.details).toEqual({});

    const { thread } = await processOf(realm, "app");
    const suspended = thread.wait(Signals.THREAD_SUSPENDED);
    const iterator = await processInfo(realm, agent, { interest: { backtrace: true } });
    const replies = await Promise.all([iterator.getNext(), iterator.getNext()]);
    expect(replies.map(({ info }) => info[0]?.details.backtrace?.replace(/^\{\{\{.*\n/gm, ""))).toEqual([
      "waits for a deadline that never comes\n",
      undefined,
    ]);
    await suspended;
    expect(thread.state).not.toBe(ThreadState.SUSPENDED);
  });

  test("a client that leaves with a call pending leaves the program running, and the agent too", async () => {
    const realm = await debugRealm({ app: OBEDIENT }, { runner });
    const agent = await launchAgent(realm, "app");
    await run(realm, "app");
    const iterator = await processInfo(realm, agent, { interest: { backtrace: true } });
    iterator.getNext().catch(() => {});
    close(iterator);
    await realm.idle();
    expect(await realm.connect(Echo, "app").echoString({ value: "hi" })).toEqual({ response: "hi" });
    expect(await attachedTo(realm, agent)).toEqual(["app"]);
  });
});

describe("a worker's backtrace", () => {
  test.each([
    ["spins", "function spin() { for (;;) Math.random(); }", /^(for|Math|random)/],
    ["blocks", "function spin() { ctx.zx.createEvent().waitSync(api.Signals.USER_0); }", /^waitSync/],
  ])("has its frames while it %s, and it is suspended only meanwhile", async (_, spin, where) => {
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

  test("says why it has no frames where the realm is itself on a worker, and the agent lives on", async () => {
    const folder = projectOf({
      "root.cml": { include: ["realm-runner/debug.shard.cml"], children: [child("app")] },
      "app.cml": { program: { runner: "node_worker", binary: "app.ts" }, ...servesEcho },
      "app.ts": program(OBEDIENT),
    });
    const host = new Worker(new URL("./on-a-worker.mjs", import.meta.url), { workerData: join(folder, "root.cml") });
    const [[result]] = await Promise.all([once(host, "message"), once(host, "exit")]);
    expect(result).toEqual({
      backtrace: expect.stringContaining("cannot be read: workers can be inspected only from the main thread"),
      minidumpError: MinidumpError.INTERNAL_ERROR,
    });
  });
});
