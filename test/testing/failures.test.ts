import assert from "node:assert";
import { scrypt } from "node:crypto";
import { readFile } from "node:fs/promises";
import { promisify } from "node:util";
import { gzip } from "node:zlib";
import { nextEvent, type Program, ReturnCode } from "realm-runner";
import { Echo } from "realm-runner/fidl/fuchsia.examples";
import { launch, RealmBuilder, RealmError } from "realm-runner/testing";
import { expect, onTestFinished, test, vi } from "vitest";
import { never, realmOf, serving } from "./support.ts";

const echoing = serving((value) => value);
const caught = (promise: Promise<unknown>) =>
  promise.then(
    () => expect.unreachable("it succeeded"),
    (error) => error,
  );

test.each([
  ["vitest", () => expect(1).toBe(2)],
  ["node:assert", () => assert.strictEqual(1, 2)],
])("an assertion of %s that fails in a mock fails the test, with the log, broken routes and seed", async (_, check) => {
  const realm = await launch("realms/broken_route.cml", {
    seed: 7,
    mocks: {
      echo_client: (ctx) => {
        ctx.log.info("before");
        check();
      },
    },
  });
  await realm.exited("echo_client");
  const error = await caught(realm.destroy());
  expect(error).toBeInstanceOf(RealmError);
  expect(error.message).toMatch(
    /^an assertion failed in the mock echo_client.*Broken routes \(1\).*fix: add to "offer" in \S*broken_route\.cml: .*\[echo_client\]\[\]\[I\] before.*Seed: 7$/s,
  );
  expect([error.seed, error.cause.name, error.logs[0].message, error.brokenRoutes[0].moniker]).toEqual([
    7,
    "AssertionError",
    "before",
    "echo_client",
  ]);
  await realm.destroy();
});

test("a crash fails the test unless the test has seen it, expected it or caused it", async () => {
  const crashing = () => realmOf(echoing, { bad: () => Promise.reject(new Error("boom")) });
  const [unseen, seen, expected, caused] = await Promise.all([
    crashing(),
    crashing(),
    crashing(),
    realmOf(echoing, { bad: never }),
  ]);
  expected.expectCrash("bad");
  await caused.crash("bad");
  expect((await seen.exited("bad")).code).toBe(ReturnCode.EXCEPTION_KILL);
  await Promise.all([unseen.idle(), expected.idle()]);
  await Promise.all([seen.destroy(), expected.destroy(), caused.destroy()]);
  await expect(unseen.destroy()).rejects.toThrow("bad crashed, and the test did not expect it to: Error: boom");
});

test("teardown warns of the handles that the test left open, or fails if told to, and proxies are no leak", async () => {
  const warn = vi.spyOn(console, "warn").mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  const [warned, failed] = await Promise.all([realmOf(echoing), realmOf(echoing, {}, { leaks: "fail" })]);
  for (const realm of [warned, failed]) {
    realm.connect(Echo);
    await realm.connect(Echo).echoString({ value: "" });
    realm.zx.createEventPair();
    realm.zx.createVmo(1);
  }
  await warned.destroy();
  expect(warn.mock.calls).toEqual([[expect.stringContaining("2 eventpair, 1 vmo")]]);
  await expect(failed.destroy()).rejects.toThrow(/left handles open in its realm: 2 eventpair, 1 vmo\n/);
});

test("a wait that can never end rejects with who waits for whom", async () => {
  await using realm = await realmOf(serving(never), {
    client: async (ctx) => void (await ctx.connect(Echo).echoString({ value: "" })),
  });
  const waits = [
    realm.exited("client"),
    realm.connect(Echo).echoString({ value: "" }),
    nextEvent(realm.connect(Echo), "onString"),
  ];
  const errors = await Promise.all(waits.map(caught));
  expect(errors.every((error) => error instanceof RealmError)).toBe(true);
  expect(errors[0].message.split("\n\n")[0].split("\n").slice(1).toSorted()).toEqual([
    "  client waits for the reply to fuchsia.examples/Echo.EchoString from server",
    "  the test waits for client to exit",
    "  the test waits for the event fuchsia.examples/Echo.OnString from server",
    "  the test waits for the reply to fuchsia.examples/Echo.EchoString from server",
  ]);
});

