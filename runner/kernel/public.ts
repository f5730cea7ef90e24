// What programs and tests see of the kernel.
export {
  ClockId,
  ExceptionChannelType,
  ExceptionState,
  ExceptionStrategy,
  ExceptionType,
  INFINITE,
  ObjectType,
  PacketType,
  PolicyCode,
  ReturnCode,
  Rights,
  Signals,
  ThreadState,
  TimerSlack,
  WaitAsyncOption,
} from "./constants.ts";
export type { Frame, InspectorEvent, Module, Stack, StackOptions, Variable } from "./objects/debug-host.ts";
export type { ExceptionReport } from "./objects/exception.ts";
export type { Packet } from "./objects/port.ts";
export { Status, statusName, ZxError } from "./status.ts";
export { BufferTooSmallError } from "./syscalls/channel.ts";
export type { BasicInfo } from "./syscalls/object.ts";
export type { TaskInfo } from "./syscalls/task.ts";
export { TransferError } from "./syscalls/transfer.ts";
export type { DeadlineName, DeadlineOptions } from "./zx/caller.ts";
export { Channel, type ChannelListener, type HandleDisposition, type Message } from "./zx/channel.ts";
export { Event, EventPair, Fifo, Socket, Vmo } from "./zx/data.ts";
export type { Inspector } from "./zx/debug.ts";
export { Handle, type HandleWait, WaitError } from "./zx/handle.ts";
export { IoBuffer } from "./zx/io-buffer.ts";
export { Port, type UserPacket } from "./zx/port.ts";
export { Exception, Job, Process, SuspendToken, Task, Thread, type ThreadEntry } from "./zx/task.ts";
export { Clock, Timer } from "./zx/time.ts";
export type { Zx } from "./zx/zx.ts";
