import {
  bind,
  type Context,
  closed,
  type EventPair,
  fail,
  type MethodError,
  persist,
  Status,
  serve,
  unpersist,
} from "realm-runner";
import { Error as Code, Controller, ExecutionController } from "realm-runner/fidl/fuchsia.component";
import { $ConfigValue, Availability, type ConfigValue } from "realm-runner/fidl/fuchsia.component.decl";
import {
  Capabilities,
  CapabilitiesError,
  CapabilityType,
  ConnectorRouter,
  DictionaryKeyIterator,
  DictionaryRouter,
  DirReceiver,
  Receiver,
  type RouteRequest,
  RouterResponse,
} from "realm-runner/fidl/fuchsia.component.runtime";
import { Echo } from "realm-runner/fidl/fuchsia.examples";
import { Directory } from "realm-runner/fidl/fuchsia.io";
import type { LaunchOptions } from "realm-runner/testing";
import { describe, expect, test } from "vitest";
import { actAs, mocked, statusOf } from "../io/support.ts";
import { child, ECHO, type Files, messagesOf } from "../support/realm.ts";
import { actAsRoot, drain, echoed, errorOf, fromFramework, namesIn, POOL, refOf } from "./support.ts";

const USE_CAPABILITIES = fromFramework("component.runtime.Capabilities");

/** Makes capabilities as `ctx`. Each function gives a token. */
function makerFor(ctx: Context) {
  const capabilities = ctx.connect(Capabilities);
  async function token(create: (end: EventPair) => Promise<unknown>) {
    const [mine, end] = ctx.zx.createEventPair();
    await create(end);
    return mine;
  }
  async function watchedEcho(response: string, hear = (_: string) => {}) {
    const [receiverClientEnd, server] = ctx.zx.createChannel();
    const handlers = { echoString: () => ({ response }), sendString: ({ value }: { value: string }) => hear(value) };
    const receiver = serve(Receiver, server, { receive: ({ channel }) => void serve(Echo, channel, handlers) });
    return {
      receiver,
      token: await token((connector) => capabilities.connectorCreate({ connector, receiverClientEnd })),
    };
  }
  return {
    capabilities,
    token,
    watchedEcho,
    echo: async (response: string) => (await watchedEcho(response)).token,
    config: (value: ConfigValue) =>
      token((dataHandle) => capabilities.dataCreate({ dataHandle, data: { bytes: persist($ConfigValue, value) } })),
    /** The root's package. */
    directory() {
      const [receiverClientEnd, server] = ctx.zx.createChannel();
      const pkg = bind(Directory, ctx.files.openDirectory("/pkg"));
      serve(DirReceiver, server, {
        receive: ({ channel, path, rights }) => pkg.open({ path, flags: rights, options: {}, object: channel }),
      });
      return token((dirConnector) => capabilities.dirConnectorCreate({ dirConnector, receiverClientEnd }));
    },
    /** `answer` gives a token, nothing for "unavailable", or a status. */
    connectorRouter(answer: (request: RouteRequest) => Promise<EventPair> | number | undefined) {
      const [routerClientEnd, server] = ctx.zx.createChannel();
      // The first connection is waiting for the route.
      const other = makerFor(ctx).capabilities;
      serve(ConnectorRouter, server, {
        async route({ request, handle }) {
          const given = await answer(request);
          if (typeof given === "number") return fail(given);
          if (given) await other.capabilityAssociateHandle({ capabilityHandle: given, otherHandle: handle });
          return { response: given ? RouterResponse.SUCCESS : RouterResponse.UNAVAILABLE };
        },
      });
      return token((router) => capabilities.connectorRouterCreate({ router, routerClientEnd }));
    },
    async dictionary(members: Record<string, EventPair | Promise<EventPair>> = {}) {
      const made = await token((dictionary) => capabilities.dictionaryCreate({ dictionary }));
      for (const [key, value] of Object.entries(members))
        await capabilities.dictionaryInsert({ dictionary: made.duplicate(), key, value: await value });
      return made;
    },
    async keysOf(dictionary: EventPair) {
      const { proxy, server } = ctx.endpoints(DictionaryKeyIterator);
      await capabilities.dictionaryIterateKeys({ dictionary: dictionary.duplicate(), keyIterator: server });
      return drain(async () => (await proxy.getNext()).keys);
    },
  };
}

