import { bind, closed, events, nextEvent, Status, unbind } from "realm-runner";
import { Echo as RoutingEcho } from "realm-runner/fidl/fidl.examples.routing.echo";
import { Echo, EchoLauncher } from "realm-runner/fidl/fuchsia.examples";
import { launch } from "realm-runner/testing";
import { expect, test } from "vitest";
import { child, eager, launchFiles, logOf, messagesOf, offerEcho, program, runs } from "../support/realm.ts";

const lazyEcho = {
  "root.cml": {
    children: [
      child("echo_server", { url: "builtin:echo_server" }),
      child("echo_client", { url: "builtin:echo_client" }),
    ],
    offer: [offerEcho("#echo_server", "#echo_client")],
  },
};

test("the echo realm's server announces itself, and its client gets the event and then the response", async () => {
  await using realm = await launch("realms/echo.cml");
  expect(await realm.exited("echo_client")).toMatchObject({ code: 0 });
  expect(realm.logs()).toMatchObject([
    { moniker: "echo_server", severity: "info", message: "Running echo server" },
    { moniker: "echo_client", severity: "info", message: "Got event hi" },
    { moniker: "echo_client", severity: "info", message: "Got response: hello" },
  ]);
});

test("lazy children wait to be started, and the server stays up for the client's second run", async () => {
  const realm = await launchFiles(lazyEcho);
  await realm.idle();
  expect(realm.logs()).toEqual([]);
  for (const _ of [1, 2]) {
    await realm.start("echo_client");
    await realm.exited("echo_client");
  }
  expect(messagesOf(realm, "echo_server")).toEqual(["Running echo server"]);
  expect(messagesOf(realm, "echo_client").filter((message) => message.includes("response"))).toHaveLength(2);
});

test("the client alone gets NOT_FOUND, and exits 1 without a response", async () => {
  await using realm = await launch("builtin:echo_client");
  expect(await realm.exited(".")).toMatchObject({ code: 1 });
  expect(messagesOf(realm)).toContain(`Error reading incoming message: ${Status.NOT_FOUND}`);
  expect(messagesOf(realm).join()).not.toContain("Got");
});

test.each(["", "hello", "héllo ✓ 🦀", "x".repeat(32)])("the server answers %j with the same", async (value) => {
  await using realm = await launch("builtin:echo_server");
  expect(await realm.connect(Echo).echoString({ value })).toEqual({ response: value });
});

test("the event of a SendString comes before the next reply, and on its own connection only", async () => {
  await using realm = await launch("builtin:echo_server");
  const [echo, other] = [realm.connect(Echo), realm.connect(Echo)];
  await other.echoString({ value: "connected" });
  const order: string[] = [];
  echo.sendString({ value: "event" });
  await Promise.all(
    [echo.echoString({ value: "reply" }), nextEvent(echo, "onString")].map(async (each) =>
      order.push((await each).response),
    ),
  );
  expect(order).toEqual(["event", "reply"]);
  await realm.stop(".");
  for await (const event of events(other)) expect.unreachable(event.name);
});

test("33 bytes fail in the sender, and nothing is written", async () => {
  await using realm = await launch("builtin:echo_server");
  const echo = realm.connect(Echo);
  await expect(echo.echoString({ value: `${"é".repeat(16)}x` })).rejects.toThrow(
    /cannot encode EchoEchoStringRequest\.value/,
  );
  expect(await echo.echoString({ value: "still" })).toEqual({ response: "still" });
});

test.each([
  ["is over the bound", Echo.methods.echoString?.ordinal, Buffer.alloc(40, "x")],
  ["is not UTF-8", Echo.methods.echoString?.ordinal, Buffer.alloc(8, 0xff)],
  ["has an unknown ordinal", 1n, Buffer.alloc(8, "x")],
])("a raw message that %s closes that connection only, and is logged", async (_, ordinal = 0n, text) => {
  await using realm = await launch("builtin:echo_server");
  const [good, raw] = [realm.connect(Echo), unbind(realm.connect(Echo))];
  const header = BigUint64Array.of(0x0100_0002_0000_0001n, ordinal, BigInt(text.length), 2n ** 64n - 1n);
  raw.write(Buffer.concat([Buffer.from(header.buffer), text]));
  expect(await closed(bind(Echo, raw))).toMatchObject({ status: Status.PEER_CLOSED });
  expect(await good.echoString({ value: "fine" })).toEqual({ response: "fine" });
  expect(realm.logs().at(-1)).toMatchObject({
    severity: "warn",
    message: expect.stringContaining("closing a connection"),
  });
});

test("the routing Echo keeps an absent string apart from an empty one", async () => {
  await using realm = await launch("builtin:echo_server");
  const echo = realm.connect(RoutingEcho);
  expect([await echo.echoString({ value: null }), await echo.echoString({ value: "" })]).toEqual([
    { response: null },
    { response: "" },
  ]);
});

test("a launched Echo adds its prefix, also when pipelined, and cannot deliver more than 32 bytes", async () => {
  await using realm = await launch("builtin:echo_server");
  const launcher = realm.connect(EchoLauncher);
  const waited = bind(Echo, (await launcher.getEcho({ echoPrefix: "a: " })).response);
  expect(await waited.echoString({ value: "x" })).toEqual({ response: "a: x" });

  const { proxy, server } = realm.endpoints(Echo);
  proxy.sendString({ value: "ignored" });
  const early = proxy.echoString({ value: "y" });
  launcher.getEchoPipelined({ echoPrefix: "b: ", request: server });
  expect(await early).toEqual({ response: "b: y" });
  await expect(proxy.echoString({ value: "z".repeat(32) })).rejects.toThrow(/PEER_CLOSED.*was not sent/);
});

test("the service's members echo, and reverse by code point", async () => {
  const service = "fuchsia.examples.EchoService";
  const log = await logOf({
    "root.cml": {
      children: [child("server", { url: "builtin:echo_server" }), eager("client")],
      offer: [{ service, from: "#server", to: "#client" }],
    },
    "client.cml": runs("client.ts", { use: [{ service }] }),
    "client.ts": program(`
      const { regularEcho, reversedEcho } = ctx.connectService(EchoService);
      for (const echo of [regularEcho(), reversedEcho()]) console.log((await echo.echoString({ value: "a🦀b" })).response);`),
  });
  expect(log.slice(1)).toEqual(["a🦀b", "b🦀a"]);
});
