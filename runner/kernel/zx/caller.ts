import type { RawHandle } from "../objects/handle-table.ts";
import type { ThreadObject } from "../objects/thread.ts";
import type { Cancel } from "../scheduler/scheduler.ts";
import type { Syscalls } from "../syscalls/index.ts";
import type { Handle } from "./handle.ts";
import type { Zx } from "./zx.ts";

/** Something that a program may be waiting on, so that a realm that is stuck can say who waits for what. */
export interface Waiter {
  /** A phrase for each wait in progress, to follow "waits for". */
  describe(): string[];
  /** Ends each of them with `error`. */
  fail(error: Error): void;
}

/** The thread on whose behalf typed objects make their system calls. */
export interface Caller {
  readonly sys: Syscalls;
  /** The same object for all threads of one process, and no others. */
  readonly processKey: object;
  readonly waiters: Set<Waiter>;
  /** Gives a new handle the class of its type. */
  wrap(raw: RawHandle): Handle;
  zxOf(thread: ThreadObject): Zx;
}

/** Turns a system call that waits into a promise. */
export function waitFor<Result>(
  { waiters }: Caller,
  what: () => string,
  begin: (onResult: (result: Result) => void) => Cancel,
): Promise<Result> {
  return new Promise((resolve, reject) => {
    const cancel = begin((result) => {
      waiters.delete(waiter);
      resolve(result);
    });
    const waiter: Waiter = {
      describe: () => [what()],
      fail(error) {
        waiters.delete(waiter);
        cancel();
        reject(error);
      },
    };
    waiters.add(waiter);
  });
}
