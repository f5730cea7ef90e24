// As on Fuchsia, a local child runs in the process of the test that added it.
import {
  ComponentController,
  type ComponentRunnerStartRequest,
} from "../../../generated/fidl/fuchsia.component.runner.ts";
import { Error as ComponentError } from "../../../generated/fidl/fuchsia.component.ts";
import { Directory } from "../../../generated/fidl/fuchsia.io.ts";
import { bind, close, closeEnds, onClosed, serve } from "../../fidl/bindings/index.ts";
import { type Node, PseudoDirectory, remoteNode, serveDirectory, splitPath } from "../../io/index.ts";
import { type Channel, type Handle, Status, ZxError } from "../../kernel/index.ts";
import { decodeConfig } from "../../manager/lifecycle/start-info.ts";
import { closeHandlesIn } from "../../manager/tree/handles.ts";
import type { ComponentDecl } from "../../manifest/index.ts";
import { createContext } from "../../program/context/create-context.ts";
import { Incoming } from "../../program/context/incoming.ts";
import { type ContextInfo, placesOf } from "../../program/context/launch-info.ts";
import { Outgoing } from "../../program/context/outgoing.ts";
import type { Context, Program } from "../../program/context/types.ts";
import { ProgramExit } from "../../program/running-program.ts";

export interface LocalChild {
  readonly program: Program;
  readonly decl: ComponentDecl;
}

/** Closes the connections that a child serves when it stops, as the end of a process would. */
class ClosingOutgoing extends Outgoing {
  readonly connections: Channel[] = [];

  override publish(path: string, node: Node): void {
    const open: Node["open"] = (request) => {
      this.connections.push(request.object);
      node.open(request);
    };
    super.publish(path, { type: node.type, open });
  }
}

/** One run. What the program throws is the test's own uncaught error. */
export async function runLocalChild(
  { zx, log }: Pick<Context, "zx" | "log">,
  moniker: string,
  { program, decl }: LocalChild,
  { startInfo, controller }: ComponentRunnerStartRequest,
): Promise<void> {
  const { ns = [], numberedHandles = [], outgoingDir, encodedConfig: { buffer } = {} } = startInfo;
  const mounts = new PseudoDirectory();
  for (const { path = "", directory } of ns)
    if (directory) mounts.add(splitPath(path) ?? [], remoteNode(bind(Directory, directory), "."));
  const [namespace, server] = zx.createChannel();
  serveDirectory(mounts, server);
  const rawOf = (handle: Handle) => ({ type: handle.type, rights: handle.rights, value: handle.release() });
  const info: ContextInfo = {
    ...placesOf(decl),
    moniker,
    manifest: "the manifest that its routes made",
    args: [],
    config: buffer ? decodeConfig(decl.config, buffer.vmo.read(0, Number(buffer.size))) : {},
    namespace: rawOf(namespace),
    numberedHandles: new Map(numberedHandles.map(({ id, handle }) => [id, rawOf(handle)])),
  };
  const outgoing = new ClosingOutgoing(info, outgoingDir, log);

  const stopping = new AbortController();
  let hasTakenSignal = false;
  const stopHandlers: (() => unknown)[] = [];
  const end = (code = 0): void => {
    manager.onStop({ terminationStatus: code ? ComponentError.INSTANCE_DIED : Status.OK, exitCode: BigInt(code) });
    close(manager);
  };
  const kill = (): void => {
    manager.onStop({ terminationStatus: ComponentError.INSTANCE_DIED });
    close(manager);
  };
  const manager = serve(ComponentController, controller, {
    async stop() {
      stopping.abort();
      // As under Fuchsia's Rust library, a child that does not listen for the request is ended at once.
      if (!hasTakenSignal && stopHandlers.length === 0) return kill();
      for (const handler of stopHandlers.toReversed()) await handler();
      end();
    },
    kill,
  });
  onClosed(manager, () => {
    const reason = `${moniker} has stopped`;
    closeEnds(zx, new Set([server, outgoingDir, ...outgoing.connections]), reason);
    closeHandlesIn(startInfo, reason);
  });

  const ctx = createContext({
    info,
    zx,
    log,
    outgoing,
    incoming: new Incoming(info, zx, log),
    stopSignal() {
      hasTakenSignal = true;
      return stopping.signal;
    },
    onStop: (handler) => void stopHandlers.push(handler),
    exit(code) {
      end(code);
      throw new ProgramExit();
    },
  });
  try {
    const code = await program(ctx);
    outgoing.finishPublishing();
    if (!outgoing.isServing && !stopping.signal.aborted) end(typeof code === "number" ? code : 0);
  } catch (error) {
    // Once it is stopped, its calls fail and its waits are aborted.
    const { aborted, reason } = stopping.signal;
    const isFromStop = error instanceof ZxError || error === reason || (error as Error | undefined)?.cause === reason;
    if (!aborted || !isFromStop) throw error;
  }
}
