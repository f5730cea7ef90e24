import { bind, type Channel, type Context, closed, fail, Status, serve } from "realm-runner";
import { Error as Code, Controller, ExecutionController, Namespace } from "realm-runner/fidl/fuchsia.component";
import {
  CapabilityStore,
  CapabilityStoreError,
  ConnectorRouter,
  DictionaryDrainIterator,
  DictionaryEnumerateIterator,
  DictionaryKeysIterator,
  type DictionaryRef,
  DictionaryRouter,
  DirReceiver,
  Receiver,
  RouterError,
} from "realm-runner/fidl/fuchsia.component.sandbox";
import { Echo } from "realm-runner/fidl/fuchsia.examples";
import { Directory } from "realm-runner/fidl/fuchsia.io";
import { expect, test } from "vitest";
import { actAs, lender, mocked, statusOf } from "../io/support.ts";
import { child, ECHO, type Files } from "../support/realm.ts";
import { actAsRoot, drain, echoed, errorOf, fromFramework, namesIn, POOL, refOf } from "./support.ts";

const USE_STORE = fromFramework("component.sandbox.CapabilityStore");

/** Makes capabilities in a store of `ctx`'s. Each function gives an ID. */
function makerFor(ctx: Context) {
  const store = ctx.connect(CapabilityStore);
  let lastId = 0n;
  async function id(create: (id: bigint) => Promise<unknown>) {
    const made = ++lastId;
    await create(made);
    return made;
  }
  function echo(response: string) {
    const [receiver, server] = ctx.zx.createChannel();
    const handlers = { echoString: () => ({ response }), sendString() {} };
    serve(Receiver, server, { receive: ({ channel }) => void serve(Echo, channel, handlers) });
    return id((id) => store.connectorCreate({ id, receiver }));
  }
  async function dictionary(members: Record<string, bigint | Promise<bigint>> = {}) {
    const made = await id((id) => store.dictionaryCreate({ id }));
    for (const [key, value] of Object.entries(members))
      await store.dictionaryInsert({ id: made, item: { key, value: await value } });
    return made;
  }
  return {
    store,
    id,
    echo,
    dictionary,
    data: (string: string) => id((id) => store.import({ id, capability: { data: { string } } })),
    exported: async (members: Parameters<typeof dictionary>[0]) =>
      (await store.export({ id: await dictionary(members) })).capability.dictionary as DictionaryRef,
    async keysOf(id: bigint) {
      const { proxy, server } = ctx.endpoints(DictionaryKeysIterator);
      await store.dictionaryKeys({ id, iterator: server });
      return drain(async () => (await proxy.getNext()).keys);
    },
  };
}

async function setUp(files: Files = {}) {
  const kid = lender();
  const root = await actAsRoot(
    { children: [child("server")], collections: [POOL], use: [USE_STORE, fromFramework("component.Namespace")] },
    { "kid.cml": mocked({ use: [{ protocol: "used" }] }), ...files },
    { mocks: { "pool:kid": kid.program } },
  );
  const make = makerFor(root.ctx);
  return { ...root, make, store: make.store, kid: kid.ctx };
}

test("what one store exports, another imports", async () => {
  const { ctx, make, store } = await setUp();
  const other = makerFor(ctx).store;
  const handle = ctx.zx.createEvent();
  const { koid } = handle;
  const members = { echo: make.echo("kept"), handle: make.id((id) => store.import({ id, capability: { handle } })) };
  await other.import({ id: 1n, capability: { dictionary: await make.exported(members) } });
  await other.dictionaryGet({ id: 1n, key: "echo", destId: 2n });
  await other.dictionaryRemove({ id: 1n, key: "handle", destId: { id: 3n } });
  await other.duplicate({ id: 2n, destId: 4n });
  await other.drop({ id: 2n });
  const { proxy, server } = ctx.endpoints(Echo);
  await other.connectorOpen({ id: 4n, serverEnd: server });
  expect([await echoed(proxy), (await other.export({ id: 3n })).capability.handle?.koid]).toEqual(["kept", koid]);
});

