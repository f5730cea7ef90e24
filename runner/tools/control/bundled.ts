import { Duplex } from "node:stream";
import { DebugAgent, Launcher } from "../../../generated/fidl/fuchsia.debugger.ts";
import { createEndpoints, MethodError, type ProxyOf } from "../../fidl/bindings/index.ts";
import type { Protocol } from "../../fidl/wire/index.ts";
import { processOf, Signals, type Socket, type Zx, ZxError } from "../../kernel/index.ts";
import type { Realm } from "../../realm/index.ts";
import { displayPath, UserError } from "../../source/index.ts";
import { builtinName, DEBUG_SHARD } from "../../workspace/index.ts";
import { capabilityNameOf } from "./requests/find-method.ts";

/** Connects a host process to the realm's limbo or debug agent. Throws `UserError`, with how to add it, if it has none. */
export async function connectToBundled<P extends Protocol>(
  realm: Realm,
  zx: Zx,
  component: "limbo" | "debug_agent",
  protocol: P,
): Promise<ProxyOf<P>> {
  const decl = await realm.lifecycle.resolve(realm.root);
  const instance = [...realm.root.subtree()].find(({ url }) => builtinName(url) === component);
  if (!instance) {
    const fix = `run it with --limbo, or add include: [ "${DEBUG_SHARD}" ] to ${displayPath(decl.file)}`;
    throw new UserError(`this realm has no ${component}; ${fix}`);
  }
  const { proxy, server } = createEndpoints(zx, protocol);
  realm.openExposed(instance.moniker, capabilityNameOf(protocol), server);
  return proxy;
}

/** Launches a debug agent, and gives its socket as a stream. Destroying that ends the agent. Throws `UserError`. */
export async function connectDebugger(realm: Realm): Promise<Duplex> {
  const zx = realm.kernel.startHostProcess("realm debug");
  const end = (): void => processOf(zx).kill(0);
  try {
    const launcher = await connectToBundled(realm, zx, "debug_agent", Launcher);
    const { proxy: agent, server } = createEndpoints(zx, DebugAgent);
    const [ours, socket] = zx.createSocket();
    await launcher.launch({ agent: server });
    await agent.connect({ socket });
    return streamOf(ours).once("close", end);
  } catch (error) {
    end();
    if (!(error instanceof ZxError || error instanceof MethodError)) throw error;
    throw new UserError(`the debug agent did not start: ${error.message}`);
  }
}

function streamOf(socket: Socket): Duplex {
  const close = (): void => void stream.destroy();
  const write = async (bytes: Uint8Array): Promise<void> => {
    const taken = socket.tryWrite(bytes) ?? 0;
    if (taken < bytes.length)
      await socket.wait(Signals.WRITABLE | Signals.PEER_CLOSED).then(() => write(bytes.subarray(taken)));
  };
  const stream: Duplex = new Duplex({
    read() {
      socket
        .wait(Signals.READABLE | Signals.PEER_CLOSED)
        .then((signals) => stream.push(signals & Signals.READABLE ? socket.read() : null))
        .catch(close);
    },
    // Ignore a failed write, so that what the agent sent before it exited can still be read.
    write: (bytes: Buffer, _, done) =>
      void write(bytes).then(
        () => done(),
        () => done(),
      ),
  });
  return stream.once("end", close);
}
