// The runner `realm_builder`. It passes a local child's start on to the client, and runs the providers of fixtures itself.
import type * as fidl from "../../../generated/fidl/fuchsia.component.decl.ts";
import {
  ComponentController,
  type ComponentRunner,
  type ComponentRunnerStartRequest,
  type ComponentStartInfo,
} from "../../../generated/fidl/fuchsia.component.runner.ts";
import { LOCAL_COMPONENT_NAME_KEY } from "../../../generated/fidl/fuchsia.component.test.ts";
import { Error as ComponentError } from "../../../generated/fidl/fuchsia.component.ts";
import { close, createEndpoints, onClosed, onEvents, type ProxyOf, refuse, serve } from "../../fidl/bindings/index.ts";
import { Status, type Zx } from "../../kernel/index.ts";
import { toDataDictionary } from "../../manager/lifecycle/start-info.ts";
import { closeHandlesIn } from "../../manager/tree/handles.ts";
import { LOCAL_RUNNER } from "./component.ts";

export type StartLocal = (request: ComponentRunnerStartRequest) => void;

const ID_KEY = "local_component_id";

export class LocalRunner {
  readonly #starts = new Map<string, StartLocal>();
  #count = 0;

  /** Gives the `program` that leads here, and the function that makes it lead nowhere. */
  register(moniker: string, start: StartLocal): { program: fidl.Program; forget(): void } {
    const id = String(this.#count++);
    this.#starts.set(id, start);
    const info = toDataDictionary({ [ID_KEY]: id, [LOCAL_COMPONENT_NAME_KEY]: moniker });
    return { program: { runner: LOCAL_RUNNER, info }, forget: () => this.#starts.delete(id) };
  }

  start({ startInfo, controller }: ComponentRunnerStartRequest): void {
    const { entries = [] } = startInfo.program ?? {};
    const start = this.#starts.get(entries.find(({ key }) => key === ID_KEY)?.value?.str ?? "");
    const program = { entries: entries.filter(({ key }) => key !== ID_KEY) };
    if (start) return start({ startInfo: { ...startInfo, program }, controller });
    closeHandlesIn(startInfo);
    refuse(controller, ComponentError.INSTANCE_CANNOT_START, "it is no local child of a client that is still running");
  }
}

/**
 * Starts a local child in the client. The controller goes through here, so that a child which ends with the client's
 * process counts as stopped: on Fuchsia, no error reaches the test's log for that.
 */
export function startInClient(zx: Zx, runner: ProxyOf<ComponentRunner>, request: ComponentRunnerStartRequest): void {
  const { proxy: client, server } = createEndpoints(zx, ComponentController);
  const manager = serve(ComponentController, request.controller, {
    stop: () => client.stop(),
    kill: () => client.kill(),
  });
  onEvents(client, {
    onStop: (info) => manager.onStop(info),
    onEscrow: (state) => manager.onEscrow(state),
    onPublishDiagnostics: (diagnostics) => manager.onPublishDiagnostics(diagnostics),
  });
  onClosed(client, ({ status, detail }) => close(manager, status === Status.PEER_CLOSED ? Status.OK : status, detail));
  onClosed(manager, () => close(client));
  runner.start({ startInfo: request.startInfo, controller: server });
}

/** Runs a program of the server's own, which only serves. `begin` gives what to close when it is stopped. */
export function servingOnly(begin: (startInfo: ComponentStartInfo) => Disposable | undefined): StartLocal {
  return ({ startInfo, controller }) => {
    const served = begin(startInfo);
    const stop = (): void => close(connection, Status.OK);
    const connection = serve(ComponentController, controller, { stop, kill: stop });
    onClosed(connection, () => {
      served?.[Symbol.dispose]();
      closeHandlesIn(startInfo);
    });
  };
}
