import { closed, createEnds, nextEvent, Signals, Status } from "realm-runner";
import {
  Binder,
  ChildIterator,
  Error as Code,
  Controller,
  ExecutionController,
  Realm,
} from "realm-runner/fidl/fuchsia.component";
import { Availability, DependencyType, OnTerminate, StartupMode } from "realm-runner/fidl/fuchsia.component.decl";
import { Echo } from "realm-runner/fidl/fuchsia.examples";
import { Directory, Flags } from "realm-runner/fidl/fuchsia.io";
import { expect, test } from "vitest";
import {
  child,
  ECHO,
  ECHOING,
  launchFiles,
  messagesOf,
  offerEcho,
  program,
  runs,
  servesEcho,
  usesEcho,
} from "../support/realm.ts";

const fromFramework = (name: string) => ({ protocol: `fuchsia.component.${name}`, from: "framework" });

/** A root with collections, whose `Realm` protocol the test holds. */
async function parent(root: object = {}, files: object = {}) {
  const realm = await launchFiles({
    "root.cml": {
      children: [child("server")],
      collections: [
        { name: "pool", durability: "transient", allowed_offers: "static_and_dynamic" },
        { name: "once", durability: "single_run" },
      ],
      expose: [fromFramework("Realm")],
      ...root,
    },
    "server.cml": runs("server.ts", { ...servesEcho, expose: [...servesEcho.expose, fromFramework("Binder")] }),
    "server.ts": program(`console.log("up"); ctx.onStop(() => console.log("down")); ${ECHOING}`),
    "client.cml": runs("client.ts", usesEcho),
    "client.ts": program(
      'await ctx.connect(Echo).echoString({ value: "ok" }).then(({ response }) => console.log(response), ({ status }) => console.log(status));',
    ),
    ...files,
  });
  const manager = realm.connect(Realm);
  const create = (moniker: string, manifest: string, decl: object = {}, args: object = {}) => {
    const [collection = "", name] = moniker.split(":");
    return manager.createChild({
      collection: { name: collection },
      decl: { name, url: `#meta/${manifest}.cm`, startup: StartupMode.LAZY, ...decl },
      args,
    });
  };
  async function list(name: string) {
    const { proxy, server } = realm.endpoints(ChildIterator);
    await manager.listChildren({ collection: { name }, iter: server });
    const batches: string[][] = [];
    for (let batch = await proxy.next(); batch.children.length > 0; batch = await proxy.next())
      batches.push(batch.children.map((each) => each.name));
    return batches;
  }
  return { realm, manager, create, list };
}

const EAGER = { startup: StartupMode.EAGER };
const codeOf = (call: Promise<unknown>) =>
  call.then(
    () => "OK",
    ({ error }) => Object.keys(Code).find((name) => Code[name] === error),
  );
const echoFrom = (source: object, more: object = {}) => ({
  dynamicOffers: [{ protocol: { source, sourceName: ECHO, targetName: ECHO, ...more } }],
});

test("a new child is neither resolved nor started, and opening what it exposes starts it", async () => {
  const { realm, manager, create } = await parent();
  await create("pool:unknown", "nowhere");
  await create("pool:a", "server");
  const exposed = realm.endpoints(Directory);
  await manager.openExposedDir({ child: { name: "a", collection: "pool" }, exposedDir: exposed.server });
  await realm.idle();
  expect(realm.logs()).toEqual([]);

  const { proxy, server } = realm.endpoints(Echo);
  exposed.proxy.open({ path: ECHO, flags: Flags.PROTOCOL_SERVICE, options: {}, object: server });
  expect(await proxy.echoString({ value: "x" })).toEqual({ response: "x" });
  await manager.destroyChild({ child: { name: "a", collection: "pool" } });
  expect(messagesOf(realm, "pool:a")).toEqual(["up", "down"]);
  expect((await closed(exposed.proxy)).message).toContain("pool:a has been destroyed");
});

test("requests on one connection are handled in order, and children are listed 128 at a time", async () => {
  const { manager, create, list } = await parent();
  const names = Array.from({ length: 130 }, (_, index) => `c${String(index).padStart(3, "0")}`);
  const calls = [
    create("pool:gone", "server", EAGER),
    manager.destroyChild({ child: { name: "gone", collection: "pool" } }),
    ...names.map((name) => create(`pool:${name}`, "server")),
  ];
  expect(await list("pool")).toEqual([names.slice(0, 128), names.slice(128)]);
  await Promise.all(calls);
});

