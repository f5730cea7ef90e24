// Zircon's numbers, without the `ZX_` prefixes.

export const Rights = {
  NONE: 0,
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
  SAME_RIGHTS: 2 ** 31,
  /** `TRANSFER`, `DUPLICATE`, `WAIT` and `INSPECT`. */
  BASIC: 0xc003,
  /** `READ` and `WRITE`. */
  IO: 0xc,
  PROPERTY: 0xc0,
  POLICY: 0xc00,
} as const;

/** A bit means different things on different objects, so some names share one. */
export const Signals = {
  NONE: 0,
  READABLE: 1 << 0,
  WRITABLE: 1 << 1,
  PEER_CLOSED: 1 << 2,
  SIGNALED: 1 << 3,
  TERMINATED: 1 << 3,
  THREAD_RUNNING: 1 << 4,
  THREAD_SUSPENDED: 1 << 5,
  JOB_NO_JOBS: 1 << 4,
  JOB_NO_PROCESSES: 1 << 5,
  VMO_ZERO_CHILDREN: 1 << 3,
  CLOCK_STARTED: 1 << 4,
  SOCKET_PEER_WRITE_DISABLED: 1 << 4,
  SOCKET_WRITE_DISABLED: 1 << 5,
  SOCKET_READ_THRESHOLD: 1 << 10,
  SOCKET_WRITE_THRESHOLD: 1 << 11,
  HANDLE_CLOSED: 1 << 23,
  USER_0: 1 << 24,
  USER_1: 1 << 25,
  USER_2: 1 << 26,
  USER_3: 1 << 27,
  USER_4: 1 << 28,
  USER_5: 1 << 29,
  USER_6: 1 << 30,
  USER_7: 2 ** 31,
  USER_ALL: 0xff000000,
} as const;

export const ObjectType = {
  NONE: 0,
  PROCESS: 1,
  THREAD: 2,
  VMO: 3,
  CHANNEL: 4,
  EVENT: 5,
  PORT: 6,
  LOG: 12,
  SOCKET: 14,
  EVENTPAIR: 16,
  JOB: 17,
  VMAR: 18,
  FIFO: 19,
  TIMER: 22,
  SUSPEND_TOKEN: 27,
  EXCEPTION: 29,
  CLOCK: 30,
  IOB: 33,
} as const;

export const ClockId = { MONOTONIC: 0, BOOT: 1 } as const;

export const TimerSlack = { CENTER: 0, EARLY: 1, LATE: 2 } as const;

export const WaitAsyncOption = { TIMESTAMP: 1, EDGE: 2 } as const;

export const PacketType = { USER: 0, SIGNAL_ONE: 1 } as const;

/** The return codes of a process that did not choose its own. */
export const ReturnCode = {
  SYSCALL_KILL: -1024,
  OOM_KILL: -1025,
  POLICY_KILL: -1026,
  VDSO_KILL: -1027,
  EXCEPTION_KILL: -1028,
  CRITICAL_PROCESS_KILL: -1029,
} as const;

export const ThreadState = {
  NEW: 0,
  RUNNING: 1,
  SUSPENDED: 2,
  BLOCKED: 3,
  DYING: 4,
  DEAD: 5,
  BLOCKED_EXCEPTION: 0x103,
  BLOCKED_SLEEPING: 0x203,
  BLOCKED_FUTEX: 0x303,
  BLOCKED_PORT: 0x403,
  BLOCKED_CHANNEL: 0x503,
  BLOCKED_WAIT_ONE: 0x603,
  BLOCKED_WAIT_MANY: 0x703,
} as const;

export const ExceptionType = {
  GENERAL: 0x8,
  FATAL_PAGE_FAULT: 0x108,
  UNDEFINED_INSTRUCTION: 0x208,
  SW_BREAKPOINT: 0x308,
  HW_BREAKPOINT: 0x408,
  UNALIGNED_ACCESS: 0x508,
  THREAD_STARTING: 0x8008,
  THREAD_EXITING: 0x8108,
  POLICY_ERROR: 0x8208,
  PROCESS_STARTING: 0x8308,
  USER: 0x8309,
} as const;

export const ExceptionChannelType = { NONE: 0, DEBUGGER: 1, THREAD: 2, PROCESS: 3, JOB: 4, JOB_DEBUGGER: 5 } as const;

export const ExceptionState = { TRY_NEXT: 0, HANDLED: 1 } as const;

export const ExceptionStrategy = { FIRST_CHANCE: 0, SECOND_CHANCE: 1 } as const;

/** Which policy a `POLICY_ERROR` exception is about. */
export const PolicyCode = { CHANNEL_FULL_WRITE: 16, PORT_TOO_MANY_PACKETS: 17 } as const;

/** A deadline that never comes. Times and durations are nanoseconds. */
export const INFINITE: bigint = 2n ** 63n - 1n;

export const PAGE_BYTES = 4096;

export const Limits = {
  MESSAGE_BYTES: 65_536,
  MESSAGE_HANDLES: 64,
  QUEUED_MESSAGES: 3_500,
  QUEUED_PACKETS: 4_096,
  WAIT_MANY_ITEMS: 64,
  FIFO_BYTES: 4_096,
  SOCKET_BYTES: 257_024,
  IOB_BYTES: 2 ** 22,
  IOB_WRITE_BYTES: 65_535,
  VMO_BYTES: 2 ** 30,
  NAME_BYTES: 31,
  JOB_DEPTH: 32,
  JOB_DEBUGGERS: 32,
} as const;

/** The names of the bits that are set in `mask`, for messages. */
export function rightNames(mask: number): string {
  const isOneBit = (bits: number): boolean => (bits & (bits - 1)) === 0;
  const held = Object.entries(Rights).filter(([, bits]) => isOneBit(bits) && (mask & bits) !== 0);
  return held.map(([name]) => name).join(", ");
}

export function objectTypeName(type: number): string {
  const [name = `object of type ${type}`] = Object.entries(ObjectType).find(([, value]) => value === type) ?? [];
  return name.toLowerCase().replace("_", " ");
}
