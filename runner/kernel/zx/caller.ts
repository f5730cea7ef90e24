import type { RawHandle } from "../objects/handle-table.ts";
import type { ThreadObject } from "../objects/thread.ts";
import type { Cancel } from "../scheduler/scheduler.ts";
import { Status, ZxError } from "../status.ts";
import type { Syscalls } from "../syscalls/index.ts";
import { blocking } from "../syscalls/wait.ts";
import type { Handle } from "./handle.ts";
import type { Zx } from "./zx.ts";

/** Something that a program may be waiting on, so that a realm that is stuck can say who waits for what. */
export interface Waiter {
  /** A phrase for each wait in progress, to follow "waits for". */
  describe(): string[];
  /** Ends each of them with `error`. */
  fail(error: Error): void;
  /** Nobody may be listening for their outcomes any more, so their failures are not to count as unhandled. */
  disregard?(): void;
}

/** Names a deadline, so that a test can stop the fake clock at it. */
export interface DeadlineName {
  readonly componentId: string;
  readonly code: string;
}

export interface DeadlineOptions {
  /** Without fake time it has no effect. */
  readonly name?: DeadlineName | undefined;
}

/** The thread on whose behalf typed objects make their system calls. */
export interface Caller {
  readonly sys: Syscalls;
  /** The same object for all threads of one process, and no others. */
  readonly processKey: object;
  /** Whether it has a host thread of its own, which a call may block. */
  readonly canBlock: boolean;
  readonly waiters: Set<Waiter>;
  /** Called whenever the thread begins to wait for something. */
  readonly onWait: (() => void) | undefined;
  /** On fake time, gives the monotonic time of a new named deadline. */
  readonly namedDeadline: ((name: DeadlineName, duration: bigint) => bigint) | undefined;
  /** Gives a new handle the class of its type. */
  wrap(raw: RawHandle): Handle;
  zxOf(thread: ThreadObject): Zx;
}

/** Turns a system call that waits into a promise. */
export function waitFor<Result>(
  { waiters, onWait }: Caller,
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
    onWait?.();
  });
}

/** Makes a system call that waits, and blocks the host thread until it is over. */
export function blockOn<Result>(
  caller: Caller,
  what: string,
  begin: (onResult: (result: Result) => void) => Cancel,
): Result {
  requireOwnThread(caller);
  let result: Result | undefined;
  begin(
    blocking(what, (outcome: Result) => {
      result = outcome;
    }),
  );
  return result as Result;
}

export function requireOwnThread({ canBlock }: Caller): void {
  if (canBlock) return;
  throw new ZxError(Status.NOT_SUPPORTED, 'a call can block only on a thread of its own: use the "node_worker" runner');
}
