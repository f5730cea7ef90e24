import { expect, onTestFinished } from "vitest";
import {
  type Channel,
  type Exception,
  type Handle,
  INFINITE,
  type Job,
  Kernel,
  type SchedulerOptions,
  statusName,
  type ThreadEntry,
  type Zx,
  ZxError,
} from "../../runner/kernel/index.ts";

/** A fresh kernel and a process on it. When the test ends, halting it must close every handle. */
export function boot(options: SchedulerOptions = {}) {
  const kernel = new Kernel({ time: "virtual", ...options });
  onTestFinished(() => {
    kernel.halt();
    expect(kernel.handleCount).toBe(0);
  });
  return { kernel, zx: kernel.startHostProcess("test"), idle: () => kernel.scheduler.idle() };
}

export function errorOf(call: () => unknown) {
  try {
    call();
    return undefined;
  } catch (error) {
    if (error instanceof ZxError) return error;
    throw error;
  }
}

export const statusOf = (call: () => unknown) => statusName(errorOf(call)?.status ?? 0);

export const outcomeOf = (promise: Promise<unknown>) =>
  promise.then(
    () => "OK",
    (error) => statusName(error.status),
  );

/** All the signals that are set now. */
export const signalsOf = (handle: Handle): Promise<number> => handle.wait(0, 0n).catch((error) => error.observed[0]);

export const bytes = (...values: number[]) => Uint8Array.from(values);

export const forever = (zx: Zx) => zx.sleepUntil(INFINITE);

/** A process with one thread, not yet started. */
export function prepare(job: Job) {
  const process = job.createProcess("child");
  const thread = process.createThread("main");
  return { process, thread, start: (entry: ThreadEntry, argument?: Handle) => process.start(thread, entry, argument) };
}

export function readException(channel: Channel) {
  const message = channel.tryRead();
  if (!message) return undefined;
  const info = new DataView(message.bytes.buffer);
  const [pid, tid, type] = [info.getBigUint64(0, true), info.getBigUint64(8, true), info.getUint32(16, true)];
  return { size: message.bytes.length, pid, tid, type, exception: message.handles[0] as Exception };
}
