import { type Channel, type Exception, ExceptionState, ExceptionType, type Process } from "realm-runner";
import type { Component } from "./filter.ts";
import { listenForExceptions } from "./tasks.ts";

export interface ProcessListener {
  /** The exception is now held, until the process is told to `release` it. */
  onFault(attached: AttachedProcess, exception: Exception): unknown;
  onEnded(attached: AttachedProcess): void;
}

/** A process whose debugger exception channel is bound by this agent. */
export class AttachedProcess {
  readonly process: Process;
  readonly koid: bigint;
  readonly name: string;
  readonly component: Component;
  /** The faults that it is held in, oldest first. */
  readonly exceptions = new Set<Exception>();
  readonly #channel: Channel | undefined;

  /** Takes ownership of `process`. Check `isAttached` afterwards. */
  constructor(process: Process, component: Component, listener: ProcessListener) {
    this.process = process;
    this.koid = process.koid;
    this.name = process.name;
    this.component = component;
    const onException = (exception: Exception): unknown => {
      const { type } = exception.report();
      if (type === ExceptionType.THREAD_STARTING || type === ExceptionType.THREAD_EXITING) return exception.close();
      this.exceptions.add(exception);
      return listener.onFault(this, exception);
    };
    this.#channel = listenForExceptions(process, { debugger: true }, onException, () => listener.onEnded(this));
    if (!this.#channel) process.close();
  }

  get isAttached(): boolean {
    return this.#channel?.isValid ?? false;
  }

  get isAlive(): boolean {
    return this.isAttached && !this.process.status().exited;
  }

  /** Passes its exceptions to the next handlers. With `passTraps`, a `debugTrap()` is marked as handled instead. */
  release({ passTraps = false } = {}): void {
    for (const exception of this.exceptions) {
      if (passTraps && exception.report().type === ExceptionType.SW_BREAKPOINT)
        exception.state = ExceptionState.HANDLED;
      exception.close();
    }
    this.exceptions.clear();
  }

  detach(): void {
    this.#channel?.close();
    this.release();
    this.process.close();
  }
}
