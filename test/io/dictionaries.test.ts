import type { Context } from "realm-runner";
import { Echo, EchoService } from "realm-runner/fidl/fuchsia.examples";
import { expect, test } from "vitest";
import { child, ECHO, messagesOf } from "../support/realm.ts";
import { actAs, mocked, statusOf } from "./support.ts";

const answering = (response: string) => ({ echoString: () => ({ response }), sendString() {} });
const ask = async (ctx: Context, name: string) =>
  (await ctx.connect(Echo, { name }).echoString({ value: "" })).response;
const namesIn = async (ctx: Context, path: string) => (await ctx.files.list(path)).map(({ name }) => name);

function server(ctx: Context) {
  ctx.log.info("started");
  ctx.serve(Echo, answering("static"));
  ctx.serveDirectory("files", { f: "text" });
  const served = ctx.serveDictionary("served");
  served.serve(Echo, answering("served"), { name: "key" });
  served.serve(Echo, answering("gone"), { name: "gone" });
  served.remove("gone");
  served.serveDictionary("inner").serve(Echo, answering("inner"));
  served.serveDirectory("files", { f: "served text" });
  served.serveService(EchoService, { regularEcho: answering("member"), reversedEcho: answering("") });
}

/** `user` is offered `bundle`, which the root's manifest fills, and `served`, which a program does. */
function using(...use: object[]) {
  const files = {
    "root.cml": {
      children: [child("server"), child("user")],
      capabilities: [{ dictionary: "bundle" }, { dictionary: "nested" }],
      offer: [
        { protocol: ECHO, from: "#server", to: ["self/bundle", "self/nested"] },
        { protocol: "broken", from: "#server", to: "self/bundle" },
        { directory: "files", from: "#server", to: "self/bundle", rights: ["r*"] },
        { dictionary: "nested", from: "self", to: "self/bundle" },
        { dictionary: "bundle", from: "self", to: "#user" },
        { dictionary: "served", from: "#server", to: "#user" },
        { dictionary: "diagnostics", from: "parent", to: "#user" },
      ],
    },
    "server.cml": mocked({
      capabilities: [
        { protocol: ECHO },
        { directory: "files", path: "/files", rights: ["rw*"] },
        { dictionary: "served", path: "/dictionaries/served" },
      ],
      expose: [
        { protocol: ECHO, from: "self" },
        { directory: "files", from: "self" },
        { dictionary: "served", from: "self" },
      ],
    }),
    "user.cml": mocked({ use }),
  };
  return actAs(files, { mocks: { server }, features: ["use_dictionaries", "dynamic_dictionaries"] });
}

test("a static dictionary lists its keys without starting anything, and routes each entry on its own", async () => {
  const { ctx, realm } = await using({ dictionary: "bundle", path: "/bundle" });
  expect(await ctx.files.list("/bundle")).toEqual([
    { name: "broken", type: "protocol" },
    { name: "files", type: "directory" },
    { name: ECHO, type: "protocol" },
    { name: "nested", type: "directory" },
  ]);
  expect(messagesOf(realm)).toEqual([]);
  expect([await ask(ctx, ECHO), await ask(ctx, `nested/${ECHO}`)]).toEqual(["static", "static"]);
  expect(await ctx.files.readText("/bundle/files/f")).toBe("text");
  expect(await statusOf(ctx.files.write("/bundle/files/f", ""))).toBe("ACCESS_DENIED");
  await expect(ask(ctx, "broken")).rejects.toThrow(/server.* does not expose .*"broken"/);
  await expect(ask(ctx, "absent")).rejects.toThrow(/NOT_FOUND.*"absent"/);
});

test("each kind of capability can be taken from a dictionary that a program serves", async () => {
  const { ctx } = await using(
    { protocol: ["key", "gone"], from: "parent/served" },
    { protocol: ECHO, from: "parent/served/inner" },
    { service: "fuchsia.examples.EchoService", from: "parent/served" },
    { directory: "files", from: "parent/served", path: "/files", rights: ["r*"] },
  );
  expect([await ask(ctx, "key"), await ask(ctx, ECHO)]).toEqual(["served", "inner"]);
  expect(await ctx.connectService(EchoService).regularEcho().echoString({ value: "" })).toEqual({ response: "member" });
  expect(await ctx.files.readText("/files/f")).toBe("served text");
  expect(await statusOf(ctx.files.write("/files/f", ""))).toBe("ACCESS_DENIED");
  expect(await statusOf(ask(ctx, "gone"))).toBe("NOT_FOUND");
});

test("dictionaries at one path are merged with each other, and the uses under it come first", async () => {
  const { ctx } = await using(
    { protocol: "key", from: "parent/served", path: "/svc/broken" },
    { dictionary: "bundle", path: "/svc" },
    { dictionary: "served", path: "/svc" },
  );
  const service = "fuchsia.examples.EchoService";
  expect(await namesIn(ctx, "/svc")).toEqual(["broken", "files", ECHO, service, "inner", "key", "nested"]);
  expect(await ctx.connectAt(Echo, "/svc/broken").echoString({ value: "" })).toEqual({ response: "served" });
  expect([await ask(ctx, ECHO), await ask(ctx, `inner/${ECHO}`)]).toEqual(["static", "inner"]);
  expect(await ctx.listInstances(EchoService)).toEqual(["default"]);
});

test("connect looks through every dictionary that is used, and says so when none has the name", async () => {
  const { ctx } = await using(
    { dictionary: "diagnostics", path: "/diagnostics" },
    { dictionary: "bundle", path: "/a" },
    { dictionary: "served", path: "/b" },
  );
  expect(await namesIn(ctx, "/diagnostics")).toEqual(["fuchsia.inspect.InspectSink", "fuchsia.logger.LogSink"]);
  expect([await ask(ctx, ECHO), await ask(ctx, "key")]).toEqual(["static", "served"]);
  await expect(ask(ctx, "absent")).rejects.toThrow('does not use protocol "absent"');
});