test("each mistake has Fuchsia's error, its reason in the log, and its handles closed", async () => {
  const { realm, manager, create } = await parent();
  await create("pool:taken", "server");
  const [kept, handle] = realm.zx.createEventPair();
  const destroy = (name: string, collection: string | null) => manager.destroyChild({ child: { name, collection } });
  const mistakes: [Promise<unknown>, string, string][] = [
    [create("pol:a", "server"), "COLLECTION_NOT_FOUND", 'did you mean "pool"?'],
    [create("pool:taken", "server"), "INSTANCE_ALREADY_EXISTS", "pool:taken"],
    [create("pool:../up", "server"), "INVALID_ARGUMENTS", "is not a name"],
    [create(`pool:${"n".repeat(256)}`, "server"), "INVALID_ARGUMENTS", "at most 255"],
    [create("pool:a", "server", { url: "no fragment" }), "INVALID_ARGUMENTS", "needs a fragment"],
    [create("pool:a", "server", { startup: undefined }), "INVALID_ARGUMENTS", "startup is required"],
    [create("pool:a", "server", { environment: "e" }), "INVALID_ARGUMENTS", "environment"],
    [create("pool:a", "server", {}, { numberedHandles: [{ id: 1, handle }] }), "UNSUPPORTED", "single_run"],
    [create("once:a", "nowhere"), "INSTANCE_CANNOT_RESOLVE", "nowhere"],
    [create("once:a", "client", {}, echoFrom({ parent: {} })), "INVALID_ARGUMENTS", "static_and_dynamic"],
    [
      create("pool:a", "client", {}, echoFrom({ child: { name: "none", collection: null } })),
      "INVALID_ARGUMENTS",
      "not a child",
    ],
    [create("pool:a", "client", {}, echoFrom({ self: {} })), "INVALID_ARGUMENTS", "does not declare"],
    [
      create("pool:a", "client", {}, echoFrom({ voidType: {} }, { availability: Availability.REQUIRED })),
      "INVALID_ARGUMENTS",
      "optional",
    ],
    [
      create("pool:a", "client", {}, echoFrom({ parent: {} }, { target: { self: {} } })),
      "INVALID_ARGUMENTS",
      "target unset",
    ],
    [destroy("server", null), "INVALID_ARGUMENTS", "not in a collection"],
    [destroy("a", "pool"), "INSTANCE_NOT_FOUND", "pool:a"],
    [destroy("a", "none"), "COLLECTION_NOT_FOUND", '"none"'],
  ];
  expect(await Promise.all(mistakes.map(([call]) => codeOf(call)))).toEqual(mistakes.map(([, code]) => code));
  expect(messagesOf(realm, ".")).toEqual(mistakes.map(([, , reason]) => expect.stringContaining(reason)));
  expect(await kept.wait(Signals.PEER_CLOSED, 0n)).toBe(Signals.PEER_CLOSED);
  kept.close();
});

test("a single-run child starts with its handles, and is destroyed when it exits", async () => {
  const { realm, create, list } = await parent(
    {},
    { "job.cml": runs("job.ts"), "job.ts": program("await ctx.takeHandle(5).wait(api.Signals.PEER_CLOSED);") },
  );
  const [kept, handle] = realm.zx.createEventPair();
  await create("once:a", "job", {}, { numberedHandles: [{ id: 5, handle }] });
  await realm.idle();
  expect(await list("once")).toEqual([["a"]]);
  kept.close();
  await realm.idle();
  expect(await list("once")).toEqual([]);
});

test("a dynamic offer from a sibling works, orders shutdown, and goes when the sibling does", async () => {
  const { realm, manager, create } = await parent();
  await create("pool:s", "server");
  await create("pool:c", "client", EAGER, echoFrom({ child: { name: "s", collection: "pool" } }));
  await realm.exited("pool:c");
  await manager.destroyChild({ child: { name: "s", collection: "pool" } });
  await create("pool:s", "server");
  await realm.start("pool:c");
  await realm.exited("pool:c");
  expect(messagesOf(realm, "pool:c")).toEqual([
    "ok",
    expect.stringContaining("does not offer"),
    String(Status.NOT_FOUND),
  ]);
});