test("a client whose provider never gets as far as serving is said to wait for that provider", async () => {
  await using realm = await realmOf(never, {
    client: async (ctx) => void (await ctx.connect(Echo).echoString({ value: "" })),
  });
  await expect(realm.exited("client")).rejects.toThrow(/client waits for .* server to serve "fuchsia.examples.Echo"/);
});

test("a wait on storage or on a resolver that never answers rejects too", async () => {
  const builder = new RealmBuilder();
  builder.addLocalChild("mute", never);
  builder
    .addEnvironment({ name: "env", extends: "realm", resolvers: [{ resolver: "r", from: "#mute", scheme: "mine" }] })
    .addCapability({ storage: "data", from: "#mute", backing_dir: "d", storage_id: "static_instance_id_or_moniker" })
    .addRoute({
      capabilities: [{ storage: "data", path: "/d" }],
      from: "self",
      to: builder.addLocalChild("user", never),
    })
    .addChild("far", "mine://far", { environment: "env" });
  await using realm = await builder.build();
  await expect(realm.exited("far/child")).rejects.toThrow("the test waits for far/child to be resolved");
  await expect((await realm.storage("user")).read("f")).rejects.toThrow("would never end");
});

test("a call may hang while the test idles the realm, pauses or does I/O, and may be left hanging at the end", async () => {
  const answers: ((value: string) => void)[] = [];
  await using realm = await realmOf(serving(() => new Promise((resolve) => answers.push(resolve))));
  const echo = realm.connect(Echo);
  const hanging = echo.echoString({ value: "" });
  await realm.idle();
  await new Promise((resolve) => setTimeout(resolve, 80));
  await readFile("package.json");
  answers[0]?.("at last");
  expect(await hanging).toEqual({ response: "at last" });
  void echo.echoString({ value: "never awaited" });
  await realm.idle();
});

test("neither virtual time nor the watchdog runs ahead of a component's crypto and zlib work", async () => {
  const slow = async () => {
    await promisify(gzip)(Buffer.alloc(1 << 22));
    await promisify(scrypt)("a", "b", 8);
    return String(performance.now());
  };
  await using realm = await realmOf(serving(slow), { sleeper: (ctx) => ctx.sleep(1_000_000n) });
  expect(await realm.connect(Echo).echoString({ value: "" })).toEqual({ response: "0" });
});

test("a realm that never comes to rest hits its step budget, and can still be used and destroyed", async () => {
  const ticking = () => new Promise<void>(() => setInterval(() => {}, 1000));
  await using realm = await realmOf(echoing, { ticking }, { stepBudget: 500 });
  await expect(realm.idle()).rejects.toThrow(/step budget of 500 turns.*the test waits for the realm to be idle/s);
  const echo = realm.connect(Echo);
  for (let call = 0; call < 500; call++) await echo.echoString({ value: "each wait has its own budget" });
});

test("components that keep each other busy on manual time are not blamed on a timer", async () => {
  const chatty: Program = async (ctx) => {
    for (const echo = ctx.connect(Echo); ; ) await echo.echoString({ value: "" });
  };
  await using realm = await realmOf(echoing, { chatty }, { stepBudget: 100, time: "manual" });
  const { message } = await caught(realm.idle());
  expect(message).toContain("keeping each other busy");
  expect(message).not.toContain("timer");
});

test("a realm that a reboot has ended says why", async () => {
  const builder = new RealmBuilder();
  const vital = builder.addLocalChild("vital", () => 3, { startup: "eager", onTerminate: "reboot" });
  await using realm = await builder.build();
  await realm.exited(vital);
  await realm.destroy();
  expect(() => realm.connect(Echo)).toThrow('destroyed: vital has on_terminate: "reboot", and ended with code 3');
});

test("a realm that has been destroyed says so", async () => {
  const realm = await realmOf(echoing);
  await realm.destroy();
  expect(() => realm.connect(Echo)).toThrow("the realm has been destroyed");
  await expect(realm.start("server")).rejects.toThrow("the realm has been destroyed");
});