test("a dictionary can be copied, enumerated and drained", async () => {
  const { ctx, make, store } = await setUp();
  const id = await make.dictionary({ b: make.data("second"), a: make.data("first") });
  const copy = await make.id((destId) => store.dictionaryCopy({ id, destId }));
  const [enumerating, draining] = [ctx.endpoints(DictionaryEnumerateIterator), ctx.endpoints(DictionaryDrainIterator)];
  await store.dictionaryEnumerate({ id: copy, iterator: enumerating.server });
  await store.dictionaryDrain({ id, iterator: draining.server });
  expect([await make.keysOf(id), await make.keysOf(copy)]).toEqual([[], ["a", "b"]]);
  expect(await enumerating.proxy.getNext({ startId: 10n, limit: 1 })).toEqual({
    items: [{ key: "a", value: { id: 10n } }],
    endId: 11n,
  });
  expect((await draining.proxy.getNext({ startId: 20n, limit: 9 })).endId).toBe(22n);
  expect(await store.export({ id: 21n })).toEqual({ capability: { data: { string: "second" } } });
  const taken = enumerating.proxy.getNext({ startId: 10n, limit: 1 });
  expect(await errorOf(taken, CapabilityStoreError)).toBe("ID_ALREADY_EXISTS");
  expect((await closed(enumerating.proxy)).status).toBe(Status.PEER_CLOSED);
});

test("each misuse of the store has its error", async () => {
  const { ctx, make, store } = await setUp();
  const [id, value] = [await make.dictionary({ a: make.data("") }), await make.data("")];
  const calls = {
    ID_NOT_FOUND: store.drop({ id: 99n }),
    ID_ALREADY_EXISTS: store.dictionaryCreate({ id }),
    BAD_CAPABILITY: store.import({ id: 99n, capability: { connector: { token: ctx.zx.createEventPair()[0] } } }),
    WRONG_TYPE: store.dictionaryCopy({ id: value, destId: 99n }),
    ITEM_NOT_FOUND: store.dictionaryGet({ id, key: "b", destId: 99n }),
    ITEM_ALREADY_EXISTS: store.dictionaryInsert({ id, item: { key: "a", value } }),
    INVALID_KEY: store.dictionaryInsert({ id, item: { key: "a b", value } }),
    INVALID_ARGS: store.createServiceAggregate({ sources: [] }),
  };
  const errors = await Promise.all(Object.values(calls).map((call) => errorOf(call, CapabilityStoreError)));
  expect(errors).toEqual(Object.keys(calls));
});

test("closing a store closes the receivers that only it held", async () => {
  const { ctx, store } = await setUp();
  const [receiver, server] = ctx.zx.createChannel();
  await store.connectorCreate({ id: 1n, receiver });
  store[Symbol.dispose]();
  expect((await closed(serve(Receiver, server, { receive() {} }))).status).toBe(Status.PEER_CLOSED);
});

test("an aggregate has the instances that its sources' filters and renames let through", async () => {
  const { ctx, make, store } = await setUp({ "service/a/f": "from a", "service/b/f": "from b" });
  const [receiver, server] = ctx.zx.createChannel();
  const service = bind(Directory, ctx.files.openDirectory("/pkg/service"));
  serve(DirReceiver, server, {
    receive: ({ channel, subdir = ".", flags = 0n }) =>
      service.open({ path: subdir, flags, options: {}, object: channel as Channel }),
  });
  const { capability } = await store.export({ id: await make.id((id) => store.dirConnectorCreate({ id, receiver })) });
  const sources = [{ dirConnector: capability.dirConnector, renamedInstances: [{ sourceName: "b", targetName: "c" }] }];
  const { aggregateDirConnector: dirConnector } = await store.createServiceAggregate({ sources });
  const [directory, serverEnd] = ctx.zx.createChannel();
  await store.dirConnectorOpen({
    id: await make.id((id) => store.import({ id, capability: { dirConnector } })),
    serverEnd,
  });
  const files = ctx.filesIn(directory);
  expect([await namesIn(files), await files.readText("c/f")]).toEqual([["c"], "from b"]);
});

