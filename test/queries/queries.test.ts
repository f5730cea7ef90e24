import { basename } from "node:path";
import { expect, test } from "vitest";
import { findOne, QUERIES, viewOfRealm } from "../../runner/tools/queries/index.ts";
import { child, ECHO, ECHOING, offerEcho, pair, program, runs, servesEcho, usesEcho } from "../support/realm.ts";
import { filesView, running } from "./support.ts";

const { list, show, doctor, route, capability, snapshot } = QUERIES;

const NESTED = {
  "root.cml": {
    children: [child("core"), child("client"), child("client_two")],
    offer: [offerEcho("#core", "#client")],
  },
  "core.cml": { children: [child("server")], expose: [{ protocol: ECHO, from: "#server" }] },
  "server.cml": runs("server.ts", servesEcho),
  "client.cml": runs("client.ts", { include: ["echo.shard.cml"] }),
  "client_two.cml": runs("client.ts", usesEcho),
  "echo.shard.cml": usesEcho,
  "server.ts": program(ECHOING),
  "client.ts": program(""),
};

const monikers = ({ instances }: { instances: readonly { moniker: string }[] }) =>
  instances.map(({ moniker }) => moniker);

test("files list every instance, and a running realm leaves out the children of an unresolved one", async () => {
  expect(monikers(list(filesView(NESTED), {}))).toEqual([".", "client", "client_two", "core", "core/server"]);
  const { realm } = await running(NESTED);
  expect(list(viewOfRealm(realm), {}).instances.map(({ moniker, state }) => `${moniker} ${state}`)).toEqual([
    ". running",
    "client unresolved",
    "client_two unresolved",
    "core unresolved",
  ]);
  expect(() => findOne(viewOfRealm(realm), "core/server")).toThrow("realm resolve core");
});

test("a query follows routes through unresolved instances, and resolves and starts nothing", async () => {
  const { realm } = await running(NESTED);
  const events: string[] = [];
  realm.events.subscribe(({ type }) => events.push(type));
  const view = viewOfRealm(realm);
  const rows = snapshot(view).routes.filter(({ name }) => name === ECHO);
  expect(rows.map(({ moniker, outcome, source }) => [moniker, outcome, source])).toEqual([
    ["core", "ok", "core/server"],
    ["client", "ok", "core/server"],
    ["client_two", "error", undefined],
  ]);
  expect(show(view, { query: "core" })).toMatchObject({ state: "unresolved", manifest: { exposed: [ECHO] } });
  expect(capability(view, { name: "Echo" }).uses).toHaveLength(2);
  expect([events, realm.resolver.instanceCount]).toEqual([[], 4]);
});

test.each([
  [{ type: "ancestor", name: "server" }, [".", "core", "core/server"]],
  [{ type: "descendant", name: "core" }, ["core", "core/server"]],
  [{ type: "relative", name: "core" }, [".", "core", "core/server"]],
  [{ type: "descendant", name: "client" }, ["client"]],
  [{ type: "running" }, []],
] as const)("the filter %j keeps %j", (only, kept) => {
  expect(monikers(list(filesView(NESTED), { only }))).toEqual(kept);
});

test("an exact moniker wins, a part must match only one, and no match suggests the nearest", () => {
  const view = filesView(NESTED);
  const found = ["client", "/core", "/", "two", "/core/ser", "server.cm"].map((query) => findOne(view, query).moniker);
  expect(found).toEqual(["client", "core", ".", "client_two", "core/server", "core/server"]);
  expect(() => findOne(view, "clie")).toThrow('"clie" matches 2 components; name one of:\n  client\n  client_two');
  expect(() => findOne(view, "sevrer")).toThrow('did you mean "core/server"?');
  expect(() => list(view, { only: { type: "ancestor", name: "cor" } })).toThrow('did you mean "core"?');
  expect(() => capability(view, { name: "Ecko" })).toThrow('did you mean "Echo"?');
  expect(() => route(view, { query: "client", names: [`${ECHO}o`] })).toThrow(`did you mean "${ECHO}"?`);
});

