import { Status } from "realm-runner";
import { Echo } from "realm-runner/fidl/fuchsia.examples";
import { launch } from "realm-runner/testing";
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

const TRY_ECHO = (options = "") =>
  `await ctx.connect(Echo, { ${options} }).echoString({ value: "hi" }).then((r) => console.log(r.response), (e) => console.log(e.status, e.message));`;

test("a protocol is followed through exposes, offers and renames, to its provider's own path", async () => {
  const log = await logOf({
    "root.cml": {
      children: [child("left"), eager("right")],
      offer: [{ protocol: "b", from: "#left", to: "all", as: "c" }],
    },
    "left.cml": { children: [child("server")], expose: [{ protocol: "a", from: "#server", as: "b" }] },
    "server.cml": runs("server.ts", {
      capabilities: [{ protocol: "a", path: "/deep/down/a" }],
      expose: [{ protocol: "a", from: "self" }],
    }),
    "server.ts": program('ctx.serve(Echo, { echoString: ({ value }) => ({ response: value + "!" }) }, { name: "a" });'),
    "right.cml": { children: [eager("client")], offer: [{ protocol: "c", from: "parent", to: "#client", as: "d" }] },
    "client.cml": runs("client.ts", { use: [{ protocol: "d", path: "/elsewhere/e" }] }),
    "client.ts": program(TRY_ECHO('name: "d"')),
  });
  expect(log).toEqual(["hi!"]);
});

test("a provider starts on its first connection, once, and a broken use that is never opened does no harm", async () => {
  const log = await logOf({
    ...pair(
      `console.log("server"); ${ECHOING}`,
      `console.log("client"); await ctx.sleep(5n); ${TRY_ECHO()} ${TRY_ECHO()}`,
    ),
    "client.cml": runs("client.ts", { use: [{ protocol: [ECHO, "never.Offered"] }] }),
  });
  expect(log).toEqual(["client", "server", "hi", "hi"]);
});

test("a missing offer closes with NOT_FOUND, and the error and the log name the manifest and the mending", async () => {
  const realm = await launchFiles({
    ...pair('console.log("started");', TRY_ECHO()),
    "root.cml": { children: [child("server"), eager("client")] },
  });
  await realm.idle();
  const [warning, error] = realm.logs();
  expect(realm.logs().map(({ moniker, severity }) => [moniker, severity])).toEqual([
    ["client", "warn"],
    ["client", "info"],
  ]);
  expect(error?.message).toMatch(/^-25 NOT_FOUND/);
  for (const { message = "" } of [warning ?? {}, error ?? {}]) {
    expect(message).toMatch(/root\.cml.* does not offer protocol "fuchsia\.examples\.Echo" to #client/);
    expect(message).toContain(`{ protocol: "${ECHO}", from: "#server", to: "#client" }`);
  }
});

test.each([
  ["optional", ["info"]],
  ["transitional", []],
])("a broken %s route is logged at %j", async (availability, severities) => {
  const realm = await launchFiles({
    "root.cml": { children: [eager("client")] },
    "client.cml": runs("client.ts", { use: [{ protocol: ECHO, availability }] }),
    "client.ts": program("return -(await api.closed(ctx.connect(Echo))).status;"),
  });
  expect((await realm.exited("client")).code).toBe(-Status.NOT_FOUND);
  expect(
    realm
      .logs()
      .filter(({ message }) => message.includes("cannot open"))
      .map(({ severity }) => severity),
  ).toEqual(severities);
});

test("what is offered but not used is out of a program's reach", async () => {
  const log = await logOf({ ...pair('console.log("started");', TRY_ECHO()), "client.cml": runs("client.ts") });
  expect(log).toHaveLength(2);
  expect(log[1]).toMatch(
    /^-25 .*client\.cml\) does not use protocol .*add to "use": \{ protocol: "fuchsia\.examples\.Echo" \}/,
  );
});

test("a route that leaves the root for something that is not there says so", async () => {
  const log = await logOf({ ...alone(TRY_ECHO()), "root.cml": runs("main.ts", usesEcho) });
  expect(log.at(-1)).toMatch(/^-25 .*nothing above the root offers protocol "fuchsia\.examples\.Echo"/);
});