test("a dynamic offer may not repeat a static one, nor close a cycle unless it is weak", async () => {
  const taken = await parent({ offer: [offerEcho("#server", "#pool")] });
  expect(await codeOf(taken.create("pool:a", "client", {}, echoFrom({ parent: {} })))).toBe("INVALID_ARGUMENTS");

  const { create } = await parent({ offer: [{ service: "s", from: "#pool", to: "#server" }] });
  const server = { child: { name: "server", collection: null } };
  expect(await codeOf(create("pool:a", "client", {}, echoFrom(server)))).toBe("DEPENDENCY_CYCLE");
  expect(await codeOf(create("pool:a", "client", {}, echoFrom(server, { dependencyType: DependencyType.WEAK })))).toBe(
    "OK",
  );
});

test("when a parent stops, its dynamic children are destroyed and its static ones run on", async () => {
  const { realm, create, list } = await parent();
  await realm.start("server");
  await create("pool:a", "server", EAGER);
  await realm.idle();
  await realm.stop(".");
  expect([messagesOf(realm, "pool:a"), messagesOf(realm, "server"), await list("pool")]).toEqual([
    ["up", "down"],
    ["up"],
    [],
  ]);
});

test("a controller starts, watches, stops and destroys its child", async () => {
  const { realm, create, list } = await parent();
  const { proxy: controller, server } = realm.endpoints(Controller);
  await create("pool:a", "server", {}, { controller: server });
  expect(await controller.isStarted()).toEqual({ isStarted: false });
  const execution = realm.endpoints(ExecutionController);
  await controller.start({ args: {}, executionController: execution.server });
  expect(await controller.isStarted()).toEqual({ isStarted: true });
  expect(
    await codeOf(controller.start({ args: {}, executionController: realm.endpoints(ExecutionController).server })),
  ).toBe("INSTANCE_ALREADY_STARTED");
  execution.proxy.stop();
  expect(await nextEvent(execution.proxy, "onStop")).toEqual({ stoppedPayload: { status: 0, exitCode: 0n } });
  await controller.destroy();
  await closed(controller);
  expect(await list("pool")).toEqual([]);
});

test("a static child's controller cannot destroy it, nor hide what it uses", async () => {
  const { realm, manager } = await parent({ children: [child("client")] });
  const { proxy: controller, server } = realm.endpoints(Controller);
  await manager.openController({ child: { name: "client", collection: null }, controller: server });
  expect(await codeOf(controller.destroy())).toBe("ACCESS_DENIED");
  const { client, server: unserved } = createEnds(realm.zx, Directory);
  unserved.close();
  const args = { namespaceEntries: [{ path: "/svc", directory: client }] };
  expect(
    await codeOf(controller.start({ args, executionController: realm.endpoints(ExecutionController).server })),
  ).toBe("INSTANCE_CANNOT_START");
});

test("a Binder connection starts its component, lasts as long as that run, and tells of a failed start", async () => {
  const { realm } = await parent(
    { children: [child("server"), child("bad")] },
    { "bad.cml": runs("none.ts", { expose: [fromFramework("Binder")] }) },
  );
  const binder = realm.connect(Binder, "server");
  let closure = "";
  void closed(binder).then(({ message }) => {
    closure = message;
  });
  await realm.idle();
  expect([messagesOf(realm, "server"), closure]).toEqual([["up"], ""]);
  await realm.stop("server");
  await realm.idle();
  expect(closure).toContain("server has stopped");
  expect((await closed(realm.connect(Binder, "bad"))).message).toMatch(
    /^NOT_FOUND: bad cannot start: .*none\.ts does not exist/,
  );
});

test.each([
  ["return 0;", false],
  ["return 3;", true],
  ["throw 1;", true],
])("a child that reboots on termination and does %j takes the realm down: %s", async (body, reboots) => {
  const { realm, create } = await parent({}, { "vital.cml": runs("vital.ts"), "vital.ts": program(body) });
  realm.expectCrash("pool:v");
  await realm.start("server");
  await create("pool:v", "vital", { ...EAGER, onTerminate: OnTerminate.REBOOT });
  await realm.idle();
  expect(messagesOf(realm).some((message) => message.includes("would reboot"))).toBe(reboots);
  expect(messagesOf(realm, "server").includes("down")).toBe(reboots);
});

test("an offer with unknown rights, or from the environment, is invalid", async () => {
  const { create } = await parent();
  const offer = { source: { parent: {} }, sourceName: "d", targetName: "d" };
  for (const directory of [
    { ...offer, rights: 0x200n },
    { ...offer, source: { environment: {} } },
  ])
    expect(await codeOf(create("pool:a", "client", {}, { dynamicOffers: [{ directory }] }))).toBe("INVALID_ARGUMENTS");
});
