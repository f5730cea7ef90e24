import { nextEvent, ReturnCode } from "realm-runner";
import { Echo } from "realm-runner/fidl/fuchsia.examples";
import { launch } from "realm-runner/testing";
import { expect, test } from "vitest";
import {
  alone,
  child,
  ECHOING,
  eager,
  launchFiles,
  logOf,
  messagesOf,
  pair,
  program,
  runs,
  servesEcho,
  usesEcho,
} from "../support/realm.ts";

const onWorker = (binary: string, more = {}) => ({ program: { runner: "node_worker", binary }, ...more });

/** A server on the manager's thread, and a client on a worker. */
const blocking = (server: string, client: string) => ({
  ...pair(server, client),
  "client.cml": onWorker("client.ts", usesEcho),
});

test("a blocking call really blocks: no timer or promise job of its program runs meanwhile", async () => {
  const log = await logOf(
    blocking(
      "ctx.serve(Echo, { echoString: ({ value }) => ctx.sleep(5_000_000n).then(() => ({ response: value })) });",
      `setTimeout(() => console.log("timer"), 1);
       queueMicrotask(() => console.log("job"));
       console.log(ctx.connectSync(Echo).echoString({ value: "reply" }).response, ctx.zx.monotonic());
       await ctx.sleep(1n);`,
    ),
  );
  expect(log).toEqual(["reply 5000000n", "job", "timer"]);
});

test("an event neither answers nor disturbs a blocking call, and waits on the channel", async () => {
  const log = await logOf(
    blocking(
      "ctx.serve(Echo, (peer) => ({ echoString: ({ value }) => ({ response: value }), sendString: ({ value }) => peer.onString({ response: value }) }));",
      `const echo = ctx.connectSync(Echo);
       echo.sendString({ value: "hi" });
       console.log(echo.echoString({ value: "hello" }).response);
       const channel = api.unbind(echo);
       console.log(channel.waitSync(api.Signals.READABLE, 0n) & api.Signals.READABLE);
       console.log(api.nextEventSync(api.bindSync(Echo, channel)));`,
    ),
  );
  expect(log).toEqual(["hello", "1", "{ name: 'onString', payload: { response: 'hi' } }"]);
});

test("each blocking call has its own deadline, and a late reply is not taken for the next", async () => {
  const log = await logOf(
    blocking(
      "ctx.serve(Echo, { echoString: ({ value }) => ctx.sleep(10n).then(() => ({ response: value })) });",
      `const echo = ctx.connectSync(Echo);
       const status = (call) => { try { call(); } catch (error) { return api.statusName(error.status); } };
       console.log(status(() => api.withDeadline(echo, 5n).echoString({ value: "late" })));
       console.log(echo.echoString({ value: "next" }).response, status(() => api.nextEventSync(echo, { deadline: 99n })));`,
    ),
  );
  expect(log).toEqual(["TIMED_OUT", "next TIMED_OUT"]);
});

test("the blocking client alone gets the epitaph, and exits 1 without a response", async () => {
  await using realm = await launch("builtin:echo_client_sync");
  expect((await realm.exited(".")).code).toBe(1);
  expect(realm.logs().filter(({ severity }) => severity === "error")).toMatchObject([
    { message: expect.stringMatching(/^NOT_FOUND/) },
  ]);
  expect(messagesOf(realm).join()).not.toContain("Got response");
});

test("a program on the manager's thread that tries to block is told which runner it needs", async () => {
  const realm = await launchFiles(alone("ctx.connectSync(Echo);"));
  expect((await realm.exited(".")).message).toContain('use the "node_worker" runner');
});

test.each(["virtual", "real"] as const)(
  "on %s time a busy loop is killed at the stop timeout, while its siblings run on",
  async (time) => {
    const realm = await launchFiles(
      {
        "root.cml": {
          children: [child("server"), child("spinner", { startup: "eager", environment: "#quick" })],
          environments: [{ name: "quick", extends: "realm", __stop_timeout_ms: 50 }],
        },
        "server.cml": runs("server.ts", servesEcho),
        "spinner.cml": onWorker("spinner.ts", servesEcho),
        "server.ts": program(ECHOING),
        "spinner.ts": program(
          'ctx.serve(Echo, (peer) => ({ sendString() { peer.onString({ response: "spinning" }); for (;;); } }));',
        ),
      },
      { time },
    );
    const spinner = realm.connect(Echo, "spinner");
    spinner.sendString({ value: "" });
    await nextEvent(spinner, "onString");
    expect(await realm.connect(Echo, "server").echoString({ value: "alive" })).toEqual({ response: "alive" });
    await realm.stop("spinner");
    expect(await realm.exited("spinner")).toEqual({ code: ReturnCode.SYSCALL_KILL, cause: "killed" });
  },
);

test("a stand-in can be put on a worker by its entry, and its thread ends with it", async () => {
  const threads = () => (process.report.getReport() as { workers: unknown[] }).workers.length;
  const before = threads();
  const realm = await launchFiles({
    "root.cml": { children: [eager("a")] },
    "a.cml": { program: { runner: "elf", binary: "bin/a" }, ...servesEcho },
    "realm.config.json5": { programs: { "bin/a": { module: "a.ts", runner: "node_worker" } } },
    "a.ts": program(`console.log(isMainThread); ${ECHOING}`, 'import { isMainThread } from "node:worker_threads";'),
  });
  await realm.idle();
  expect([messagesOf(realm), threads()]).toEqual([["false"], before + 1]);
  await realm.destroy();
  expect(threads()).toBe(before);
});

test("a worker's messages arrive whole and in order, whether it sends, calls or blocks", async () => {
  const log = await logOf(
    blocking(
      `const seen = [];
       ctx.serve(Echo, {
         sendString: ({ value }) => void seen.push(value),
         echoString: ({ value }) => ({ response: [...seen.splice(0), value].join() }),
       });`,
      `for (const echo of [ctx.connect(Echo), ctx.connectSync(Echo)]) {
         let right = 0;
         for (let call = 0; call < 300; call++) {
           echo.sendString({ value: "€" + call });
           if (call % 50 === 0) await ctx.sleep(1n);
           right += (await echo.echoString({ value: "ÿ" })).response === "€" + call + ",ÿ";
         }
         console.log(right);
       }`,
    ),
  );
  expect(log).toEqual(["300", "300"]);
});
