import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import {
  bind,
  close,
  closed,
  createEnds,
  events,
  fail,
  HangingGet,
  MethodError,
  nextEvent,
  onEvents,
  onUnknown,
  Rights,
  requests,
  Signals,
  Status,
  serve,
  unbind,
  withDeadline,
} from "realm-runner";
import { expect, test } from "vitest";
import { Kernel } from "../../../runner/kernel/index.ts";
import { realm } from "../../support/command.ts";

const SOURCE = `library test.bindings;
using zx;
type Fault = strict enum { FULL = 1; };
open protocol Store {
    strict Get(struct { key string:8; }) -> (struct { value uint64; }) error Fault;
    flexible Ping() -> ();
    strict Put(resource struct { event zx.Handle:<EVENTPAIR, zx.Rights.WAIT | zx.Rights.TRANSFER>; });
    strict Lend() -> (resource struct { event zx.Handle:EVENTPAIR; });
    strict Watch() -> (struct { level int32; });
    strict -> OnA(struct { n uint8; });
    flexible -> OnB();
};
closed protocol Awkward {
    strict Then() -> (struct { then bool; });
    strict ToString() -> ();
    strict Close() -> ();
};
open protocol Grown { @optional_handler flexible Added() -> (); strict Ping() -> (); };
open protocol Open {};
ajar protocol Ajar {};
closed protocol Closed {};
open protocol Newer {
    flexible OneWay(resource struct { event zx.Handle:EVENTPAIR; });
    flexible TwoWay() -> ();
    strict Strict();
    flexible -> OnNew();
    strict -> OnStrict();
};`;

const folder = mkdtempSync(join(tmpdir(), "realm-test-"));
writeFileSync(join(folder, "test.fidl"), SOURCE);
await realm(["fidl", "gen", "test.fidl", "-o", "."], { cwd: folder });
const lib = await import(join(folder, "test.bindings.ts"));
rmSync(folder, { recursive: true });
const { Store, Fault, Awkward, Newer } = lib;

function connection(protocol = Store) {
  const kernel = new Kernel({ time: "virtual" });
  const warnings: string[] = [];
  const zx = kernel.startHostProcess("test", { onDebugWrite: (text) => warnings.push(text) });
  const { client, server } = createEnds(zx, protocol);
  return { zx, warnings, server, proxy: bind(protocol, client), idle: () => kernel.scheduler.idle() };
}

const never = () => new Promise(() => {});

test("a declared error rejects with MethodError and leaves the connection good", async () => {
  const { proxy, server } = connection();
  serve(Store, server, { get: ({ key }) => (key === "a" ? { value: 1n } : fail(Fault.FULL)), ping() {} });
  const error = await proxy.get({ key: "b" }).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(MethodError);
  expect(error).toMatchObject({ error: Fault.FULL, message: "test.bindings/Store.Get failed with FULL (1)" });
  expect([await proxy.get({ key: "a" }), await proxy.ping()]).toEqual([{ value: 1n }, undefined]);
});

test("a flexible method whose optional handler is left out is unknown, and the connection stays good", async () => {
  const { proxy, server } = connection(lib.Grown);
  serve(lib.Grown, server, { ping() {} });
  await expect(proxy.added()).rejects.toMatchObject({ status: Status.NOT_SUPPORTED });
  expect(await proxy.ping()).toBeUndefined();
  const other = connection(lib.Grown);
  serve(lib.Grown, other.server, { added() {} });
  expect(await other.proxy.added()).toBeUndefined();
});

test("a strict method that the server has never heard of closes the connection, and the error names the protocol", async () => {
  const { proxy, server } = connection();
  serve({ ...Store, methods: {} }, server, {});
  await expect(proxy.get({ key: "a" })).rejects.toThrow(/this copy of test.bindings\/Store; the peer may have a newer/);
});

test("replies find their calls in any order", async () => {
  const { zx, proxy, server } = connection();
  serve(Store, server, { get: ({ key }) => zx.sleepUntil(BigInt(key)).then(() => ({ value: BigInt(key) })) });
  expect(await Promise.all(["30", "10", "20"].map((key) => proxy.get({ key })))).toEqual([
    { value: 30n },
    { value: 10n },
    { value: 20n },
  ]);
});

test("an epitaph rejects every pending and later call with its status, after the replies before it", async () => {
  const { proxy, server } = connection();
  serve(Store, server, (peer) => ({
    ping() {},
    watch: never,
    lend: () => new Promise(() => close(peer, Status.UNAVAILABLE, "gone fishing")),
  }));
  const outcomes = await Promise.allSettled([proxy.ping(), proxy.watch(), proxy.lend()]);
  const reason = { name: "ZxError", status: Status.UNAVAILABLE, message: expect.stringContaining("gone fishing") };
  expect(outcomes).toMatchObject([{ status: "fulfilled" }, { reason }, { reason }]);
  await expect(proxy.ping()).rejects.toMatchObject(reason);
  expect(await closed(proxy)).toMatchObject(reason);
});

