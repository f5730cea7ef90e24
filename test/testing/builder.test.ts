import { join } from "node:path";
import { type Context, closed, type Program, Status } from "realm-runner";
import { EventStream, Realm } from "realm-runner/fidl/fuchsia.component";
import { Echo, EchoService } from "realm-runner/fidl/fuchsia.examples";
import { launch, RealmBuilder } from "realm-runner/testing";
import { expect, test } from "realm-runner/vitest";
import {
  child,
  ECHO,
  ECHOING,
  eager,
  messagesOf,
  offerEcho,
  pair,
  program,
  projectOf,
  runs,
  servesEcho,
} from "../support/realm.ts";

const EAGER = { startup: "eager" } as const;
const shouting: Program = (ctx) =>
  ctx.serve(Echo, { echoString: ({ value }) => ({ response: value.toUpperCase() }), sendString() {} });
const ask = async (ctx: Context, name?: string) =>
  ctx.log.info((await ctx.connect(Echo, { name }).echoString({ value: "hi" })).response);

test("a route to a mock and to the parent lets both the mock and the test connect", async ({ builder }) => {
  const server = builder.addChild("server", "builtin:echo_server");
  const mock = builder.addLocalChild("mock", (ctx) => ask(ctx), EAGER);
  builder.addRoute({ capabilities: [Echo], from: server, to: [mock, "parent"] });
  const realm = await builder.build();
  expect(await realm.connect(Echo).echoString({ value: "x" })).toEqual({ response: "x" });
  await expect(realm).toExitWith("mock", 0);
  expect(realm).toHaveLogged("hi", { moniker: "mock" });
});

test("a child can be a URL, a file or a declaration, and is lazy unless told", async ({ builder }) => {
  const folder = projectOf({
    ...pair(ECHOING, ""),
    "shy.cml": runs("client.ts", { include: ["syslog/client.shard.cml"] }),
  });
  builder.addChild("by_url", "fuchsia-pkg://realm-runner/builtin#meta/echo_server.cm");
  builder.addChild("by_file", join(folder, "server.cml"));
  builder.addChild("by_decl", runs(join(folder, "server.ts"), servesEcho));
  builder.addChild("logs", join(folder, "shy.cml"), EAGER);
  const realm = await builder.build();
  await realm.idle();
  // Nothing has run but the eager one, whose logging shard was given its route unasked.
  expect(realm.logs()).toEqual([]);
  for (const moniker of ["by_url", "by_file", "by_decl"]) {
    expect(await realm.connect(Echo, moniker).echoString({ value: moniker })).toEqual({ response: moniker });
  }
});

test("a route between two sub-realms has each of its hops filled in, and is renamed once", async ({ builder }) => {
  const server = builder.addChildRealm("left").addChildRealm("deep").addLocalChild("server", shouting);
  const client = builder
    .addChildRealm("right", EAGER)
    .addChildRealm("deep", EAGER)
    .addLocalChild("client", (ctx) => ask(ctx, "loud"), EAGER);
  builder.addRoute({ capabilities: [{ protocol: Echo, as: "loud" }], from: server, to: client });
  const realm = await builder.build();
  await realm.idle();
  expect(realm).toHaveLogged("HI", { moniker: "right/deep/client" });
});

test("a sub-realm can be routed hop by hop, as on Fuchsia", async ({ builder }) => {
  const inner = builder.addChildRealm("inner");
  inner.addRoute({ capabilities: [Echo], from: inner.addLocalChild("server", shouting), to: "parent" });
  builder.addRoute({ capabilities: [ECHO], from: inner, to: "parent" });
  expect(await (await builder.build()).connect(Echo).echoString({ value: "a" })).toEqual({ response: "A" });
});

test("services, config, dictionaries, event streams, the framework and void can be routed to a mock", async ({
  builder,
}) => {
  const server = builder.addChild("server", "builtin:echo_server");
  const mock = builder.addLocalChild(
    "mock",
    async (ctx) => {
      const stream = ctx.connect(EventStream);
      ctx.log.info(
        (await ctx.connectService(EchoService).reversedEcho().echoString({ value: "ab" })).response,
        ctx.config.level,
      );
      ctx.log.info((await stream.getNext()).events[0]?.header?.moniker);
      await ask(ctx);
      await ctx.connect(Realm).createChild({
        collection: { name: "pool" },
        decl: { name: "a", url: "builtin:echo_server", startup: 0 },
        args: {},
      });
      ctx.log.info((await closed(ctx.connect(Echo, { name: "absent" }))).status);
    },
    EAGER,
  );
  builder
    .addCapability({ config: "a.Level", type: "uint8", value: 3 })
    .addCapability({ dictionary: "bundle" })
    .addCollection({ name: "pool", durability: "transient" })
    .addRoute({ capabilities: [EchoService], from: server, to: mock })
    .addRoute({ capabilities: [{ config: "a.Level", key: "level" }], from: "self", to: mock })
    .addRoute({ capabilities: [Echo], from: server, to: "self/bundle" })
    .addRoute({ capabilities: [Echo], from: "self", fromDictionary: "bundle", to: mock })
    .addRoute({ capabilities: [{ event_stream: "started", scope: server }], from: "parent", to: mock })
    .addRoute({ capabilities: [Realm], from: "framework", to: mock })
    .addRoute({ capabilities: ["absent"], from: "void", to: mock });
  const realm = await builder.build();
  await expect(realm).toExitWith("mock", 0);
  expect(messagesOf(realm, "mock")).toEqual([
    "ba 3",
    ".",
    "hi",
    expect.stringContaining("from void"),
    String(Status.NOT_FOUND),
  ]);
});