/** The test acts as the root. `kid` is a manifest for `pool:kid`, whose runs' contexts go to `runs`. */
async function setUp(kid: object = {}, root: Record<string, object[]> = {}, files: Files = {}, more?: LaunchOptions) {
  const runs: Context[] = [];
  const mocks = { "pool:kid": (ctx: Context) => new Promise<void>((resolve) => runs.push(ctx) && ctx.onStop(resolve)) };
  const parent = await actAsRoot(
    { collections: [POOL], ...root, use: [USE_CAPABILITIES] },
    { "kid.cml": mocked(kid), ...files },
    { mocks, features: ["use_dictionaries"], ...more },
  );
  async function runOfKid() {
    await parent.realm.start("pool:kid");
    await parent.realm.idle();
    return runs.at(-1) as Context;
  }
  return { ...parent, runs, runOfKid, make: makerFor(parent.ctx) };
}

const ask = (ctx: Context, name = ECHO) => echoed(ctx.connect(Echo, { name }));

describe("Capabilities", () => {
  test("a dictionary's entries can be inserted, replaced, listed, read and removed", async () => {
    const { ctx, make } = await setUp();
    const { capabilities } = make;
    const dictionary = await make.dictionary({ b: make.echo("old"), a: make.config({ single: { bool: true } }) });
    await capabilities.dictionaryInsert({
      dictionary: dictionary.duplicate(),
      key: "b",
      value: await make.echo("new"),
    });
    expect(await make.keysOf(dictionary)).toEqual(["a", "b"]);

    const [connector, value] = ctx.zx.createEventPair();
    const found = await capabilities.dictionaryRemove({ dictionary: dictionary.duplicate(), key: "b", value });
    const { proxy, server } = ctx.endpoints(Echo);
    await capabilities.connectorOpen({ connector, channel: server });
    expect([found.capabilityType, await echoed(proxy)]).toEqual([CapabilityType.CONNECTOR, "new"]);

    const get = (key: string) =>
      make.token((value) => capabilities.dictionaryGet({ dictionary: dictionary.duplicate(), key, value }));
    const { bytes = new Uint8Array() } = await capabilities.dataGet({ dataHandle: await get("a") });
    expect(unpersist($ConfigValue, bytes)).toEqual({ single: { bool: true } });
    expect(await errorOf(get("b"), CapabilitiesError)).toBe("NO_SUCH_CAPABILITY");
  });

  test("a directory connector opens a path for its client", async () => {
    const { ctx, make } = await setUp({}, {}, { "data/f": "text" });
    const [directory, channel] = ctx.zx.createChannel();
    await make.capabilities.dirConnectorOpen({ dirConnector: await make.directory(), channel, path: "data" });
    expect(await ctx.filesIn(directory).readText("f")).toBe("text");
  });

  test("a receiver stays open while a token or a dictionary holds its connector, and no longer", async () => {
    const { realm, make } = await setUp();
    const { receiver, token } = await make.watchedEcho("");
    let isClosed = false;
    void closed(receiver).then(() => {
      isClosed = true;
    });
    const dictionary = await make.dictionary({ inner: make.dictionary({ token }) });
    await realm.idle();
    expect(isClosed).toBe(false);
    dictionary.close();
    await realm.idle();
    expect(isClosed).toBe(true);
  });

  test("each misuse has its error, and its reason in the log", async () => {
    const { realm, ctx, make } = await setUp();
    const { capabilities } = make;
    const [, end] = ctx.zx.createEventPair();
    await capabilities.dictionaryCreate({ dictionary: end.duplicate() });
    const [dictionary, dirConnector] = [await make.dictionary(), await make.directory()];
    const calls = [
      capabilities.dataGet({ dataHandle: ctx.zx.createEventPair()[0] }),
      capabilities.dataGet({ dataHandle: dictionary.duplicate() }),
      capabilities.dictionaryCreate({ dictionary: end }),
      capabilities.dictionaryInsert({ dictionary, key: "a/b", value: dirConnector.duplicate() }),
      capabilities.dirConnectorOpen({ dirConnector }),
    ].map((call) => errorOf(call, CapabilitiesError));
    expect(await Promise.all(calls)).toEqual([
      "HANDLE_DOES_NOT_REFERENCE_CAPABILITY",
      "INVALID_CAPABILITY_TYPE",
      "HANDLE_ALREADY_REGISTERED",
      "INVALID_ARGS",
      "INVALID_ARGS",
    ]);
    expect(messagesOf(realm)).toContain("Capabilities.DataGet failed: a handle stands for a dictionary, and not data");
  });
});

