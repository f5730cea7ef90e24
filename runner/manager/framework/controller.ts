import type { ChildRef } from "../../../generated/fidl/fuchsia.component.decl.ts";
import {
  Controller,
  ExecutionController,
  type RealmCreateChildRequest,
  type StartChildArgs,
} from "../../../generated/fidl/fuchsia.component.ts";
import { type Connection, close, onClosed, serve } from "../../fidl/bindings/index.ts";
import { PseudoDirectory, serveDirectory } from "../../io/index.ts";
import type { Channel, EventPair } from "../../kernel/index.ts";
import type { ComponentDecl } from "../../manifest/index.ts";
import type { Opener } from "../capabilities/opener.ts";
import { direntTypeOf } from "../capabilities/provider.ts";
import { hasDictionary, type RuntimeLoader, type TokenLibrary } from "../capabilities/runtime.ts";
import type { Logs } from "../diagnostics/logs.ts";
import { type Collections, childOf, collectionOf } from "../lifecycle/collections.ts";
import type { Lifecycle } from "../lifecycle/lifecycle.ts";
import { ComponentError, rethrowAs } from "../tree/component-error.ts";
import type { ComponentInstance } from "../tree/instance.ts";
import type { Run, StartReason } from "../tree/run.ts";
import { answer } from "./answer.ts";
import { toNewChild, toStartArgs } from "./from-fidl.ts";
import { stoppedPayloadOf } from "./lifecycle-events.ts";

/** What a parent can do to one child, through `Controller`, `Realm` or `LifecycleController`. */
export class Controllers {
  readonly #lifecycle: Lifecycle;
  readonly #collections: Collections;
  readonly #logs: Logs;
  readonly #opener: Opener;
  readonly #runtime: RuntimeLoader;

  constructor(lifecycle: Lifecycle, collections: Collections, logs: Logs, opener: Opener, runtime: RuntimeLoader) {
    this.#runtime = runtime;
    this.#collections = collections;
    this.#lifecycle = lifecycle;
    this.#logs = logs;
    this.#opener = opener;
  }

  serve(child: ComponentInstance, server: Channel, client: ComponentInstance): void {
    const explainer = (method: string) => (reason: string) =>
      this.#logs.note(client.moniker, "warn", `Controller.${method} failed: ${reason}`);
    let isDestroying = false;
    const connection = serve(Controller, server, {
      start: (request) =>
        answer(request, explainer("Start"), async () => {
          if (child.run) throw new ComponentError("INSTANCE_ALREADY_STARTED", `${child.label} is already running`);
          const run = await this.start(child, { type: "controller" }, request.args);
          this.#serveExecution(child, run, request.executionController);
        }),
      isStarted: () => ({ isStarted: child.run !== undefined }),
      openExposedDir: (request) =>
        answer(request, explainer("OpenExposedDir"), () => this.openExposedDir(child, request.exposedDir)),
      getExposedDictionary: () =>
        answer(undefined, explainer("GetExposedDictionary"), async () => ({
          dictionary: { token: await this.outputDictionaryOf(child, "sandbox") },
        })),
      getOutputDictionary: () =>
        answer(undefined, explainer("GetOutputDictionary"), async () => ({
          dictionary: await this.outputDictionaryOf(child, "runtime"),
        })),
      destroy: () =>
        answer(undefined, explainer("Destroy"), async () => {
          if (child.collection === undefined)
            throw new ComponentError("ACCESS_DENIED", `${child.label} is a static child`);
          isDestroying = true;
          await this.#lifecycle.destroy(child);
          // On a later turn, so that the reply goes first.
          server.caller.sys.sleepUntil(0n, false, () => close(connection));
        }),
    });
    closeWithInstance(child, connection, () => !isDestroying);
  }

  async start(child: ComponentInstance, reason: StartReason, written: StartChildArgs): Promise<Run> {
    const args = toStartArgs(written);
    await this.#resolve(child);
    const capabilities = hasDictionary(written)
      ? (await this.#runtime.load()).takeForNamespace(written, child)
      : undefined;
    return this.#lifecycle.start(child, reason, { ...args, capabilities }).catch(rethrowAs("INSTANCE_CANNOT_START"));
  }

  async createChild(
    parent: ComponentInstance,
    request: RealmCreateChildRequest,
    client: ComponentInstance,
  ): Promise<void> {
    const { controller } = request.args;
    const spec = toNewChild(request, collectionOf(parent, request.collection.name).origin);
    using given = hasDictionary(request.args) ? (await this.#runtime.load()).takeInputs(request.args) : undefined;
    await this.#collections.create(parent, {
      ...spec,
      inputs: given?.inputs,
      onCreated: (child) => {
        given?.giveTo(child);
        if (controller) this.serve(child, controller, client);
      },
    });
  }

  async destroyChild(parent: ComponentInstance, { name, collection }: ChildRef): Promise<void> {
    if (collection === null) throw new ComponentError("INVALID_ARGUMENTS", `"${name}" is not in a collection`);
    collectionOf(parent, collection);
    await this.#lifecycle.destroy(childOf(parent, name, collection));
  }

  /** A token for a dictionary of what the child exposes. */
  async outputDictionaryOf(child: ComponentInstance, library: TokenLibrary): Promise<EventPair> {
    await this.#resolve(child);
    return (await this.#runtime.load()).outputOf(child, library);
  }

  /** Resolves the child, and does not start it. */
  async openExposedDir(child: ComponentInstance, server: Channel): Promise<void> {
    const { exposes } = await this.#resolve(child);
    // A name that is not exposed is routed all the same, so that its failure is explained.
    const directory = new PseudoDirectory(({ path: [name = "", ...path], ...request }) =>
      this.#opener.exposed(child, name).open({ ...request, path }),
    );
    for (const { kind, target, targetName } of exposes) {
      if (target === "parent")
        directory.add([targetName], { ...this.#opener.exposed(child, targetName), type: direntTypeOf(kind) });
    }
    closeWithInstance(child, serveDirectory(directory, server));
  }

  #resolve(child: ComponentInstance): Promise<ComponentDecl> {
    return this.#lifecycle.resolve(child).catch(rethrowAs("INSTANCE_CANNOT_RESOLVE"));
  }

  #serveExecution(child: ComponentInstance, run: Run, server: Channel): void {
    const connection = serve(ExecutionController, server, {
      stop: () => child.run === run && this.#lifecycle.stop(child),
    });
    void run.ended.then((exit) => {
      connection.onStop({ stoppedPayload: stoppedPayloadOf(exit) });
      close(connection);
    });
  }
}

function closeWithInstance(
  instance: ComponentInstance,
  connection: Connection<unknown>,
  isWanted = (): boolean => true,
): void {
  const forget = instance.destroyed.listen(
    () => isWanted() && close(connection, undefined, `${instance.label} has been destroyed`),
  );
  onClosed(connection, forget);
}