test("closing a proxy cancels its calls, and its server hears of it", async () => {
  const { zx, proxy, server } = connection();
  const peer = serve(Store, server, { watch: never });
  const pending = proxy.watch();
  close(proxy);
  await expect(pending).rejects.toMatchObject({ status: Status.CANCELED });
  expect(() => proxy.put({ event: zx.createEventPair()[0] })).toThrow("the proxy was closed");
  expect((await closed(peer)).status).toBe(Status.PEER_CLOSED);
});

test("a handle arrives with the declared rights, and one that is sent to nobody is closed", async () => {
  const { zx, proxy, server, idle } = connection();
  const rights: number[] = [];
  const peer = serve(Store, server, { put: ({ event }) => rights.push(event.rights) });
  proxy.put({ event: zx.createEventPair()[0] });
  await idle();
  expect(rights).toEqual([Rights.WAIT | Rights.TRANSFER]);
  expect(() => proxy.put({ event: zx.createEvent() })).toThrow(/cannot encode .*event/);

  close(peer);
  await closed(proxy);
  const [kept, event] = zx.createEventPair();
  proxy.put({ event });
  expect(await kept.wait(Signals.PEER_CLOSED)).toBe(Signals.PEER_CLOSED);
});

test("a call times out at its own deadline, and its late reply is dropped with its handles", async () => {
  const { zx, proxy, server } = connection();
  const [kept, event] = zx.createEventPair();
  serve(Store, server, { lend: () => zx.sleepUntil(50n).then(() => ({ event })), ping() {} });
  await expect(withDeadline(proxy, 10n).lend()).rejects.toMatchObject({ status: Status.TIMED_OUT });
  expect(zx.monotonic()).toBe(10n);
  await kept.wait(Signals.PEER_CLOSED);
  expect(await withDeadline(proxy, 60n).ping()).toBeUndefined();
});

test("events wait for their reader, by name, by handler or as a stream", async () => {
  const { proxy, server, idle } = connection();
  const peer = serve(Store, server, { ping() {} });
  peer.onA({ n: 1 });
  peer.onB();
  peer.onA({ n: 2 });
  expect(await nextEvent(proxy, "onB")).toBeUndefined();
  const waiting = nextEvent(proxy, "onB", { deadline: 5n });
  await proxy.ping();
  await expect(waiting).rejects.toMatchObject({ status: Status.TIMED_OUT });

  const handled: number[] = [];
  onEvents(proxy, { onA: ({ n }) => handled.push(n) });
  peer.onB();
  close(peer);
  await idle();
  const streamed = [];
  for await (const event of events(proxy)) streamed.push(event);
  expect([handled, streamed]).toEqual([[1, 2], [{ name: "onB", payload: undefined }]]);
  await expect(nextEvent(proxy, "onC")).rejects.toThrow('no event "onC"; it has onA, onB');
});

test("an unbound proxy gives back its channel, which works again elsewhere", async () => {
  const { proxy, server } = connection();
  serve(Store, server, { ping() {} });
  const pending = proxy.ping();
  expect(() => unbind(proxy)).toThrow("BAD_STATE");
  await pending;
  await bind(Store, unbind(proxy)).ping();
  await expect(proxy.ping()).rejects.toThrow("the proxy was unbound");
});

test("a server can be a stream of tagged requests, each answered once", async () => {
  const { proxy, server } = connection();
  const replies = Promise.allSettled([proxy.get({ key: "k" }), proxy.ping()]);
  const seen = [];
  for await (const request of requests(Store, server)) {
    seen.push([request.fidlName, request.payload]);
    if (request.method !== "get") break;
    request.responder.send({ value: 9n });
    expect(() => request.responder.send({ value: 9n })).toThrow("already been answered");
  }
  expect(seen).toEqual([
    ["Get", { key: "k" }],
    ["Ping", undefined],
  ]);
  expect(await replies).toMatchObject([{ value: { value: 9n } }, { reason: { status: Status.PEER_CLOSED } }]);
});

test("a hanging get answers at once, then on each change, and refuses a second watcher", async () => {
  const { proxy, server, idle } = connection();
  const level = new HangingGet({ level: 1 });
  serve(Store, server, (peer) => ({ watch: level.handlerFor(peer) }));
  expect(await proxy.watch()).toEqual({ level: 1 });
  const hanging = proxy.watch();
  await idle();
  for (const next of [2, 3, 4]) level.set({ level: next });
  expect([await hanging, await proxy.watch()]).toEqual([{ level: 2 }, { level: 4 }]);
  await expect(Promise.all([proxy.watch(), proxy.watch()])).rejects.toMatchObject({ status: Status.BAD_STATE });
});