describe("a child's output dictionary", () => {
  test("has a router for each expose, which follows the manifests and starts nothing until it is opened", async () => {
    const outer = {
      children: [child("server")],
      capabilities: [{ config: "limit", type: "uint8", value: 7 }, { dictionary: "bundle" }],
      offer: [{ protocol: ECHO, from: "#server", to: "self/bundle" }],
      expose: [
        { protocol: [ECHO, "broken"], from: "#server" },
        { protocol: "absent", from: "void", availability: "optional" },
        { config: "limit", from: "self" },
        { dictionary: "bundle", from: "self" },
      ],
    };
    const { realm, ctx, manager, make } = await setUp({}, { children: [child("outer")] }, { "outer.cml": outer });
    const { capabilities } = make;
    const { proxy: controller, server } = ctx.endpoints(Controller);
    await manager.openController({ child: refOf("outer"), controller: server });
    const { dictionary } = await controller.getOutputDictionary();
    const types: number[] = [];
    const asking = async (key: string) => ({
      router: await make.token(async (value) => {
        types.push(
          (await capabilities.dictionaryGet({ dictionary: dictionary.duplicate(), key, value })).capabilityType,
        );
      }),
      request: {},
      instanceToken: await make.token((instanceToken) => capabilities.instanceTokenCreate({ instanceToken })),
    });
    const [toEcho, toLimit, toBundle] = [await asking(ECHO), await asking("limit"), await asking("bundle")];
    const { CONNECTOR_ROUTER, DATA_ROUTER, DICTIONARY_ROUTER } = CapabilityType;
    expect(types).toEqual([CONNECTOR_ROUTER, DATA_ROUTER, DICTIONARY_ROUTER]);

    const connector = await make.token((connector) => capabilities.connectorRouterRoute({ ...toEcho, connector }));
    const dataHandle = await make.token((data) => capabilities.dataRouterRoute({ ...toLimit, data }));
    const bundle = await make.token((dictionary) => capabilities.dictionaryRouterRoute({ ...toBundle, dictionary }));
    expect(await capabilities.dataGet({ dataHandle })).toEqual({
      bytes: persist($ConfigValue, { single: { uint8: 7 } }),
    });
    expect(await make.keysOf(bundle)).toEqual([ECHO]);
    expect(realm.events()).not.toContainEqual(expect.objectContaining({ type: "started", moniker: "outer/server" }));
    const echo = ctx.endpoints(Echo);
    await capabilities.connectorOpen({ connector, channel: echo.server });
    expect(await echoed(echo.proxy)).toBe("hi");

    const route = async (key: string) =>
      capabilities.connectorRouterRoute({ ...(await asking(key)), connector: ctx.zx.createEventPair()[0] });
    expect(await route("absent")).toEqual({ response: RouterResponse.UNAVAILABLE });
    expect(await route("broken").catch(({ error }: MethodError) => error)).toBe(Status.NOT_FOUND);
    expect(messagesOf(realm).at(-1)).toMatch(/does not expose protocol "broken"/);
  });

  test("can be given to another child", async () => {
    const { manager, create, runOfKid } = await setUp({ use: [{ protocol: ECHO }] }, { children: [child("server")] });
    const { dictionary } = await manager.getChildOutputDictionary({ child: refOf("server") });
    await create("pool:kid", "kid", {}, { additionalInputs: dictionary });
    expect(await ask(await runOfKid())).toBe("hi");
  });
});