test("a mock reads a read-only directory, and each user of storage starts with its own copy of the fixture", async ({
  builder,
}) => {
  const visitor: Program = async ({ files, log, moniker }) => {
    await files.append("/data/logs/visits", `, ${moniker}`);
    log.info(await files.readText("/etc/motd"), await files.write("/etc/motd", "mine").catch(({ status }) => status));
  };
  const to = ["a", "b"].map((name) => builder.addLocalChild(name, visitor, EAGER));
  builder.readOnlyDirectory("config", { to, path: "/etc", files: { motd: "hello" } });
  builder.addStorage("data", { to, files: { "logs/visits": "nobody", empty: {} } });
  const realm = await builder.build();
  await realm.idle();
  expect(messagesOf(realm, "a")).toEqual([`hello ${Status.ACCESS_DENIED}`]);
  const [a, b] = [await realm.storage("a"), await realm.storage("b")];
  expect([await a.readText("logs/visits"), await b.readText("logs/visits"), await b.list("empty")]).toEqual([
    "nobody, a",
    "nobody, b",
    [],
  ]);
});

test("a manifest can be edited and its config set, and its file is left as it was", async () => {
  const folder = projectOf({
    "app.cml": runs("app.ts", { config: { word: { type: "string", max_size: 9 } } }),
    "app.ts": program("console.log(ctx.config.word, ...ctx.args);"),
  });
  async function logOf(word: string, edit?: object) {
    const builder = new RealmBuilder();
    const app = builder.addChild("app", join(folder, "app.cml"), { ...EAGER, config: { word: "first" } });
    builder.setConfigValue(app, "word", word);
    if (edit)
      builder.editComponentDecl(app, (manifest) => ({ ...manifest, program: { ...manifest.program, ...edit } }));
    await using realm = await builder.build();
    await realm.idle();
    return messagesOf(realm);
  }
  expect([await logOf("edited", { args: ["too"] }), await logOf("plain")]).toEqual([["edited too"], ["plain"]]);
});

test("a builder can start from a real manifest, and add to it", async () => {
  const builder = new RealmBuilder({ from: "realms/broken_route.cml" });
  builder.addRoute({ capabilities: [Echo], from: "echo_server", to: "#echo_client" });
  await using realm = await builder.build();
  await expect(realm).toExitWith("echo_client", 0);
});

