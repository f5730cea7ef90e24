import type { ChildRef } from "../../../generated/fidl/fuchsia.component.decl.ts";
import {
  ChildIterator,
  MAX_CHILD_COUNT,
  Realm,
  type RealmCreateChildRequest,
} from "../../../generated/fidl/fuchsia.component.ts";
import { type Handlers, serve } from "../../fidl/bindings/index.ts";
import type { Channel } from "../../kernel/index.ts";
import type { Logs } from "../diagnostics/logs.ts";
import { type Collections, childOf, collectionOf } from "../lifecycle/collections.ts";
import { ComponentError } from "../tree/component-error.ts";
import type { ComponentInstance } from "../tree/instance.ts";
import { answer, notSimulated } from "./answer.ts";
import type { Controllers } from "./controller.ts";
import { toNewChild } from "./from-fidl.ts";
import type { FrameworkProtocol } from "./provider.ts";

/** Leaves room in a message for the longest names. */
const BATCH_BYTES = 60_000;

export function realmProtocol(collections: Collections, controllers: Controllers, logs: Logs): FrameworkProtocol {
  function handlersFor(scope: ComponentInstance, client: ComponentInstance): Handlers<Realm> {
    let last: Promise<unknown> = Promise.resolve();
    /** Each request waits for the one before it. */
    const inOrder =
      <Request, Response>(method: string, work: (request: Request) => Promise<Response>) =>
      (request: Request) => {
        const explain = (reason: string): void =>
          logs.note(client.moniker, "warn", `Realm.${method} failed: ${reason}`);
        const reply = last.then(() => answer(request, explain, () => work(request)));
        last = reply;
        return reply;
      };
    const find = ({ name, collection }: ChildRef): ComponentInstance => childOf(scope, name, collection ?? undefined);

    return {
      createChild: inOrder("CreateChild", async (request: RealmCreateChildRequest) => {
        const { controller } = request.args;
        const spec = toNewChild(request, collectionOf(scope, request.collection.name).origin);
        await collections.create(scope, {
          ...spec,
          onCreated: (child) => controller && controllers.serve(child, controller, client),
        });
      }),
      destroyChild: inOrder("DestroyChild", async ({ child }) => {
        if (child.collection === null)
          throw new ComponentError("INVALID_ARGUMENTS", `"${child.name}" is not in a collection`);
        collectionOf(scope, child.collection);
        await controllers.destroy(find(child));
      }),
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
      getResolvedInfo: inOrder("GetResolvedInfo", notSimulated),
      getChildOutputDictionary: inOrder("GetChildOutputDictionary", notSimulated),
      getChildOutputDictionaryDeprecated: inOrder("GetChildOutputDictionaryDeprecated", notSimulated),
    };
  }
  return {
    name: "fuchsia.component.Realm",
    connect: (server, scope, client) => void serve(Realm, server, handlersFor(scope, client)),
  };
}

function serveChildIterator(children: ChildRef[], server: Channel): void {
  serve(ChildIterator, server, {
    next() {
      const REF_BYTES = 160;
      const longest = Math.max(...children.slice(0, MAX_CHILD_COUNT).map(({ name }) => name.length), 0);
      return {
        children: children.splice(0, Math.min(MAX_CHILD_COUNT, Math.floor(BATCH_BYTES / (longest + REF_BYTES)))),
      };
    },
  });
}
