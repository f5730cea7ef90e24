import { bind, closed, nextEvent, Status } from "realm-runner";
import { Echo, EchoLauncher } from "realm-runner/fidl/fuchsia.examples";
import { expect, test } from "realm-runner/vitest";
import { never, realmOf, serving } from "./support.ts";

const echoing = serving((value) => value);

test("the calls on a route are recorded, decoded, from the first one on", async ({ launch }) => {
  const realm = await launch("realms/echo.cml");
  const { calls } = realm.intercept(Echo, { client: "echo_client" });
  await realm.connect(Echo).echoString({ value: "someone else's" });
  await expect(realm).toExitWith("echo_client", 0);
  expect(calls).toEqual([
    { client: "echo_client", time: 0n, kind: "oneway", method: "sendString", request: { value: "hi" } },
    {
      client: "echo_client",
      time: 0n,
      kind: "twoway",
      method: "echoString",
      request: { value: "hello" },
      response: { response: "hello" },
    },
    { client: "echo_client", time: 0n, kind: "event", method: "onString", response: { response: "hi" } },
  ]);
});

test("handles pass through a recorded route unharmed", async ({ launch }) => {
  const realm = await launch("builtin:echo_server");
  const { calls } = realm.intercept(EchoLauncher);
  const { response } = await realm.connect(EchoLauncher).getEcho({ echoPrefix: ">" });
  expect(await bind(Echo, response).echoString({ value: "x" })).toEqual({ response: ">x" });
  expect(calls[0]?.response).toEqual({ response: { type: 4, rights: 0xf00e } });
});

test("a connection that is already open can be held, and is released in order", async () => {
  await using realm = await realmOf(echoing);
  const echo = realm.connect(Echo);
  await echo.echoString({ value: "connected" });
  const route = realm.intercept(Echo).hold();
  const arrived: string[] = [];
  echo.sendString({ value: "first" });
  const both = [echo.echoString({ value: "second" }), nextEvent(echo, "onString")].map(async (each) =>
    arrived.push((await each).response),
  );
  await realm.idle();
  expect(arrived).toEqual([]);
  route.release();
  await Promise.all(both);
  expect(arrived).toEqual(["first", "second"]);
});

test("a delay applies each way, on the realm's clock", async () => {
  await using realm = await realmOf(echoing);
  realm.intercept(Echo).delay(40n);
  await realm.connect(Echo).echoString({ value: "" });
  expect(realm.zx.monotonic()).toBe(80n);
});

test("closing a route fails its pending calls with the epitaph, and the next connection works", async () => {
  await using realm = await realmOf(serving((value) => (value ? value : never())));
  const route = realm.intercept(Echo);
  const pending = realm.connect(Echo).echoString({ value: "" });
  await realm.idle();
  expect(route.connectionCount).toBe(1);
  route.close(Status.UNAVAILABLE);
  await expect(pending).toCloseWith(Status.UNAVAILABLE);
  expect(await realm.connect(Echo).echoString({ value: "again" })).toEqual({ response: "again" });
});

test("a crash that the test injects reaches clients through an intercepted route, and the server restarts", async () => {
  await using realm = await realmOf(echoing);
  const route = realm.intercept(Echo);
  const echo = realm.connect(Echo);
  await echo.echoString({ value: "" });
  await realm.crash("server");
  expect([(await closed(echo)).message, route.connectionCount]).toEqual([
    "PEER_CLOSED: server crashed: the test crashed it",
    0,
  ]);
  expect(await realm.connect(Echo).echoString({ value: "back" })).toEqual({ response: "back" });
});