test("methods named after a promise's, an object's or a helper's work, and a class can serve them", async () => {
  const { proxy, server } = connection(Awkward);
  class Handlers {
    #answer = true;
    then_() {
      // biome-ignore lint/suspicious/noThenProperty: that is the field's name
      return { then: this.#answer };
    }
    close() {}
  }
  serve(Awkward, server, new Handlers());
  const awaited = await proxy;
  expect([(await awaited.then_()).then, await awaited.close()]).toEqual([true, undefined]);
  const inherited = Object.keys(Awkward.methods).find((key) => key.startsWith("toString")) ?? "";
  await expect(awaited[inherited]()).rejects.toThrow("has no handler");
});

test.each([
  [
    "a reply of the wrong type",
    { watch: () => ({ level: "high" }) },
    /Store\.Watch was not sent: cannot encode .*level/,
  ],
  ["fail() with no declared error", { watch: () => fail(1) }, /declares no error/],
])("%s closes the connection, and both sides learn why", async (_, handlers, reason) => {
  const { proxy, server, warnings } = connection();
  serve(Store, server, handlers);
  await expect(proxy.watch()).rejects.toThrow(reason);
  expect(warnings).toEqual([expect.stringMatching(reason)]);
});

test.each([
  ["Open", "oneWay", "tolerated"],
  ["Open", "twoWay", "tolerated"],
  ["Open", "strict", "closed"],
  ["Ajar", "oneWay", "tolerated"],
  ["Ajar", "twoWay", "closed"],
  ["Closed", "oneWay", "closed"],
])("a server that is %s finds the unknown method %s %s", async (older, method, expected) => {
  const { zx, proxy, server, idle } = connection(Newer);
  const peer = serve(lib[older], server, {});
  const outcomes: string[] = [];
  onUnknown(peer, ({ ordinal }) => outcomes.push(ordinal === Newer.methods[method].ordinal ? "tolerated" : "wrong"));
  void closed(peer).then(() => outcomes.push("closed"));
  const [kept, event] = zx.createEventPair();
  const status = await proxy[method]({ event })?.catch((error) => error.status);
  await idle();
  expect(outcomes).toEqual([expected]);
  if (method === "twoWay") expect(status).toBe(expected === "closed" ? Status.PEER_CLOSED : Status.NOT_SUPPORTED);
  if (method === "oneWay") expect(await kept.wait(Signals.PEER_CLOSED, 0n)).toBe(Signals.PEER_CLOSED);
});

test.each([
  ["Ajar", "onNew", "tolerated"],
  ["Open", "onStrict", "closed"],
  ["Closed", "onNew", "closed"],
])("a client that is %s finds the unknown event %s %s", async (older, event, expected) => {
  const { proxy, server, idle } = connection(lib[older]);
  const outcomes: string[] = [];
  onUnknown(proxy, () => outcomes.push("tolerated"));
  void closed(proxy).then(() => outcomes.push("closed"));
  serve(Newer, server, {})[event]();
  await idle();
  expect(outcomes).toEqual([expected]);
});

test("a request is a version 2 header and its body, and an epitaph is 24 bytes", async () => {
  const { proxy, server } = connection();
  const pending = proxy.ping();
  const ordinal = Buffer.from(BigUint64Array.of(Store.methods.ping.ordinal).buffer).toString("hex");
  expect(Buffer.from(server.read().bytes).toString("hex")).toBe(`0100000002008001${ordinal}`);
  server.write(Buffer.from("0000000002000001ffffffffffffffffe7ffffff00000000", "hex"));
  await expect(pending).rejects.toMatchObject({ status: Status.NOT_FOUND });
});

test.each<[string, (reply: Buffer) => Buffer, RegExp]>([
  ["is too short", (reply) => reply.subarray(0, 15), /too short/],
  ["has the wrong magic number", (reply) => reply.fill(2, 7, 8), /magic/],
  ["answers no call", (reply) => reply.fill(9, 0, 1), /no call has/],
  ["has another ordinal", (reply) => reply.fill(0, 8, 12), /another method's ordinal/],
  ["has no txid", (reply) => reply.fill(0, 0, 4), /sent as an event/],
  ["has dirty padding", (reply) => reply.fill(1, 23), /cannot decode/],
])("a reply that %s closes the connection, with the reason logged", async (_, spoil, reason) => {
  const { proxy, server, warnings } = connection();
  const pending = proxy.watch();
  server.write(spoil(Buffer.concat([server.read().bytes, Buffer.alloc(8)])));
  await expect(pending).rejects.toThrow(reason);
  expect(warnings).toEqual([expect.stringMatching(reason)]);
  expect(() => server.read()).toThrow("PEER_CLOSED");
});
