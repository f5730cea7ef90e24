import { bind, close, type ProxyOf, Status, type Zx, ZxError } from "realm-runner";
import { type Device, type PortId, Session, SessionFlags } from "realm-runner/fidl/fuchsia.hardware.network";
import { Buffers } from "./buffers.ts";
import { connectPort, listPorts } from "./ports.ts";
import { type NetworkSession, OpenSession } from "./session.ts";

const MIN_BUFFER_LENGTH = 2048;

export interface OpenOptions {
  /** A port, or its base id. Default: the device's first. */
  readonly port?: PortId | number;
  /** For the core's log. Default `client`. */
  readonly name?: string;
  /** A mask of `SessionFlags`. Default `PRIMARY`. */
  readonly flags?: number;
  /** The types to receive. Default: all that the port has. */
  readonly frameTypes?: readonly number[];
  /** The longest frame that it can send. Default: the port's MTU, and at least 2,048. */
  readonly bufferLength?: number;
  /** How many unread frames it keeps before it drops new ones. Default 1,024. */
  readonly backlog?: number;
}

/** Opens a session and attaches it to a port. */
export async function openSession(zx: Zx, device: ProxyOf<Device>, options: OpenOptions = {}): Promise<NetworkSession> {
  const { name = "client", flags = SessionFlags.PRIMARY, bufferLength, backlog = 1024 } = options;
  requireCount("backlog", backlog);
  if (bufferLength !== undefined) requireCount("bufferLength", bufferLength);
  // This call comes first, because only the device's channel reports a broken route or a failed bring-up.
  const { baseInfo = {} } = (await device.getInfo()).info;
  const portId = typeof options.port === "object" ? options.port : choose(await listPorts(zx, device), options.port);
  const port = connectPort(zx, device, portId);
  let opened: NetworkSession | undefined;
  try {
    const { rxTypes = [], txTypes = [] } = (await port.getInfo()).info.baseInfo ?? {};
    const { mtu = 0 } = (await port.getStatus()).status;
    const buffers = new Buffers(zx, baseInfo, bufferLength ?? Math.max(mtu, MIN_BUFFER_LENGTH));
    const ends = await device.openSession({ sessionName: name, sessionInfo: buffers.sessionInfo(flags) });
    const session = bind(Session, ends.session);
    opened = new OpenSession({
      session,
      fifos: ends.fifos,
      buffers,
      port,
      portId,
      txTypes: txTypes.map(({ type }) => type),
      backlog,
    });
    await session.attach({ port: portId, rxFrames: [...(options.frameTypes ?? rxTypes)] });
    return opened;
  } catch (error) {
    opened?.close();
    close(port);
    throw error;
  }
}

function choose(ports: readonly PortId[], base: number | undefined): PortId {
  const port = ports.find((id) => base === undefined || id.base === base);
  if (port) return port;
  const others = ports.length > 0 ? `no port ${base}; it has ${ports.map((id) => id.base).join(", ")}` : "no ports";
  throw new ZxError(Status.NOT_FOUND, `the device has ${others}`);
}

function requireCount(name: string, value: number): void {
  if (!Number.isSafeInteger(value) || value < 1) throw new RangeError(`${name} is a whole number from 1, not ${value}`);
}
