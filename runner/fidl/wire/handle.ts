/** All that the codec needs of a kernel handle. */
export interface WireHandle {
  readonly type: number;
  readonly rights: number;
  readonly isValid: boolean;
  close(): void;
  replace(rights: number): this;
}

/** A handle to send, with the object type (0 for any) and the rights that the receiver is to get. */
export interface Disposition<Handle extends WireHandle = WireHandle> {
  readonly handle: Handle;
  readonly type: number;
  readonly rights: number;
}

export const ANY_OBJECT_TYPE = 0;
export const SAME_RIGHTS = 0x8000_0000;

/** Zircon's object types, as `zx.ObjType` names them. */
export const OBJECT_TYPES = {
  NONE: 0,
  PROCESS: 1,
  THREAD: 2,
  VMO: 3,
  CHANNEL: 4,
  EVENT: 5,
  PORT: 6,
  INTERRUPT: 9,
  PCI_DEVICE: 11,
  LOG: 12,
  SOCKET: 14,
  RESOURCE: 15,
  EVENTPAIR: 16,
  JOB: 17,
  VMAR: 18,
  FIFO: 19,
  GUEST: 20,
  VCPU: 21,
  TIMER: 22,
  IOMMU: 23,
  BTI: 24,
  PROFILE: 25,
  PMT: 26,
  SUSPEND_TOKEN: 27,
  PAGER: 28,
  EXCEPTION: 29,
  CLOCK: 30,
  STREAM: 31,
  MSI: 32,
  IOB: 33,
  COUNTER: 34,
} as const;

/** Zircon's rights, as `zx.Rights` names them. */
export const RIGHTS = {
  DUPLICATE: 1 << 0,
  TRANSFER: 1 << 1,
  READ: 1 << 2,
  WRITE: 1 << 3,
  EXECUTE: 1 << 4,
  MAP: 1 << 5,
  GET_PROPERTY: 1 << 6,
  SET_PROPERTY: 1 << 7,
  ENUMERATE: 1 << 8,
  DESTROY: 1 << 9,
  SET_POLICY: 1 << 10,
  GET_POLICY: 1 << 11,
  SIGNAL: 1 << 12,
  SIGNAL_PEER: 1 << 13,
  WAIT: 1 << 14,
  INSPECT: 1 << 15,
  MANAGE_JOB: 1 << 16,
  MANAGE_PROCESS: 1 << 17,
  MANAGE_THREAD: 1 << 18,
  APPLY_PROFILE: 1 << 19,
  MANAGE_SOCKET: 1 << 20,
  OP_CHILDREN: 1 << 21,
  RESIZE: 1 << 22,
  ATTACH_VMO: 1 << 23,
  MANAGE_VMO: 1 << 24,
  SAME_RIGHTS,
} as const;

export function objectTypeName(type: number): string {
  return Object.entries(OBJECT_TYPES).find(([, number]) => number === type)?.[0] ?? String(type);
}
