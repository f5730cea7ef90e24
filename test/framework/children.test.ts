import { closed, nextEvent } from "realm-runner";
import { Binder, Error as Code, Controller, ExecutionController } from "realm-runner/fidl/fuchsia.component";
import { Echo } from "realm-runner/fidl/fuchsia.examples";
import { Directory } from "realm-runner/fidl/fuchsia.io";
import "realm-runner/vitest";
import { describe, expect, test } from "vitest";
import { child, ECHO, ECHOING, eager, messagesOf, program, runs, servesEcho } from "../support/realm.ts";
import { actAsRoot, EAGER, echoed, errorOf, fromFramework, POOL, refOf } from "./support.ts";

test("destroying a child stops its children first, and destroys them first", async () => {
  const { realm, create, destroy } = await actAsRoot(
    { collections: [POOL] },
    {
      "nest.cml": runs("server.ts", {
        ...servesEcho,
        children: ["a", "b"].map((name) => ({ ...eager("server"), name })),
      }),
    },
  );
  await create("pool:nest", "nest", EAGER);
  await realm.idle();
  await destroy("pool:nest");
  expect(realm).toHaveEvents(
    (["stopped", "destroyed"] as const).flatMap((type) => [
      ["pool:nest/a", "pool:nest/b"].map((moniker) => ({ type, moniker })),
      { type, moniker: "pool:nest" },
    ]),
  );
});

test("a destroyed child's name can be used again, and its successor outlasts the old stop timeout", async () => {
  const { ctx, create, destroy, exposedBy } = await actAsRoot({ collections: [POOL] });
  await create("pool:a", "server", EAGER);
  await destroy("pool:a");
  expect(await errorOf(exposedBy("pool:a"), Code)).toBe("INSTANCE_NOT_FOUND");
  await create("pool:a", "server");
  const echo = ctx.connectIn(Echo, await exposedBy("pool:a"));
  await echoed(echo);
  await ctx.sleep(10_000_000_000n);
  expect(await echoed(echo)).toBe("hi");
});

test("several binders share one run, and all close when it ends", async () => {
  const { ctx, realm } = await actAsRoot(
    { children: [child("server")], use: [{ protocol: "fuchsia.component.Binder", from: "#server" }] },
    {
      "server.cml": runs("server.ts", {
        capabilities: [{ protocol: ECHO }],
        expose: [fromFramework("component.Binder")],
      }),
    },
  );
  const binders = [ctx.connect(Binder), ctx.connect(Binder), ctx.connect(Binder)];
  await realm.idle();
  await realm.stop("server");
  await Promise.all(binders.map(closed));
  expect(realm.events().filter(({ type, moniker }) => type === "started" && moniker === "server")).toHaveLength(1);
});

test("a single-run child can write to a socket that it is given, under any number", async () => {
  const { ctx, realm, create } = await actAsRoot(
    { collections: [{ name: "once", durability: "single_run" }] },
    { "job.cml": runs("job.ts"), "job.ts": program('ctx.takeHandle(0xffffffff).write(Buffer.from("done"));') },
  );
  const [socket, handle] = ctx.zx.createSocket();
  await create("once:a", "job", {}, { numberedHandles: [{ id: 0xffffffff, handle }] });
  await realm.nextEvent({ type: "destroyed" });
  expect(Buffer.from(socket.read(10) ?? []).toString()).toBe("done");
});