test("a provider that declares a protocol and does not serve it is named", async () => {
  const servesOther = await logOf({
    ...pair("ctx.serve(EchoLauncher, {});", TRY_ECHO()),
    "server.cml": runs("server.ts", { ...servesEcho, capabilities: [{ protocol: [ECHO, `${ECHO}Launcher`] }] }),
  });
  expect(servesOther.at(-1)).toMatch(/^-25 .*the program of server does not serve protocol "fuchsia\.examples\.Echo"/);
  expect((await logOf(pair("", TRY_ECHO()))).at(-1)).toMatch(/server (exited without serving|does not serve) protocol/);
});

test("a provider may take its time before it publishes", async () => {
  expect(await logOf(pair(`await ctx.sleep(1000n); ${ECHOING} await new Promise(() => {});`, TRY_ECHO()))).toEqual([
    "hi",
  ]);
});

test("a numbered handle is a connection that the program starts with", async () => {
  const log = await logOf({
    ...pair(
      ECHOING,
      `console.log((await api.bind(Echo, ctx.takeHandle(7)).echoString({ value: "7" })).response, ctx.takeHandle(7));`,
    ),
    "client.cml": runs("client.ts", { use: [{ protocol: ECHO, numbered_handle: 7 }] }),
  });
  expect(log).toEqual(["7 undefined"]);
});

test.each([
  ["the diagnostics dictionary", { dictionary: "diagnostics" }, "parent/diagnostics"],
  ["a plain protocol", { protocol: "fuchsia.logger.LogSink" }, "parent"],
])("a structured log record reaches the realm's log through %s", async (_, offered, from) => {
  const word = (text: string) => Buffer.from(text.padEnd(8, "\0")).readBigUInt64LE();
  const text = (name: string, value: string) => [
    0x36n | (BigInt(0x8000 + name.length) << 16n) | (BigInt(0x8000 + value.length) << 32n),
    word(name),
    word(value),
  ];
  const record = [
    (0x40n << 56n) | 0xb9n,
    0n,
    ...text("message", "careful"),
    ...text("tag", "net"),
    0x8001_0034n,
    word("n"),
    5n,
  ];
  const realm = await launchFiles({
    "root.cml": { children: [eager("client")], offer: [{ ...offered, from: "parent", to: "all" }] },
    "client.cml": runs("client.ts", { use: [{ protocol: "fuchsia.logger.LogSink", from }] }),
    "client.ts": program(
      `const [mine, socket] = ctx.zx.createSocket({ datagram: true });
       ctx.connect(LogSink).connectStructured({ socket });
       mine.write(new Uint8Array(BigUint64Array.of(${record.map((each) => `${each}n`)}).buffer));
       mine.write(new Uint8Array(3));`,
      'import { LogSink } from "realm-runner/fidl/fuchsia.logger";',
    ),
  });
  await realm.idle();
  expect(realm.logs()).toMatchObject([
    { moniker: "client", severity: "warn", tags: ["net"], message: "careful n=5" },
    { message: "dropped a malformed log record of 3 bytes" },
  ]);
});

test("a test connects to what any instance exposes, and is told of a wrong moniker or a missing expose", async () => {
  const realm = await launchFiles({
    ...pair(ECHOING, ""),
    "root.cml": { children: [child("server"), child("client")], offer: [offerEcho("#server", "#client")] },
  });
  expect(await realm.connect(Echo, "server").echoString({ value: "a" })).toEqual({ response: "a" });
  await expect(realm.connect(Echo, "servr").echoString({ value: "a" })).rejects.toThrow('did you mean "server"?');
  await expect(realm.connect(Echo).echoString({ value: "a" })).rejects.toThrow(/NOT_FOUND.*does not expose/);
});

test("the bundled broken realm fails in its client, and its server never starts", async () => {
  await using realm = await launch("builtin:broken_route");
  expect((await realm.exited("echo_client")).code).toBe(1);
  expect(messagesOf(realm, "echo_server")).toEqual([]);
});
