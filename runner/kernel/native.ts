// The kernel's objects, for the ELF runner: a native program has addresses, and calls that a JavaScript one has not.
// They are not in the index, so that a realm with no native program does not load them.
export { PAGE_BYTES } from "./constants.ts";
export { FifoObject } from "./objects/fifo.ts";
export { FutexTable } from "./objects/futex.ts";
export { HandleEntry, type HandleTable } from "./objects/handle-table.ts";
export { JobObject } from "./objects/job.ts";
export { KernelObject, PeeredObject } from "./objects/object.ts";
export { PortObject } from "./objects/port.ts";
export { ProcessObject } from "./objects/process.ts";
export { SocketObject } from "./objects/socket.ts";
export { ThreadObject } from "./objects/thread.ts";
export { ClockObject, TimerObject } from "./objects/timer.ts";
export * from "./objects/vmar.ts";
export { createPages, type Pages, roundUpToPage, VmoObject } from "./objects/vmo.ts";
export { HeapMemory, type VmoMemory } from "./objects/vmo-memory.ts";
export type { Failure, RawMessage } from "./syscalls/channel.ts";
export type { WaitResult } from "./syscalls/object.ts";
export { closeMoved, type RawDisposition } from "./syscalls/transfer.ts";
export { Wait } from "./syscalls/wait.ts";