describe("a dictionary that is given to CreateChild", () => {
  test("is emptied, and offered to the child, which needs a use for each thing and gets no more than its rights", async () => {
    const use = [
      { protocol: [ECHO, "files"] },
      { protocol: ["nested", "missing"], from: "parent/bundle" },
      { directory: "disk", path: "/disk", rights: ["r*"], subdir: "data" },
      { dictionary: "bundle", path: "/bundle" },
    ];
    const { realm, make, create, runOfKid } = await setUp({ use }, {}, { "data/f": "text" });
    const dictionary = await make.dictionary({
      [ECHO]: make.echo("top"),
      unused: make.echo(""),
      files: make.directory(),
      disk: make.directory(),
      bundle: make.dictionary({ nested: make.echo("nested") }),
    });
    await create("pool:kid", "kid", {}, { additionalInputs: dictionary.duplicate() });
    expect(await make.keysOf(dictionary)).toEqual([]);
    const kid = await runOfKid();
    expect([await ask(kid), await ask(kid, "nested")]).toEqual(["top", "nested"]);
    expect(await kid.files.readText("/disk/f")).toBe("text");
    expect(await statusOf(kid.files.write("/disk/f", ""))).toBe("ACCESS_DENIED");
    expect(await namesIn(kid.files, "/bundle")).toEqual(["nested"]);
    expect(await namesIn(kid.files, "/svc")).not.toContain("unused");
    await expect(ask(kid, "missing")).rejects.toThrow('the root gave to pool:kid has no "bundle/missing"');
    await expect(ask(kid, "files")).rejects.toThrow("a protocol needs a connector");
    expect(messagesOf(realm, "pool:kid")).toHaveLength(2);
  });

  test("may hold a router, which is asked at each connection", async () => {
    const { ctx, make, create, runOfKid } = await setUp({ use: [{ protocol: ECHO }] });
    const answers = [makerFor(ctx).echo("first"), undefined, Status.ACCESS_DENIED];
    const requests: RouteRequest[] = [];
    const router = make.connectorRouter((request) => answers[requests.push(request) - 1]);
    await create("pool:kid", "kid", {}, { additionalInputs: await make.dictionary({ [ECHO]: router }) });
    const kid = await runOfKid();
    expect([await ask(kid), await statusOf(ask(kid)), await statusOf(ask(kid))]).toEqual([
      "first",
      "NOT_FOUND",
      "ACCESS_DENIED",
    ]);
    expect(requests[0]).toEqual({ buildTypeName: "protocol", availability: Availability.REQUIRED });
  });

  const CONFIGURED = {
    use: [
      { config: "Flag", key: "flag", type: "bool" },
      { config: "Size", key: "size", type: "uint8", availability: "transitional", default: 3 },
    ],
  };

  test("gives config, and a later child of the same name has its own", async () => {
    const { make, create, destroy, runOfKid } = await setUp(CONFIGURED);
    const Flag = () => make.config({ single: { bool: true } });
    await create("pool:kid", "kid", {}, { additionalInputs: await make.dictionary({ Flag: Flag() }) });
    expect((await runOfKid()).config).toEqual({ flag: true, size: 3 });
    await destroy("pool:kid");
    const additionalInputs = await make.dictionary({ Flag: Flag(), Size: make.config({ single: { uint8: 10 } }) });
    await create("pool:kid", "kid", {}, { additionalInputs });
    expect((await runOfKid()).config).toEqual({ flag: true, size: 10 });
  });

  test("keeps the child from starting if its config is of another type", async () => {
    const { make, create, runOfKid } = await setUp(CONFIGURED);
    const members = { Flag: make.config({ single: { bool: true } }), Size: make.config({ single: { int8: 1 } }) };
    await create("pool:kid", "kid", {}, { additionalInputs: await make.dictionary(members) });
    await expect(runOfKid()).rejects.toThrow('config "Size" is used as uint8, which does not hold the int8');
  });

  test("is freed with the child, or at once if the child is refused", async () => {
    const { ctx, make, create, destroy } = await setUp(
      {},
      { offer: [{ protocol: "taken", from: "parent", to: "#pool" }] },
    );
    const [kept, clashing] = [await make.watchedEcho(""), await make.watchedEcho("")];
    const creating = async (additionalInputs: EventPair) =>
      errorOf(create("pool:kid", "kid", {}, { additionalInputs }), Code);
    expect(await creating(ctx.zx.createEventPair()[0])).toBe("INVALID_ARGUMENTS");
    expect(await creating(await make.dictionary({ taken: clashing.token }))).toBe("INVALID_ARGUMENTS");
    expect((await closed(clashing.receiver)).status).toBe(Status.PEER_CLOSED);
    expect(await creating(await make.dictionary({ kept: kept.token }))).toBe("OK");
    await destroy("pool:kid");
    expect((await closed(kept.receiver)).status).toBe(Status.PEER_CLOSED);
  });
});

describe("a dictionary that is given to Controller.Start", () => {
  async function controlled(kid: object) {
    const all = await setUp(kid);
    const { proxy, server } = all.ctx.endpoints(Controller);
    await all.create("pool:kid", "kid", {}, { controller: server });
    const start = (additionalInputs?: EventPair) =>
      proxy.start({ args: { additionalInputs }, executionController: all.ctx.endpoints(ExecutionController).server });
    return { ...all, start };
  }

  test("is laid over the namespace for that one run, whatever the child uses", async () => {
    const { realm, make, start, runOfKid } = await controlled({ use: [{ protocol: ["replaced", "kept"] }] });
    const { receiver, token } = await make.watchedEcho("added");
    const svc = make.dictionary({ [ECHO]: token, replaced: make.echo("replaced") });
    await start(await make.dictionary({ svc, disk: make.directory() }));
    const kid = await runOfKid();
    expect([await ask(kid), await ask(kid, "replaced")]).toEqual(["added", "replaced"]);
    expect(await namesIn(kid.files, "/svc")).toEqual([ECHO, "kept", "replaced"]);
    expect(await kid.files.exists("/disk/root.cml")).toBe(true);

    await realm.stop("pool:kid");
    await closed(receiver);
    await start();
    expect(await namesIn((await runOfKid()).files, "/svc")).toEqual(["kept", "replaced"]);
  });

  test("may not hide the package, hold itself, or make too long a path", async () => {
    const { make, start } = await controlled({});
    const looped = await make.dictionary();
    await make.capabilities.dictionaryInsert({ dictionary: looped.duplicate(), key: "a", value: looped.duplicate() });
    expect(await errorOf(start(looped), Code)).toBe("INVALID_ARGUMENTS");
    expect(await errorOf(start(await make.dictionary({ pkg: make.directory() })), Code)).toBe("INSTANCE_CANNOT_START");
    let deep = await make.echo("");
    for (let depth = 0; depth < 42; depth++) deep = await make.dictionary({ ["k".repeat(100)]: deep });
    expect(await errorOf(start(deep), Code)).toBe("INVALID_ARGUMENTS");
  });
});

