import { ComponentController, ComponentRunner } from "../../../generated/fidl/fuchsia.component.runner.ts";
import { Error as ComponentError } from "../../../generated/fidl/fuchsia.component.ts";
import { Flags } from "../../../generated/fidl/fuchsia.io.ts";
import { close, createEndpoints, EncodeError, onClosed, onEvents } from "../../fidl/bindings/index.ts";
import type { Node } from "../../io/index.ts";
import { type Channel, ReturnCode, Status, statusName, type Zx } from "../../kernel/index.ts";
import { UserError } from "../../source/index.ts";
import type { Controller, Exit } from "../tree/run.ts";
import type { Runner, StartInfo } from "./runner.ts";
import { encodeConfig, toDataDictionary } from "./start-info.ts";

const ERROR_NAMES = new Map<number, string>(Object.entries(ComponentError).map(([name, value]) => [value, name]));

/** A runner that a component provides, spoken to over `fuchsia.component.runner/ComponentRunner`. */
export class RemoteRunner implements Runner {
  readonly #zx: Zx;
  readonly #node: Node;

  constructor(zx: Zx, node: Node) {
    this.#zx = zx;
    this.#node = node;
  }

  start(info: StartInfo): Controller {
    const { proxy: controller, server } = createEndpoints(this.#zx, ComponentController);
    try {
      this.#sendStart(info, server);
    } catch (error) {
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
    });
    onClosed(controller, ({ status, detail }) => {
      // A close with no `OnStop` is the runner's fault, unless it was asked to end the program.
      exit ??= exitOf(info, request && status === Status.PEER_CLOSED ? Status.OK : status, undefined, request, detail);
      if (exit.cause === "crashed") info.log({ severity: "error", tags: ["crash"], message: exit.message ?? "" });
      info.onStop(exit);
    });

    return {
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

  #sendStart({ url, program, decl, config, namespace, outgoing, runner: name }: StartInfo, controller: Channel): void {
    const { proxy, server } = createEndpoints(this.#zx, ComponentRunner);
    using runner = proxy;
    const startInfo = {
      resolvedUrl: url,
      program: toDataDictionary(program.info),
      ns: namespace.openMounts(),
      outgoingDir: outgoing,
      numberedHandles: [...namespace.numberedHandles].map(([id, handle]) => ({ id, handle })),
      ...(decl.config.length > 0 && { encodedConfig: encodeConfig(this.#zx, decl.config, config) }),
    };
    try {
      runner.start({ startInfo, controller });
    } catch (error) {
      const { ns, encodedConfig } = startInfo;
      for (const handle of [server, controller, encodedConfig?.buffer?.vmo, ...ns.map(({ directory }) => directory)])
        handle?.close();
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
  if (request === "killed") return { code: code ?? ReturnCode.SYSCALL_KILL, cause: "killed" };
  if (status === Status.OK) return { code: code ?? 0, cause: request ?? "exited" };
  if (status === ComponentError.INSTANCE_DIED && code) return { code, cause: request ?? "exited" };
  const verdict = `the runner "${runner}" reported ${ERROR_NAMES.get(status) ?? statusName(status)}`;
  const hasRun = status === ComponentError.INSTANCE_DIED || status < 0;
  return {
    code: code || 1,
    cause: hasRun ? "crashed" : "failed-to-start",
    message: detail ? `${verdict}: ${detail}` : verdict,
    status,
  };
}
