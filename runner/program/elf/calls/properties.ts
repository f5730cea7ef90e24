import { Rights, Status, ZxError } from "../../../kernel/index.ts";
import { KernelObject, ProcessObject, SocketObject, ThreadObject } from "../../../kernel/native.ts";
import type { HostThread } from "../host/host-thread.ts";
import { type Call, type Caller, type Calls, call, type Outcome, readName, struct } from "./call.ts";
import { requireUserAddresses } from "./tasks.ts";

const [NAME, NAME_BYTES] = [3, 32];
export const VDSO_BASE_PROPERTY = 6;

/** A property that is a number of so many bytes. */
interface Property {
  readonly size: 4 | 8;
  get(caller: Caller, handle: number): number | bigint;
  set(caller: Caller, handle: number, value: bigint): void;
}

const PROPERTIES: Readonly<Record<number, Property>> = {
  4: {
    size: 8,
    get: (caller, handle) => ownHostThread(caller, handle).get("fsBase"),
    set(caller, handle, fsBase) {
      requireUserAddresses({ fsBase });
      ownHostThread(caller, handle).set("fsBase", fsBase);
    },
  },
  ...Object.fromEntries([5, VDSO_BASE_PROPERTY, 7].map((number) => [number, linkerProperty(number)])),
  12: threshold("read"),
  13: threshold("write"),
  16: {
    size: 4,
    get: ({ sys }, handle) => sys.exceptionGetState(handle),
    set: ({ sys }, handle, state) => sys.exceptionSetState(handle, Number(state)),
  },
  17: {
    size: 8,
    get: ({ sys }, handle) => sys.vmoGetContentSize(handle),
    set: ({ sys }, handle, size) => sys.vmoSetContentSize(handle, Number(size)),
  },
  18: {
    size: 4,
    get: ({ sys }, handle) => sys.exceptionGetStrategy(handle),
    set: ({ sys }, handle, strategy) => sys.exceptionSetStrategy(handle, Number(strategy)),
  },
};

export const PROPERTY_CALLS: Calls = {
  object_get_property: propertyCall(
    Rights.GET_PROPERTY,
    ({ memory, sys }, handle, pointer, size) =>
      size < NAME_BYTES ? Status.BUFFER_TOO_SMALL : memory.write(pointer, nameBytes(sys.objectGetName(handle))),
    (caller, handle, pointer, { get, size }) =>
      caller.memory.write(pointer, struct(BigInt(get(caller, handle))).subarray(0, size)),
  ),

  object_set_property: propertyCall(
    Rights.SET_PROPERTY,
    (caller, handle, pointer, size) => caller.sys.objectSetName(handle, readName(caller, pointer, size)),
    (caller, handle, pointer, { set, size }) =>
      set(caller, handle, Buffer.concat([caller.memory.read(pointer, size)], 8).readBigUInt64LE()),
  ),
};

function propertyCall(
  right: number,
  onName: (caller: Caller, handle: number, pointer: number, size: number) => Outcome,
  onNumber: (caller: Caller, handle: number, pointer: number, property: Property) => Outcome,
): Call {
  return call("u32 u32 ptr size", (caller, handle, number, pointer, size) => {
    caller.handles.get(handle, KernelObject, right);
    if (number === NAME) return onName(caller, handle, pointer, size);
    const property = PROPERTIES[number];
    if (!property) return caller.process.unsupported(`property ${number} of an object`);
    return size < property.size ? Status.BUFFER_TOO_SMALL : onNumber(caller, handle, pointer, property);
  });
}

function ownHostThread({ handles, thread, process }: Caller, handle: number): HostThread {
  const host = handles.get(handle, ThreadObject) === thread ? process.hostThreadOf(thread) : undefined;
  if (!host) throw new ZxError(Status.ACCESS_DENIED, "only a thread itself has its registers as properties");
  return host;
}

/** The debugger's address, the vDSO's, and whether to break when a library is loaded. */
function linkerProperty(number: number): Property {
  const table = ({ handles, thread, process }: Caller, handle: number): Map<number, bigint> =>
    handles.get(handle, ProcessObject) === thread.process ? process.properties : new Map();
  return {
    size: 8,
    get: (caller, handle) => table(caller, handle).get(number) ?? 0n,
    set: (caller, handle, value) => void table(caller, handle).set(number, value),
  };
}

function threshold(direction: "read" | "write"): Property {
  return {
    size: 8,
    get: ({ handles }, handle) => handles.get(handle, SocketObject).thresholdOf(direction),
    set: ({ sys }, handle, bytes) => sys.socketSetThreshold(handle, direction, Number(bytes)),
  };
}

export function nameBytes(name: string): Buffer {
  return Buffer.concat([Buffer.from(name).subarray(0, NAME_BYTES - 1)], NAME_BYTES);
}
