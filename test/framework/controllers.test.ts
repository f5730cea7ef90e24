import { closed } from "realm-runner";
import { Binder } from "realm-runner/fidl/fuchsia.component";
import { StartupMode } from "realm-runner/fidl/fuchsia.component.decl";
import * as sys2 from "realm-runner/fidl/fuchsia.sys2";
import "realm-runner/vitest";
import { describe, expect, test } from "vitest";
import { child, eager, launchFiles, messagesOf, program, runs } from "../support/realm.ts";
import { actAsRoot, errorOf, fromFramework, POOL, refOf } from "./support.ts";

describe("LifecycleController", () => {
  async function setUp() {
    const root = await actAsRoot(
      {
        children: [child("server"), child("taker"), child("absent")],
        collections: [POOL],
        use: [fromFramework("sys2.RealmQuery", "sys2.LifecycleController")],
      },
      { "taker.cml": runs("taker.ts"), "taker.ts": program("console.log(String(ctx.takeHandle(7).koid));") },
    );
    const control = root.ctx.connect(sys2.LifecycleController);
    const create = (collection: string, args = {}) =>
      control.createInstance({
        parentMoniker: ".",
        collection: { name: collection },
        decl: { name: "a", url: "#meta/server.cm", startup: StartupMode.LAZY },
        args,
      });
    return { ...root, control, create };
  }

  test.each(["server", "pool:a"])("takes %s through each state, and a stop closes its binder", async (moniker) => {
    const { ctx, control, create } = await setUp();
    const query = ctx.connect(sys2.RealmQuery);
    const states: string[] = [];
    async function after(step: Promise<unknown>) {
      await step;
      const { resolvedInfo } = (await query.getInstance({ moniker })).instance;
      states.push(resolvedInfo?.executionInfo ? "running" : resolvedInfo ? "stopped" : "unresolved");
    }
    const binder = ctx.endpoints(Binder);
    await after(create("pool"));
    await after(control.resolveInstance({ moniker }));
    await after(control.startInstance({ moniker, binder: binder.server }));
    await after(control.stopInstance({ moniker }));
    await closed(binder.proxy);
    await after(control.unresolveInstance({ moniker }));
    expect(states).toEqual(["unresolved", "stopped", "running", "stopped", "unresolved"]);
  });

  test("hands a program the handles that it is started with", async () => {
    const { ctx, control, realm } = await setUp();
    const handle = ctx.zx.createEvent();
    const { koid } = handle;
    const args = { numberedHandles: [{ id: 7, handle }] };
    await control.startInstanceWithArgs({ moniker: "taker", binder: ctx.endpoints(Binder).server, args });
    await realm.exited("taker");
    expect(messagesOf(realm, "taker")).toEqual([String(koid)]);
  });

  test("refuses a child that is given both kinds of dictionary", async () => {
    const { ctx, create } = await setUp();
    const [token, additionalInputs] = ctx.zx.createEventPair();
    const refusal = await errorOf(create("pool", { dictionary: { token }, additionalInputs }), sys2.CreateError);
    expect(refusal).toBe("DICTIONARY_AND_ADDITIONAL_INPUTS_SET");
  });

  test("destroys a dynamic child, and answers each mistake with Fuchsia's error", async () => {
    const { control, create, realm } = await setUp();
    const destroy = (segment: string) => control.destroyInstance({ parentMoniker: ".", child: refOf(segment) });
    await create("pool");
    expect([
      await errorOf(create("pool"), sys2.CreateError),
      await errorOf(create("none"), sys2.CreateError),
      await errorOf(destroy("pool:a"), sys2.DestroyError),
      await errorOf(destroy("pool:a"), sys2.DestroyError),
      await errorOf(destroy("server"), sys2.DestroyError),
      await errorOf(control.resolveInstance({ moniker: "absent" }), sys2.ResolveError),
      await errorOf(control.stopInstance({ moniker: "pool:a" }), sys2.StopError),
    ]).toEqual([
      "INSTANCE_ALREADY_EXISTS",
      "COLLECTION_NOT_FOUND",
      "OK",
      "INSTANCE_NOT_FOUND",
      "BAD_CHILD_REF",
      "MANIFEST_NOT_FOUND",
      "INSTANCE_NOT_FOUND",
    ]);
    expect(messagesOf(realm, ".")).toContainEqual(expect.stringMatching(/CreateInstance failed.*no collection "none"/));
  });
});

test("SystemController shuts the realm down in order, and later calls say why it is gone", async () => {
  const protocol = "fuchsia.sys2.SystemController";
  const realm = await launchFiles({
    "root.cml": { children: [eager("button")], offer: [{ protocol, from: "parent", to: "#button" }] },
    "button.cml": runs("button.ts", { use: [{ protocol }] }),
    "button.ts": program(
      "void ctx.connect(SystemController).shutdown(); await once(ctx.signal, 'abort');",
      'import { once } from "node:events"; import { SystemController } from "realm-runner/fidl/fuchsia.sys2";',
    ),
  });
  await realm.nextEvents(["button", "."].map((moniker) => ({ type: "stopped", moniker, status: 0 })));
  await realm.idle();
  await expect(realm.start("button")).rejects.toThrow("button called SystemController.Shutdown");
});