test.each<[string, RegExp, (builder: RealmBuilder) => unknown]>([
  ["CHILD_ALREADY_EXISTS", /"a"/, (b) => b.addLocalChild("a", shouting)],
  ["DECL_NOT_FOUND", /"b": .*did you mean "echo_server"/, (b) => b.addChild("b", "builtin:echo_servr")],
  ["DECL_NOT_FOUND", /nowhere\.cml/, (b) => b.addChild("b", "nowhere.cml")],
  ["DECL_NOT_FOUND", /no manifest at elsewhere\.cml$/, (b) => b.addChild("b", "elsewhere.cml")],
  ["DECL_NOT_FOUND", /"b" needs a URL.*undefined/, (b) => b.addChild("b", undefined as never)],
  ["DECL_NOT_FOUND", /addLocalChild/, (b) => b.addChild("b", shouting as never)],
  ["CAPABILITY_INVALID", /"d": "\.\.\/x"/, (b) => b.readOnlyDirectory("d", { to: "a", files: { "../x": "" } })],
  ["CAPABILITY_INVALID", /"s": "x" must be/, (b) => b.addStorage("s", { to: "a", files: { x: 1 as never } })],
  ["INVALID_COMPONENT_DECL", /"b": .*uze/, (b) => b.addChild("b", { uze: [] } as never)],
  ["INVALID_COMPONENT_DECL", /bad name/, (b) => b.addLocalChild("bad name", shouting)],
  ["INVALID_COMPONENT_DECL", /env/, (b) => b.addLocalChild("b", shouting, { environment: "env" })],
  ["NO_SUCH_SOURCE", /no child "b"/, (b) => b.addRoute({ capabilities: [Echo], from: "b", to: "a" })],
  [
    "NO_SUCH_TARGET",
    /no child "other"/,
    (b) => b.addRoute({ capabilities: [Echo], from: "a", to: new RealmBuilder().addLocalChild("other", shouting) }),
  ],
  ["CAPABILITIES_EMPTY", /capability/, (b) => b.addRoute({ capabilities: [], from: "a", to: "parent" })],
  ["TARGETS_EMPTY", /target/, (b) => b.addRoute({ capabilities: [Echo], from: "a", to: [] })],
  ["SOURCE_AND_TARGET_MATCH", /#a to itself/, (b) => b.addRoute({ capabilities: [Echo], from: "a", to: "a" })],
  [
    "CAPABILITY_INVALID",
    /"d" needs path and rights/,
    (b) => b.addRoute({ capabilities: [{ directory: "d" }], from: "parent", to: "a" }),
  ],
  [
    "CAPABILITY_INVALID",
    /same_as_target/,
    (b) => b.addRoute({ capabilities: [{ protocol: Echo, availability: "same_as_target" }], from: "parent", to: "a" }),
  ],
  [
    "INVALID_COMPONENT_DECL",
    /cycle/,
    (b) =>
      b
        .addRoute({ capabilities: ["x"], from: "a", to: b.addLocalChild("b", shouting) })
        .addRoute({ capabilities: ["y"], from: "b", to: "a" }),
  ],
  [
    "CAPABILITY_INVALID",
    /did you mean "availability"/,
    (b) =>
      b.addRoute({ capabilities: [{ protocol: Echo, availabilty: "optional" } as never], from: "a", to: "parent" }),
  ],
  [
    "CAPABILITY_INVALID",
    /"protocol" is one name/,
    (b) => b.addRoute({ capabilities: [{ protocol: ["x", "y"] as never }], from: "a", to: "parent" }),
  ],
  [
    "CAPABILITY_INVALID",
    /"b" .* add to its "use": \{ storage: "s"/,
    (b) => b.addStorage("s", { to: b.addChild("b", {}), files: {} }),
  ],
  ["CAPABILITY_INVALID", /components inside it/, (b) => b.addStorage("s", { to: b.addChildRealm("b"), files: {} })],
  ["DECL_NOT_FOUND", /mine:\/\/b/, (b) => b.addChild("b", "mine://b")],
  ["INVALID_COMPONENT_DECL", /"a" cannot be async/, (b) => b.editComponentDecl("a", async () => {})],
  ["IMMUTABLE_PROGRAM", /"a"/, (b) => b.editComponentDecl("a", () => ({}))],
  ["NO_SUCH_CHILD", /"z"/, (b) => b.editComponentDecl("z", () => {})],
  ["NO_CONFIG_SCHEMA", /"k"/, (b) => b.setConfigValue("a", "k", 1)],
  [
    "NO_SUCH_CONFIG_FIELD",
    /did you mean "key"/,
    (b) => b.addChild("b", { config: { key: { type: "bool" } } }, { config: { kex: true } }),
  ],
  [
    "CONFIG_VALUE_INVALID",
    /true or false/,
    (b) => b.addChild("b", { config: { key: { type: "bool" } } }, { config: { key: 1 } }),
  ],
])("build refuses with %s, naming %s", async (code, message, mistake) => {
  const builder = new RealmBuilder();
  builder.addLocalChild("a", shouting);
  mistake(builder);
  await expect(builder.build()).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
});

test("a builder that has been built takes no more", async ({ builder }) => {
  await builder.build();
  expect(() => builder.addLocalChild("late", shouting)).toThrow("BUILD_ALREADY_CALLED");
  await expect(builder.build()).rejects.toThrow("BUILD_ALREADY_CALLED");
});

test("launch puts a mock in place of one child of a real manifest", async () => {
  const echo_server: Program = (ctx) =>
    ctx.serve(Echo, { echoString: () => ({ response: "mocked" }), sendString() {} });
  await using realm = await launch("realms/echo_sync.cml", { mocks: { echo_server } });
  await realm.exited("echo_client");
  expect(messagesOf(realm)).toEqual(["Got response: mocked"]);
});

test("a mock of a child whose manifest is not there gets what its parent routes", async ({ launch }) => {
  const root = { children: [child("server"), eager("client")], offer: [offerEcho("#server", "#client")] };
  const file = join(projectOf({ "root.cml": root }), "root.cml");
  const realm = await launch(file, { mocks: { server: shouting, "/client": (ctx) => ask(ctx) } });
  await realm.idle();
  expect(messagesOf(realm)).toEqual(["HI"]);
  await expect(launch(file, { mocks: { servr: shouting } })).rejects.toThrow('did you mean "server"?');
});

test("twenty realms run at once without touching each other", async () => {
  async function run(index: number) {
    const builder = new RealmBuilder();
    const server = builder.addLocalChild("server", (ctx) => {
      let calls = 0;
      ctx.serve(Echo, {
        echoString: () => ctx.sleep(BigInt(index)).then(() => ({ response: `${index}:${++calls}` })),
        sendString() {},
      });
    });
    await using realm = await builder.addRoute({ capabilities: [Echo], from: server, to: "parent" }).build();
    const echo = realm.connect(Echo);
    await echo.echoString({ value: "" });
    return [(await echo.echoString({ value: "" })).response, realm.zx.monotonic()];
  }
  const indices = Array.from({ length: 20 }, (_, index) => index);
  expect(await Promise.all(indices.map(run))).toEqual(indices.map((index) => [`${index}:2`, BigInt(2 * index)]));
});
