import { createEnds, serve } from "realm-runner";
import { Controller, ExecutionController, Realm } from "realm-runner/fidl/fuchsia.component";
import { Echo } from "realm-runner/fidl/fuchsia.examples";
import { Directory } from "realm-runner/fidl/fuchsia.io";
import { expect, onTestFinished, test, vi } from "vitest";
import { serviceNode } from "../../runner/io/index.ts";
import { Sandboxes } from "../../runner/manager/index.ts";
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
} from "../support/realm.ts";

const answering = (response: string) => ({ echoString: () => ({ response }), sendString() {} });
const says = (proxy: string) => `console.log((await ${proxy}.echoString({ value: "routed" })).response);`;

/** A lazy client that is offered Echo, and the means to start it as its parent would. */
async function realmWith(use: object[], body: string) {
  const realm = await launchFiles({
    "root.cml": {
      children: [child("server"), child("client")],
      offer: [offerEcho("#server", "#client")],
      expose: [{ protocol: "fuchsia.component.Realm", from: "framework" }],
    },
    "server.cml": runs("server.ts", servesEcho),
    "server.ts": program(ECHOING),
    "client.cml": runs("client.ts", { use }),
    "client.ts": program(body),
  });
  const manager = realm.connect(Realm);
  const { proxy: controller, server } = realm.endpoints(Controller);
  await manager.openController({ child: { name: "client", collection: null }, controller: server });
  return {
    realm,
    async start(args: object) {
      await controller.start({ args, executionController: realm.endpoints(ExecutionController).server });
      await realm.idle();
    },
    async entryAt(path: string) {
      const { client, server: exposedDir } = createEnds(realm.zx, Directory);
      await manager.openExposedDir({ child: { name: "server", collection: null }, exposedDir });
      return { path, directory: client };
    },
  };
}

test("a program reaches what its run's container binds, and the next run has a container of its own", async () => {
  const create = vi.spyOn(Sandboxes.prototype, "create");
  onTestFinished(() => create.mockRestore());
  const call = says("ctx.connect(Echo)");
  const { realm } = await realmWith(
    [{ protocol: ECHO }],
    `${call} ctx.onStop(async () => { ${call} }); await new Promise(() => {});`,
  );
  await realm.start("client");
  await realm.idle();

  const sandbox = create.mock.results[0].value;
  const replacement = serviceNode((server) => void serve(Echo, server, answering("rebound")));
  sandbox.rebind("protocol", `/svc/${ECHO}`).toConstantValue(replacement);
  await realm.stop("client");
  await realm.start("client");
  await realm.idle();
  expect(messagesOf(realm, "client")).toEqual(["routed", "rebound", "routed"]);
});

test("a binding is evaluated when the program first opens it, and once in a run", async () => {
  const create = vi.spyOn(Sandboxes.prototype, "create");
  onTestFinished(() => create.mockRestore());
  const call = says("ctx.connect(Echo)");
  const { realm } = await realmWith(
    [{ protocol: ECHO }],
    `ctx.onStop(async () => { ${call} ${call} }); await new Promise(() => {});`,
  );
  await realm.start("client");
  await realm.idle();

  const evaluate = vi.fn(() => serviceNode((server) => void serve(Echo, server, answering("rebound"))));
  create.mock.results[0].value.rebind("protocol", `/svc/${ECHO}`).toDynamicValue(evaluate);
  expect(evaluate).not.toHaveBeenCalled();
  await realm.stop("client");
  expect(messagesOf(realm, "client")).toEqual(["rebound", "rebound"]);
  expect(evaluate).toHaveBeenCalledOnce();
});

test("a use is not routed until the program opens it", async () => {
  const { realm, start } = await realmWith([{ protocol: [ECHO, "not.Offered"] }], 'console.log("ran");');
  await start({});
  expect(messagesOf(realm)).toEqual(["ran"]);
});

test("a handle that the parent gives replaces the use of that number, which is then never routed", async () => {
  const { realm, start } = await realmWith(
    [{ protocol: ECHO, numbered_handle: 7 }],
    says("api.bind(Echo, ctx.takeHandle(7))"),
  );
  const routed = realm.intercept(Echo);
  const { client, server } = createEnds(realm.zx, Echo);
  serve(Echo, server, answering("given"));
  await start({ numberedHandles: [{ id: 7, handle: client }] });
  expect([messagesOf(realm, "client"), routed.calls]).toEqual([["given"], []]);
});

test.each(["/extra", "/svc/extra", "/extra/"])(
  "a directory that the parent gives at %s joins the namespace",
  async (path) => {
    const at = `${path.replace(/\/$/, "")}/${ECHO}`;
    const { realm, start, entryAt } = await realmWith([{ protocol: ECHO }], says(`ctx.connectAt(Echo, "${at}")`));
    await start({ namespaceEntries: [await entryAt(path)] });
    expect(messagesOf(realm, "client")).toEqual(["routed"]);
  },
);

test.each([["/svc"], [`/svc/${ECHO}`], ["/pkg/data"], ["/"], ["extra"], ["/a/../b"], ["/a", "/a"], ["/a", "/a/b"]])(
  "a directory that would hide something, or has a bad path, is refused by name: %s",
  async (...paths) => {
    const { realm, start, entryAt } = await realmWith([{ protocol: ECHO }], "");
    const namespaceEntries = await Promise.all(paths.map(entryAt));
    await expect(start({ namespaceEntries })).rejects.toThrow("INSTANCE_CANNOT_START");
    expect(messagesOf(realm, "client")).toEqual([expect.stringContaining(`namespace entry "${paths.at(-1)}"`)]);
  },
);
