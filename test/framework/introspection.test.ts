import { type Channel, type Context, close, type Event, serve } from "realm-runner";
import { Error as Code, Introspector, Namespace, NamespaceError, Realm } from "realm-runner/fidl/fuchsia.component";
import { ComponentController, ComponentRunner } from "realm-runner/fidl/fuchsia.component.runner";
import { Echo } from "realm-runner/fidl/fuchsia.examples";
import { describe, expect, test } from "vitest";
import { child } from "../support/realm.ts";
import { actAsRoot, EAGER, echoed, errorOf, fromFramework, POOL, refOf } from "./support.ts";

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
    const { ctx, manager } = await actAsRoot({
      children: [child("server")],
      use: [fromFramework("component.Namespace")],
    });
    async function create(...paths: string[]) {
      const entries = [];
      for (const path of paths)
        entries.push({
          path,
          capability: (await manager.getChildOutputDictionary({ child: refOf("server") })).dictionary,
        });
      return ctx.connect(Namespace).create2({ entries });
    }
    return { ctx, create };
  }

  test("makes a directory of what a child exposes", async () => {
    const { ctx, create } = await setUp();
    const [entry] = (await create("/svc")).entries;
    expect([entry?.path, await echoed(ctx.connectIn(Echo, entry?.directory as Channel))]).toEqual(["/svc", "hi"]);
  });

  test("refuses paths that clash, and a handle that is no dictionary", async () => {
    const { ctx, create } = await setUp();
    const stray = ctx
      .connect(Namespace)
      .create2({ entries: [{ path: "/a", capability: ctx.zx.createEventPair()[0] }] });
    const calls = [create("/a", "/a"), create("/a", "/a/b"), create("a"), stray];
    expect(await Promise.all(calls.map((call) => errorOf(call, NamespaceError)))).toEqual([
      "DUPLICATE",
      "SHADOW",
      "BAD_ENTRY",
      "CONVERSION",
    ]);
  });
});
