import { ReturnCode } from "realm-runner";
import { Echo } from "realm-runner/fidl/fuchsia.examples";
import { expect, test } from "vitest";
import {
  alone,
  child,
  ECHO,
  ECHOING,
  eager,
  launchFiles,
  logOf,
  messagesOf,
  offerEcho,
  pair,
  program,
  runs,
  servesEcho,
  usesEcho,
} from "../support/realm.ts";

const SECOND = 1_000_000_000n;

test("eager children start with their parent, at any depth, and a lazy child's do not", async () => {
  const log = await logOf({
    "root.cml": { children: [eager("a"), child("b")] },
    "a.cml": { children: [eager("leaf")] },
    "b.cml": { children: [eager("leaf")] },
    "leaf.cml": runs("leaf.ts"),
    "leaf.ts": program("console.log(ctx.moniker);"),
  });
  expect(log).toEqual(["a/leaf"]);
});

test("an eager child that cannot start does not stop its siblings", async () => {
  const realm = await launchFiles({
    ...pair(ECHOING, "return 3;"),
    "root.cml": { children: [eager("missing"), eager("client")] },
  });
  expect(await realm.exited("missing")).toMatchObject({ code: 1, cause: "failed-to-start" });
  expect(await realm.exited("client")).toEqual({ code: 3, cause: "exited" });
});

test("a stopped server's calls reject, and the next connection starts it with fresh module state", async () => {
  const realm = await launchFiles({
    "root.cml": runs("main.ts", servesEcho),
    "main.ts": program("ctx.serve(Echo, { echoString: () => ({ response: String(++count) }) });", "let count = 0;"),
  });
  const first = realm.connect(Echo);
  await first.echoString({ value: "" });
  expect(await first.echoString({ value: "" })).toEqual({ response: "2" });
  await realm.stop(".");
  expect(await realm.exited(".")).toEqual({ code: 0, cause: "stopped" });
  await expect(first.echoString({ value: "" })).rejects.toThrow(/PEER_CLOSED.*the root was stopped/);
  expect(await realm.connect(Echo).echoString({ value: "" })).toEqual({ response: "1" });
});

test("a stop aborts the signal and awaits the stop handlers, and heeding the signal is no crash", async () => {
  const realm = await launchFiles(
    alone(
      'ctx.onStop(async () => { await ctx.sleep(10n); console.log("tidied"); }); await setTimeout(1e9, 0, { signal: ctx.signal, ref: false });',
      'import { setTimeout } from "node:timers/promises";',
    ),
  );
  await realm.idle();
  await realm.stop(".");
  expect([messagesOf(realm), await realm.exited(".")]).toEqual([["tidied"], { code: 0, cause: "stopped" }]);
});

test("a program that does not stop within five seconds is killed", async () => {
  const realm = await launchFiles(alone("ctx.onStop(() => new Promise(() => {})); await new Promise(() => {});"));
  await realm.idle();
  await realm.stop(".");
  expect(await realm.exited(".")).toEqual({ code: ReturnCode.SYSCALL_KILL, cause: "killed" });
  expect(realm.zx.monotonic()).toBe(5n * SECOND);
});

test("at shutdown a consumer can still use its provider, and a parent outlives its children", async () => {
  const says = "ctx.onStop(async () => { await ctx.sleep(1n); console.log(ctx.moniker); });";
  const realm = await launchFiles({
    "root.cml": runs("root.ts", {
      children: [eager("back"), eager("middle"), eager("front")],
      offer: [offerEcho("#back", "#middle"), offerEcho("#middle", "#front")],
    }),
    "back.cml": runs("server.ts", servesEcho),
    "middle.cml": runs("server.ts", { ...servesEcho, ...usesEcho }),
    "front.cml": runs("front.ts", usesEcho),
    "root.ts": program(`${says} await new Promise(() => {});`),
    "server.ts": program(says + ECHOING),
    "front.ts": program(
      'ctx.onStop(async () => console.log((await ctx.connect(Echo).echoString({ value: "front" })).response)); await new Promise(() => {});',
    ),
  });
  await realm.idle();
  await realm.destroy();
  expect(messagesOf(realm)).toEqual(["front", "middle", "back", "."]);
});

test("nothing starts again once it has been shut down", async () => {
  const realm = await launchFiles({
    ...pair(
      `console.log("server"); ${ECHOING}`,
      "ctx.onStop(async () => { await ctx.sleep(10n); console.log((await api.closed(ctx.connect(Echo))).message); }); await new Promise(() => {});",
    ),
    "root.cml": {
      children: [child("server"), eager("client")],
      offer: [{ protocol: ECHO, from: "#server", to: "#client", dependency: "weak" }],
    },
  });
  await realm.idle();
  await realm.destroy();
  expect(messagesOf(realm).at(-1)).toBe("NOT_FOUND: server has been shut down");
  expect(messagesOf(realm, "server")).toEqual([]);
});

test("destroying a realm rejects whatever the test still waits for", async () => {
  const realm = await launchFiles(pair("ctx.serve(Echo, { echoString: () => new Promise(() => {}) });", ""), {
    leaks: "ignore",
  });
  const pending = Promise.allSettled([
    realm.connect(Echo, "server").echoString({ value: "" }),
    realm.endpoints(Echo).proxy.echoString({ value: "" }),
  ]);
  await realm.destroy();
  expect((await pending).map(({ status }) => status)).toEqual(["rejected", "rejected"]);
});

test("realms that run at once share no state, and one seed gives one run", async () => {
  const clients = ["a", "b", "c"];
  const files = {
    ...pair(
      "ctx.serve(Echo, { echoString: ({ value }) => ({ response: value }) });",
      "console.log((await ctx.connect(Echo).echoString({ value: ctx.moniker + ++count })).response);",
    ),
    "root.cml": {
      children: [child("server"), ...clients.map((name) => child(name, { url: "#meta/client.cm", startup: "eager" }))],
      offer: [offerEcho("#server", "all")],
    },
  };
  files["client.ts"] += "let count = 0;";
  const logs = await Promise.all([1, 2, 3, 4, 5, 6, 1].map((seed) => logOf(files, { seed })));
  for (const log of logs) expect(log.toSorted()).toEqual(["a1", "b1", "c1"]);
  expect(logs.at(-1)).toEqual(logs[0]);
  expect(new Set(logs.map(String)).size).toBeGreaterThan(1);
});