test("show says which shard contributed each declaration", () => {
  const { manifest } = show(filesView(NESTED), { query: "client" });
  expect(
    manifest?.declarations.map(({ decl, name, file, fromShard }) => [decl, name, basename(file), fromShard]),
  ).toEqual([
    ["program", "runner", "client.cml", false],
    ["program", "binary", "client.cml", false],
    ["use", ECHO, "echo.shard.cml", true],
  ]);
  expect(manifest?.namespace).toEqual([`/svc/${ECHO}`]);
});

test("show gives a running component's start reason, handles and open connections", async () => {
  const { realm } = await running(
    pair(
      ECHOING,
      'ctx.zx.createEvent(); await ctx.connect(Echo).echoString({ value: "" }); await new Promise(() => {});',
    ),
  );
  await realm.kernel.scheduler.idle();
  const [server, client] = ["server", "client"].map((query) => show(viewOfRealm(realm), { query }).execution);
  const connection = { name: ECHO, client: "client", server: "server" };
  expect(server?.startReason).toBe(`'client' requested capability '${ECHO}'`);
  expect(server?.connections).toEqual([{ ...connection, direction: "incoming" }]);
  expect(client?.connections).toEqual([{ ...connection, direction: "outgoing" }]);
  expect(client?.handles.filter(({ type }) => type === "event")).toHaveLength(1);
});

test("show gives the environment and the config values that a start would get", () => {
  const view = filesView({
    "root.cml": {
      children: [child("app", { environment: "#env" })],
      environments: [{ name: "env", extends: "realm" }],
      capabilities: [{ config: "a.Size", type: "uint64", value: 7 }],
      offer: [{ config: "a.Size", from: "self", to: "#app" }],
    },
    "app.cml": runs("app.ts", {
      use: [{ config: "a.Size", key: "size", type: "uint64" }],
      config: { loud: { type: "bool" }, unset: { type: "bool" } },
    }),
    "realm.config.json5": { config: { "/app": { loud: true } } },
  });
  const { environment, manifest } = show(view, { query: "app" });
  expect(environment).toBe("env");
  expect(manifest?.config).toEqual([
    { key: "loud", value: "true" },
    { key: "size", value: "7" },
    { key: "unset", value: null },
  ]);
});

test("doctor fails for a broken route or a missing manifest, and gives the fix", () => {
  const view = filesView(NESTED);
  expect(doctor(view, { query: "client" }).ok).toBe(true);
  const { ok, routes } = doctor(view, {});
  expect([ok, routes.filter(({ isFault }) => isFault)]).toMatchObject([
    false,
    [{ moniker: "client_two", brokenAt: ".", remedies: [{ cml: expect.stringContaining("#client_two") }] }],
  ]);
  const missing = filesView({ "root.cml": { children: [child("gone")] } });
  expect(doctor(missing, { query: "gone" })).toMatchObject({ ok: false, routes: [{ decl: "child" }] });
  expect(show(missing, { query: "gone" }).resolveError).toContain("no manifest was found");
});

test("route chooses by name and kind, and lists an aggregate's members and a dictionary's keys", () => {
  const service = { capabilities: [{ service: "a.Service" }], expose: [{ service: "a.Service", from: "self" }] };
  const view = filesView({
    "root.cml": {
      children: [child("one"), { name: "two", url: "#meta/one.cm" }],
      capabilities: [{ dictionary: "bundle" }],
      use: [{ protocol: "a.ServiceWatcher" }],
      offer: [{ protocol: ECHO, from: "parent", to: "self/bundle" }],
      expose: [
        { service: "a.Service", from: ["#one", "#two"] },
        { dictionary: "bundle", from: "self" },
      ],
    },
    "one.cml": runs("one.ts", service),
  });
  expect(route(view, { query: ".", names: ["Service"] }).routes).toHaveLength(2);
  expect(route(view, { query: ".", names: ["expose:Service", "bundle"] }).routes).toMatchObject([
    { name: "a.Service", members: [{ moniker: "one" }, { moniker: "two" }] },
    { name: "bundle", keys: [ECHO] },
  ]);
});

test("capability lists who declares, exposes, offers and uses it", () => {
  const found = capability(filesView(NESTED), { name: ECHO });
  expect(Object.values(found).map((mentions) => mentions.map(({ moniker }) => moniker))).toEqual([
    ["core/server"],
    ["core", "core/server"],
    ["."],
    ["client", "client_two"],
  ]);
  expect(found.offers[0]).toMatchObject({ from: "#core", to: "#client" });
});