describe.each(["CreateChild", "OpenController"])("a controller from %s of a stand-in for an ELF program", (method) => {
  async function setUp(body: string, decl = {}) {
    const root = await actAsRoot(
      { collections: [POOL] },
      {
        "realm.config.json5": { programs: { "bin/app": "./app.ts" } },
        "app.cml": { program: { runner: "elf", binary: "bin/app" }, ...servesEcho },
        "app.ts": program(body),
      },
    );
    const { proxy: controller, server } = root.ctx.endpoints(Controller);
    await root.create("pool:app", "app", decl, method === "CreateChild" ? { controller: server } : {});
    if (method === "OpenController")
      await root.manager.openController({ child: refOf("pool:app"), controller: server });
    const run = root.ctx.endpoints(ExecutionController);
    const start = (args = {}) => controller.start({ args, executionController: run.server });
    const stopped = async () => (await nextEvent(run.proxy, "onStop")).stoppedPayload;
    return { ...root, controller, run: run.proxy, start, stopped };
  }

  test.each([
    [0, 0],
    [1, Code.INSTANCE_DIED],
    [255, Code.INSTANCE_DIED],
  ])("reports the exit code %d with the status %d, as the realm's events do", async (code, status) => {
    const { realm, start, stopped } = await setUp(`return ${code};`);
    await start();
    expect(await stopped()).toEqual({ status, exitCode: BigInt(code) });
    expect(realm).toHaveEvents([{ type: "stopped", moniker: "pool:app", status, exitCode: code }]);
  });

  test("reports that it died when it is stopped, and then closes", async () => {
    const { run, start, stopped } = await setUp(ECHOING);
    await start();
    run.stop();
    expect((await stopped()).status).toBe(Code.INSTANCE_DIED);
    await closed(run);
  });

  test("destroys it and closes, and no other can then be opened", async () => {
    const { ctx, manager, controller } = await setUp(ECHOING);
    await controller.destroy();
    await closed(controller);
    const another = manager.openController({ child: refOf("pool:app"), controller: ctx.endpoints(Controller).server });
    expect(await errorOf(another, Code)).toBe("INSTANCE_NOT_FOUND");
  });

  test("adds directories and handles to its start", async () => {
    const { ctx, realm, start, stopped } = await setUp(
      'ctx.takeHandle(9); console.log(await ctx.files.exists("/extra/app.ts"));',
    );
    await start({
      namespaceEntries: [{ path: "/extra", directory: ctx.files.openDirectory("/pkg") }],
      numberedHandles: [{ id: 9, handle: ctx.zx.createEvent() }],
    });
    await stopped();
    expect(messagesOf(realm, "pool:app")).toEqual(["true"]);
  });

  test("finds an eager child started, refuses to start it twice, and opens what it exposes", async () => {
    const { ctx, controller, run, start, destroy } = await setUp(ECHOING, EAGER);
    expect(await controller.isStarted()).toEqual({ isStarted: true });
    expect(await errorOf(start(), Code)).toBe("INSTANCE_ALREADY_STARTED");
    await closed(run);
    const { proxy, server } = ctx.endpoints(Directory);
    await controller.openExposedDir({ exposedDir: server });
    expect(await echoed(ctx.connectIn(Echo, proxy))).toBe("hi");
    await destroy("pool:app");
    await closed(controller);
  });
});

test("a parent is asked to stop when a child that has on_terminate fails", async () => {
  const { ctx, realm } = await actAsRoot(
    { children: [child("vital", { on_terminate: "reboot" })] },
    { "vital.cml": runs("vital.ts"), "vital.ts": program("return 1;") },
  );
  await realm.start("vital");
  await realm.nextEvent({ type: "stopped", moniker: "." });
  expect(ctx.signal.aborted).toBe(true);
});

test("an override of a field that is not mutable keeps the child from resolving", async () => {
  const { create, exposedBy } = await actAsRoot(
    { collections: [POOL] },
    { "fixed.cml": runs("server.ts", { config: { level: { type: "uint8" } } }) },
    { config: { "#meta/fixed.cm": { level: 1 } } },
  );
  await create("pool:a", "fixed", { configOverrides: [{ key: "level", value: { single: { uint8: 2 } } }] });
  expect(await errorOf(exposedBy("pool:a"), Code)).toBe("INSTANCE_CANNOT_RESOLVE");
});

test.each([
  ["has no filter", {}, /needs a source_instance_filter/],
  ["shares an instance with it", { sourceInstanceFilter: ["one", "two"] }, /only one may have "one"/],
  ["has another source name", { sourceInstanceFilter: ["two"], sourceName: "b.S" }, /the same source_name/],
])("a dynamic offer of a service cannot join another if it %s", async (_, second, message) => {
  const { realm, create } = await actAsRoot({ children: [child("server")], collections: [POOL] });
  const service = { source: { child: refOf("server") }, sourceName: "a.S", targetName: "a.S" };
  const dynamicOffers = [
    { service: { ...service, sourceInstanceFilter: ["one"] } },
    { service: { ...service, ...second } },
  ];
  expect(await errorOf(create("pool:a", "server", {}, { dynamicOffers }), Code)).toBe("INVALID_ARGUMENTS");
  expect(messagesOf(realm, ".")).toEqual([expect.stringMatching(message)]);
});