// With this seed, the manager sees the child end before it reads the child's request.
test.each(["CreateChild", "Start"])(
  "what was given to %s takes the last request of a child that returns",
  async (call) => {
    const heard: string[] = [];
    const mocks = { "pool:kid": (ctx: Context) => ctx.connect(Echo).sendString({ value: "last" }) };
    const collections = [{ name: "pool", durability: call === "Start" ? "transient" : "single_run" }];
    const { realm, ctx, make, create } = await setUp(
      { use: [{ protocol: ECHO }] },
      { collections },
      {},
      { seed: 3, mocks },
    );
    const { token } = await make.watchedEcho("", (value) => heard.push(value));
    if (call === "Start") {
      const { proxy, server } = ctx.endpoints(Controller);
      await create("pool:kid", "kid", {}, { controller: server });
      const args = { additionalInputs: await make.dictionary({ svc: make.dictionary({ [ECHO]: token }) }) };
      await proxy.start({ args, executionController: ctx.endpoints(ExecutionController).server });
    } else await create("pool:kid", "kid", {}, { additionalInputs: await make.dictionary({ [ECHO]: token }) });
    await realm.idle();
    expect(heard).toEqual(["last"]);
  },
);

describe("a dictionary that a program serves through DictionaryRouter", () => {
  async function provider(ctx: Context) {
    const make = makerFor(ctx);
    const inner = make.dictionary({ deep: make.echo("deep") });
    const members = { key: make.echo("served"), inner, Name: make.config({ single: { string: "served" } }) };
    const dictionary = await make.dictionary(members);
    const route = async ({ handle }: { handle: EventPair }) => {
      await make.capabilities.capabilityAssociateHandle({
        capabilityHandle: dictionary.duplicate(),
        otherHandle: handle,
      });
      return { response: RouterResponse.SUCCESS };
    };
    ctx.serve(DictionaryRouter, { route }, { name: "served" });
  }
  const SERVED = { dictionary: "served", path: "/router" };
  const NAME = { config: "Name", key: "name", type: "string", max_size: 8 };
  const options = { mocks: { provider }, features: ["use_dictionaries", "dynamic_dictionaries"] };

  test("gives its members, config among them, and can be used whole", async () => {
    const files = {
      "root.cml": {
        children: [child("provider"), child("user")],
        offer: [{ dictionary: "served", from: "#provider", to: "#user" }],
      },
      "provider.cml": mocked({
        use: [USE_CAPABILITIES],
        capabilities: [SERVED],
        expose: [{ dictionary: "served", from: "self" }],
      }),
      "user.cml": mocked({
        use: [
          { protocol: ["key", "absent"], from: "parent/served" },
          { protocol: "deep", from: "parent/served/inner" },
          { ...NAME, from: "parent/served" },
          { dictionary: "served", path: "/whole" },
        ],
      }),
    };
    const { realm, ctx } = await actAs(files, options);
    expect([ctx.config.name, await ask(ctx, "key"), await ask(ctx, "deep")]).toEqual(["served", "served", "deep"]);
    expect(await namesIn(ctx.files, "/whole")).toEqual(["Name", "inner", "key"]);
    expect(await echoed(ctx.connectAt(Echo, "/whole/inner/deep"))).toBe("deep");
    expect(messagesOf(realm)).toEqual([]);
    await expect(ask(ctx, "absent")).rejects.toThrow('the dictionary "served" of provider has no "absent"');
  });

  test("cannot give config to the program that serves it", async () => {
    const files = {
      "root.cml": { children: [child("user")] },
      "user.cml": mocked({ capabilities: [SERVED], use: [{ ...NAME, from: "self/served" }] }),
    };
    await expect(actAs(files, { features: options.features })).rejects.toThrow("cannot start before it");
  });
});
