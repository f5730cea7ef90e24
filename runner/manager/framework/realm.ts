import type { ChildRef } from "../../../generated/fidl/fuchsia.component.decl.ts";
import type { Component } from "../../../generated/fidl/fuchsia.component.resolution.ts";
import { ChildIterator, MAX_CHILD_COUNT, Realm } from "../../../generated/fidl/fuchsia.component.ts";
import { type Handlers, serve } from "../../fidl/bindings/index.ts";
import type { Channel } from "../../kernel/index.ts";
import type { Logs } from "../diagnostics/logs.ts";
import { childOf, collectionOf } from "../lifecycle/collections.ts";
import type { ComponentInstance } from "../tree/instance.ts";
import { methodsInOrder } from "./answer.ts";
import { takeBatch } from "./batches.ts";
import type { Controllers } from "./controller.ts";
import type { FrameworkProtocol } from "./provider.ts";

/** An upper bound on a child's size on the wire, apart from its name. */
const REF_BYTES = 160;

export function realmProtocol(
  controllers: Controllers,
  logs: Logs,
  resolvedInfoOf: (instance: ComponentInstance) => Promise<Component>,
): FrameworkProtocol {
  function handlersFor(scope: ComponentInstance, client: ComponentInstance): Handlers<Realm> {
    const inOrder = methodsInOrder((method, reason) =>
      logs.note(client.moniker, "warn", `Realm.${method} failed: ${reason}`),
    );
    const find = ({ name, collection }: ChildRef): ComponentInstance => childOf(scope, name, collection ?? undefined);

    return {
      createChild: inOrder("CreateChild", (request) => controllers.createChild(scope, request, client)),
      destroyChild: inOrder("DestroyChild", ({ child }) => controllers.destroyChild(scope, child)),
      listChildren: inOrder("ListChildren", async ({ collection, iter }) => {
        const names = scope.childrenIn(collectionOf(scope, collection.name).name).map(({ name }) => name);
        serveChildIterator(
          names.sort().map((name) => ({ name, collection: collection.name })),
          iter,
        );
      }),
      openExposedDir: inOrder("OpenExposedDir", ({ child, exposedDir }) =>
        controllers.openExposedDir(find(child), exposedDir),
      ),
      openController: inOrder("OpenController", async ({ child, controller }) =>
        controllers.serve(find(child), controller, client),
      ),
      getResolvedInfo: inOrder("GetResolvedInfo", async () => ({ resolvedInfo: await resolvedInfoOf(scope) })),
      getChildOutputDictionary: inOrder("GetChildOutputDictionary", async ({ child }) => ({
        dictionary: await controllers.outputDictionaryOf(find(child), "runtime"),
      })),
      getChildOutputDictionaryDeprecated: inOrder("GetChildOutputDictionaryDeprecated", async ({ child }) => ({
        dictionary: { token: await controllers.outputDictionaryOf(find(child), "sandbox") },
      })),
    };
  }
  return {
    name: "fuchsia.component.Realm",
    connect: (server, scope, client) => void serve(Realm, server, handlersFor(scope, client)),
  };
}

function serveChildIterator(children: ChildRef[], server: Channel): void {
  const next = () => ({ children: takeBatch(children, ({ name }) => name.length + REF_BYTES, MAX_CHILD_COUNT) });
  serve(ChildIterator, server, { next });
}