test("a store's dictionaries can be given to CreateChild and to Start, but not as additional_inputs", async () => {
  const { ctx, make, create, kid } = await setUp();
  const additionalInputs = (await make.exported({})).token;
  expect(await errorOf(create("pool:kid", "kid", {}, { additionalInputs }), Code)).toBe("INVALID_ARGUMENTS");
  const { proxy, server } = ctx.endpoints(Controller);
  await create(
    "pool:kid",
    "kid",
    {},
    { controller: server, dictionary: await make.exported({ used: make.echo("a") }) },
  );
  const dictionary = await make.exported({ svc: make.dictionary({ added: make.echo("b") }) });
  await proxy.start({ args: { dictionary }, executionController: ctx.endpoints(ExecutionController).server });
  const ask = async (name: string) => echoed((await kid).connect(Echo, { name }));
  expect([await ask("used"), await ask("added")]).toEqual(["a", "b"]);
});

test("a child's exposed dictionary has routers, and Namespace.Create makes a directory of it", async () => {
  const { ctx, manager, make, store } = await setUp();
  const { proxy: controller, server } = ctx.endpoints(Controller);
  await manager.openController({ child: refOf("server"), controller: server });
  const given = [
    controller.getExposedDictionary(),
    manager.getChildOutputDictionaryDeprecated({ child: refOf("server") }),
  ];
  const [first = 0n, second = 0n] = await Promise.all(
    given.map((reply) => make.id(async (id) => store.import({ id, capability: await reply }))),
  );

  const id = await make.id((destId) => store.dictionaryGet({ id: first, key: ECHO, destId }));
  const router = bind(ConnectorRouter, (await store.export({ id })).capability.connectorRouter as Channel);
  const { connector } = await router.route({});
  const echo = ctx.endpoints(Echo);
  await store.import({ id, capability: { connector } });
  await store.connectorOpen({ id, serverEnd: echo.server });
  expect(await echoed(echo.proxy)).toBe("hi");

  const [dictionary, serverEnd] = ctx.zx.createChannel();
  await store.dictionaryLegacyExport({ id: second, serverEnd });
  const { entries } = await ctx.connect(Namespace).create({ entries: [{ path: "/svc", dictionary }] });
  expect(await echoed(ctx.connectIn(Echo, entries[0]?.directory as Channel))).toBe("hi");
});

test("a dictionary at the path of this library's DictionaryRouter is asked for through it", async () => {
  function provider(ctx: Context) {
    const make = makerFor(ctx);
    let count = 0;
    ctx.serve(DictionaryRouter, {
      route: async () =>
        count++
          ? fail(RouterError.NOT_SUPPORTED)
          : { dictionary: await make.exported({ [ECHO]: make.echo("served") }) },
    });
  }
  const files = {
    "root.cml": {
      children: [child("provider"), child("user")],
      offer: [{ protocol: ECHO, from: "#provider/served", to: "#user" }],
    },
    "provider.cml": mocked({
      use: [USE_STORE],
      capabilities: [{ dictionary: "served", path: "/svc/fuchsia.component.sandbox.DictionaryRouter" }],
      expose: [{ dictionary: "served", from: "self" }],
    }),
    "user.cml": mocked({ use: [{ protocol: ECHO }] }),
  };
  const { ctx } = await actAs(files, { mocks: { provider }, features: ["dynamic_dictionaries"] });
  expect([await echoed(ctx.connect(Echo)), await statusOf(echoed(ctx.connect(Echo)))]).toEqual([
    "served",
    "NOT_SUPPORTED",
  ]);
});
