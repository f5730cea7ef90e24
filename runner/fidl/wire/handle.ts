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

export function objectTypeName(type: number): string {
  return Object.entries(OBJECT_TYPES).find(([, number]) => number === type)?.[0] ?? String(type);
}
