import { expect, test } from "vitest";
import {
  child,
  ECHO,
  eager,
  launchFiles,
  logOf,
  messagesOf,
  offerEcho,
  program,
  runs,
  servesEcho,
  usesEcho,
} from "../support/realm.ts";

const STREAMS = 'import { EventStream, EventType, Realm } from "realm-runner/fidl/fuchsia.component";';

const WATCH = `const stream = ctx.connect(EventStream);
  await stream.waitForReady();
  for (;;) for (const { header, payload } of (await stream.getNext()).events) {
    console.log([Object.keys(payload), header.moniker, ...Object.values(payload.stopped ?? {})].join(" "));
  }`;

function watched(names: string[], offer: object = {}) {
  return {
    "root.cml": {
      children: [eager("watcher"), child("a"), child("b"), child("bad")],
      offer: [{ event_stream: names, from: "parent", to: "#watcher", ...offer }],
    },
    "watcher.cml": runs("watcher.ts", { use: [{ event_stream: names }] }),
    "watcher.ts": program(WATCH, STREAMS),
    "a.cml": { children: [child("leaf", { url: "#meta/b.cm", startup: "eager" })] },
    "b.cml": runs("b.ts"),
    "b.ts": program("return 3;"),
    "bad.cml": runs("none.ts"),
  };
}

test("uses at one path merge into one stream, with whole monikers and the exit code", async () => {
  const realm = await launchFiles(watched(["resolved", "started", "stopped"]));
  await realm.start("b");
  await realm.idle();
  await realm.start("bad").catch(() => {});
  await realm.idle();
  expect(messagesOf(realm, "watcher")).toEqual([
    "started watcher",
    "resolved b",
    "started b",
    "stopped b 11 3",
    "resolved bad",
    "started bad",
    "stopped bad 7",
  ]);
});

test("a scope leaves out other subtrees, and monikers are relative to it", async () => {
  const realm = await launchFiles(watched(["started"], { scope: "#a" }));
  for (const moniker of ["b", "a"]) await realm.start(moniker);
  await realm.idle();
  expect(messagesOf(realm, "watcher")).toEqual(["started .", "started leaf"]);
});

test("a parent hears of its single-run child's destruction, even if it connects afterwards", async () => {
  const realm = await launchFiles({
    ...watched([]),
    "root.cml": runs("root.ts", {
      collections: [{ name: "c", durability: "single_run" }],
      use: [
        { protocol: "fuchsia.component.Realm", from: "framework" },
        { event_stream: "destroyed", scope: "#c" },
      ],
    }),
    "root.ts": program(
      `await ctx.connect(Realm).createChild({ collection: { name: "c" }, decl: { name: "x", url: "#meta/b.cm", startup: 0 }, args: {} }); await ctx.sleep(1n); ${WATCH}`,
      STREAMS,
    ),
  });
  await realm.idle();
  expect(messagesOf(realm, ".")).toEqual(["destroyed c:x"]);
});

test("a provider that asks for it gets each connection as an event that names the client", async () => {
  const requested = { event_stream: "capability_requested" };
  const log = await logOf({
    "root.cml": {
      children: [child("server"), eager("client")],
      offer: [offerEcho("#server", "#client"), { ...requested, from: "parent", to: "#server" }],
    },
    "server.cml": runs("server.ts", { ...servesEcho, use: [{ ...requested, filter: { name: ECHO } }] }),
    "server.ts": program(
      `const stream = ctx.connect(EventStream);
       for (;;) for (const { header, payload } of (await stream.getNext()).events) {
         api.serve(Echo, payload.capabilityRequested.capability, { echoString: ({ value }) => ({ response: value + header.moniker }) });
       }`,
      STREAMS,
    ),
    "client.cml": runs("client.ts", usesEcho),
    "client.ts": program('console.log((await ctx.connect(Echo).echoString({ value: "hi " })).response);'),
  });
  expect(log).toEqual(["hi client"]);
});
