import { ComponentController, ComponentRunner } from "../../../generated/fidl/fuchsia.component.runner.ts";
import { Error as ComponentError } from "../../../generated/fidl/fuchsia.component.ts";
import { Directory, Flags } from "../../../generated/fidl/fuchsia.io.ts";
import { close, createEndpoints, EncodeError, onClosed, onEvents } from "../../fidl/bindings/index.ts";
import { type Node, remoteNode } from "../../io/index.ts";
import { type Channel, type Event, ReturnCode, Status, statusName, type Zx } from "../../kernel/index.ts";
import { UserError } from "../../source/index.ts";
import { closeHandlesIn } from "../tree/handles.ts";
import type { ComponentInstance } from "../tree/instance.ts";
import type { Controller, Exit } from "../tree/run.ts";
import type { Runner, StartInfo } from "./runner.ts";
import { encodeConfig, toDataDictionary } from "./start-info.ts";

const ERROR_NAMES = new Map<number, string>(Object.entries(ComponentError).map(([name, value]) => [value, name]));

/** A runner that a component provides, spoken to over `fuchsia.component.runner/ComponentRunner`. */
export class RemoteRunner implements Runner {
  readonly #zx: Zx;
  readonly #instance: ComponentInstance;
  readonly #node: Node;

  constructor(zx: Zx, instance: ComponentInstance, node: Node) {
    this.#instance = instance;
    this.#zx = zx;
    this.#node = node;
  }

  start(info: StartInfo): Controller {
    const { proxy: controller, server } = createEndpoints(this.#zx, ComponentController);
    const { proxy: runtime, server: runtimeDir } = createEndpoints(this.#zx, Directory);
    try {
      this.#sendStart(info, server, runtimeDir);
    } catch (error) {
      close(runtime);
      close(controller);
      throw error;
    }

    let request: "stopped" | "killed" | undefined;
    let exit: Exit | undefined;
    onEvents(controller, {
      onStop({ terminationStatus = Status.OK, exitCode }) {
        exit = exitOf(info, terminationStatus, exitCode, request);
        close(controller);
      },
      onPublishDiagnostics: ({ payload }) => closeHandlesIn(payload),
      onEscrow(state) {
        const message = "realm-runner does not simulate ComponentController.OnEscrow, and drops what was escrowed";
        info.log({ severity: "warn", tags: ["component_manager"], message });
        closeHandlesIn(state, message);
      },
    });
    onClosed(controller, ({ status, detail }) => {
      // A close with no `OnStop` is the runner's fault, unless it was asked to end the program.
      exit ??= exitOf(info, request && status === Status.PEER_CLOSED ? Status.OK : status, undefined, request, detail);
      if (exit.cause === "crashed") info.log({ severity: "error", tags: ["crash"], message: exit.message ?? "" });
      close(runtime);
      info.onStop(exit);
    });

    return {
      runtimeDirectory: remoteNode(runtime, "."),
      stop() {
        request = "stopped";
        if (!exit) controller.stop();
      },
      kill() {
        request = "killed";
        if (!exit) controller.kill();
      },
      abandon: () => close(controller),
      // Only its runner knows what it waits for.
      activity: async () => ({ isDueToReturn: false, waits: [] }),
    };
  }

  #token(): Event {
    const instance = this.#instance;
    if (!instance.token) {
      instance.token = this.#zx.createEvent();
      instance.destroyed.listen(() => instance.token?.close());
    }
    return instance.token.duplicate();
  }

  #sendStart(info: StartInfo, controller: Channel, runtimeDir: Channel): void {
    const { url, program, decl, config, namespace, outgoing, runner: name } = info;
    const { proxy, server } = createEndpoints(this.#zx, ComponentRunner);
    using runner = proxy;
    const startInfo = {
      resolvedUrl: url,
      program: toDataDictionary(program.info),
      ns: namespace.openMounts(),
      outgoingDir: outgoing,
      runtimeDir,
      componentInstance: this.#token(),
      numberedHandles: [...namespace.numberedHandles].map(([id, handle]) => ({ id, handle })),
      ...(decl.config.length > 0 && { encodedConfig: encodeConfig(this.#zx, decl.config, config) }),
    };
    try {
      runner.start({ startInfo, controller });
    } catch (error) {
      closeHandlesIn([server, controller, startInfo]);
      throw error instanceof EncodeError
        ? new UserError(`the runner "${name}" cannot be told to start it: ${error.message}`)
        : error;
    }
    this.#node.open({ path: [], flags: Flags.PROTOCOL_SERVICE, object: server });
  }
}

function exitOf(
  { runner }: StartInfo,
  status: number,
  exitCode: bigint | undefined,
  request: "stopped" | "killed" | undefined,
  detail?: string,
): Exit {
  const code = exitCode === undefined ? undefined : Number(exitCode);
  const hasDied = status === ComponentError.INSTANCE_DIED;
  // A runner may answer a request to stop by killing the program.
  if (request === "killed" || (request && hasDied && code === undefined))
    return { code: code ?? ReturnCode.SYSCALL_KILL, cause: "killed", ...(hasDied && { status }) };
  if (status === Status.OK) return { code: code ?? 0, cause: request ?? "exited" };
  if (hasDied && code) return { code, cause: request ?? "exited" };
  const verdict = `the runner "${runner}" reported ${ERROR_NAMES.get(status) ?? statusName(status)}`;
  const hasRun = hasDied || status < 0;
  return {
    code: code || 1,
    cause: hasRun ? "crashed" : "failed-to-start",
    message: detail ? `${verdict}: ${detail}` : verdict,
    status,
  };
}
