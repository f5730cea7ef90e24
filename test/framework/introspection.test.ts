import { type Channel, type Context, close, type Event, serve } from "realm-runner";
import {
  Error as Code,
  Controller,
  Introspector,
  Namespace,
  NamespaceError,
  Realm,
} from "realm-runner/fidl/fuchsia.component";
import { ComponentController, ComponentRunner } from "realm-runner/fidl/fuchsia.component.runner";
import { Echo } from "realm-runner/fidl/fuchsia.examples";
import { describe, expect, test } from "vitest";
import { child, ECHO } from "../support/realm.ts";
import { actAsRoot, EAGER, echoed, errorOf, fromFramework, namesIn, POOL, refOf } from "./support.ts";

describe("Introspector", () => {
  /** The root is the runner of its descendants' programs, and has the introspector of its child `inner`. */
  async function setUp() {
    const inEnvironment = { environment: "#hosted" };
    const { ctx, realm } = await actAsRoot(
      {
        children: [child("inner", inEnvironment), child("guest", inEnvironment)],
        capabilities: [{ runner: "host", path: "/svc/host" }],
        environments: [{ name: "hosted", extends: "realm", runners: [{ runner: "host", from: "self" }] }],
        use: [
          { protocol: "fuchsia.component.Introspector", from: "#inner", dependency: "weak" },
          { protocol: "inner.Realm", from: "#inner", dependency: "weak" },
        ],
      },
      {
        "inner.cml": {
          children: [child("guest")],
          collections: [POOL],
          expose: [
            fromFramework("component.Introspector"),
            { protocol: "fuchsia.component.Realm", from: "framework", as: "inner.Realm" },
          ],
        },
        "guest.cml": { program: { runner: "host" } },
      },
    );
    const tokens = runEverything(ctx);
    async function tokenAfter(start: Promise<unknown>) {
      await start;
      await realm.idle();
      return tokens.at(-1) as Event;
    }
    async function monikerOf(token: Event) {
      const call = ctx.connect(Introspector).getMoniker({ componentInstance: token.duplicate() });
      return call.then(
        ({ moniker }) => moniker,
        () => errorOf(call, Code),
      );
    }
    return { ctx, realm, tokenAfter, monikerOf };
  }

  function runEverything(ctx: Context) {
    const tokens: (Event | undefined)[] = [];
    function start({ startInfo, controller }: { startInfo: { componentInstance?: Event }; controller: Channel }) {
      tokens.push(startInfo.componentInstance);
      const end = (): void => close(connection, 0);
      const connection = serve(ComponentController, controller, { stop: end, kill: end });
    }
    ctx.serve(ComponentRunner, { start }, { name: "host" });
    return tokens;
  }

  test("names the instance of a runner's token within its scope, running or not", async () => {
    const { ctx, realm, tokenAfter, monikerOf } = await setUp();
    const inside = await tokenAfter(realm.start("inner/guest"));
    const outside = await tokenAfter(realm.start("guest"));
    expect([await monikerOf(inside), await monikerOf(outside), await monikerOf(ctx.zx.createEvent())]).toEqual([
      "guest",
      "INSTANCE_NOT_FOUND",
      "INSTANCE_NOT_FOUND",
    ]);
    await realm.stop("inner/guest");
    expect(await monikerOf(inside)).toBe("guest");
  });

  test("forgets a token when its instance is destroyed", async () => {
    const { ctx, tokenAfter, monikerOf } = await setUp();
    const inner = ctx.connect(Realm, { name: "inner.Realm" });
    const decl = { name: "a", url: "#meta/guest.cm", ...EAGER };
    const token = await tokenAfter(inner.createChild({ collection: { name: "pool" }, decl, args: {} }));
    expect(await monikerOf(token)).toBe("pool:a");
    await inner.destroyChild({ child: refOf("pool:a") });
    expect(await monikerOf(token)).toBe("INSTANCE_NOT_FOUND");
  });
});

describe("Namespace", () => {
  async function setUp() {
    const { ctx, manager } = await actAsRoot(
      { children: [child("server"), child("other"), child("empty")], use: [fromFramework("component.Namespace")] },
      { "other.cml": { expose: [fromFramework("component.Binder")] }, "empty.cml": {} },
    );
    const namespace = ctx.connect(Namespace);
    /** Each is a path, and the child whose dictionary goes there. */
    async function create(...places: [path: string, child?: string][]) {
      const entries = [];
      for (const [path, name = "server"] of places)
        entries.push({ path, capability: (await manager.getChildOutputDictionary({ child: refOf(name) })).dictionary });
      return namespace.create2({ entries });
    }
    return { ctx, manager, namespace, create };
  }

  test("makes a directory of what a child exposes, whichever method gave its dictionary", async () => {
    const { ctx, manager, namespace } = await setUp();
    const child = refOf("server");
    const { proxy: controller, server } = ctx.endpoints(Controller);
    await manager.openController({ child, controller: server });
    const tokens = [
      (await manager.getChildOutputDictionary({ child })).dictionary,
      (await controller.getOutputDictionary()).dictionary,
    ];
    const { entries } = await namespace.create2({
      entries: tokens.map((capability, index) => ({ path: `/svc${index}`, capability })),
    });
    expect(entries.map(({ path }) => path)).toEqual(["/svc0", "/svc1"]);
    for (const { directory } of entries) expect(await echoed(ctx.connectIn(Echo, directory as Channel))).toBe("hi");
  });

  test("merges the dictionaries at one path, and leaves out an empty one", async () => {
    const { ctx, create } = await setUp();
    const { entries } = await create(["/svc"], ["/svc", "other"], ["/svc/none", "empty"]);
    expect(entries).toMatchObject([{ path: "/svc" }]);
    expect(await namesIn(ctx.filesIn(entries[0]?.directory as Channel))).toEqual(["fuchsia.component.Binder", ECHO]);
  });

  test("refuses paths that clash, and a handle that is no dictionary", async () => {
    const { ctx, namespace, create } = await setUp();
    const calls = [
      create(["/a"], ["/a"]),
      create(["/a"], ["/a/b"]),
      create(["a"]),
      namespace.create2({ entries: [{ path: "/a", capability: ctx.zx.createEventPair()[0] }] }),
      namespace.create({ entries: [{ path: "/a", dictionary: ctx.zx.createChannel()[0] }] }),
    ];
    expect(await Promise.all(calls.map((call) => errorOf(call, NamespaceError)))).toEqual([
      "DUPLICATE",
      "SHADOW",
      "BAD_ENTRY",
      "DICTIONARY_READ",
      "DICTIONARY_READ",
    ]);
  });
});
