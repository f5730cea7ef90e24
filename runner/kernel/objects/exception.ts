import { inspect } from "node:util";
import { isNativeError } from "node:util/types";
import { ExceptionState, ExceptionStrategy, ExceptionType, ObjectType } from "../constants.ts";
import { ZxError } from "../status.ts";
import type { ExceptionHandler } from "./exceptionate.ts";
import { HandleEntry } from "./handle-table.ts";
import { KernelObject } from "./object.ts";
import type { ThreadObject } from "./thread.ts";

export interface ExceptionReport {
  /** One of `ExceptionType`. */
  readonly type: number;
  /** A `PolicyCode` for a policy error; the raiser's own number for a user exception. */
  readonly code?: number;
  /** What went wrong, in one line. It stands in for the registers of a real report. */
  readonly summary?: string;
  /** The summary with its stack trace, if it has one. */
  readonly detail?: string;
}

/** An exception in the hands of one handler. Closing it gives the verdict. */
export class ExceptionObject extends KernelObject {
  readonly type = ObjectType.EXCEPTION;
  readonly defaultRights = 0x80c2;
  readonly thread: ThreadObject;
  readonly report: ExceptionReport;
  readonly handler: ExceptionHandler;
  state: number = ExceptionState.TRY_NEXT;
  strategy: number = ExceptionStrategy.FIRST_CHANCE;
  readonly #onClosed: (exception: ExceptionObject) => void;

  constructor(
    thread: ThreadObject,
    report: ExceptionReport,
    handler: ExceptionHandler,
    onClosed: (exception: ExceptionObject) => void,
  ) {
    super(thread.core);
    this.thread = thread;
    this.report = report;
    this.handler = handler;
    this.#onClosed = onClosed;
  }

  override onZeroHandles(): void {
    this.#onClosed(this);
  }
}

/** Yields each handler in turn, and is given back the exception that it closed. Returns whether one handled it. */
type Delivery = Generator<ExceptionHandler, boolean, ExceptionObject>;

/** Offers an exception to one handler at a time. `done` is never called if the thread dies meanwhile. */
export function deliverException(
  thread: ThreadObject,
  report: ExceptionReport,
  done: (handled: boolean) => void,
): void {
  const delivery = deliveryOf(thread, report.type);
  const proceed = (step: IteratorResult<ExceptionHandler, boolean>): void => {
    if (step.done) return done(step.value);
    thread.handlerType = step.value.type;
    const exception = new ExceptionObject(thread, report, step.value, (closed) => {
      if (!thread.isDead) proceed(delivery.next(closed));
    });
    step.value.channel.requirePeer().receive({ bytes: infoOf(thread, report), handles: [new HandleEntry(exception)] });
  };
  proceed(delivery.next());
}

function* deliveryOf(thread: ThreadObject, type: number): Delivery {
  const { process } = thread;
  switch (type) {
    case ExceptionType.THREAD_STARTING:
    case ExceptionType.THREAD_EXITING:
      yield* stillOpen(process.debuggers.handlers);
      return false;
    case ExceptionType.PROCESS_STARTING:
    case ExceptionType.USER:
      // Every job debugger is told, whatever the ones before it said.
      for (const job of process.job.lineage()) yield* stillOpen(job.debuggers.handlers);
      return false;
    default:
      return yield* deliveryOfFault(thread);
  }
}

function* stillOpen(handlers: readonly ExceptionHandler[]): Generator<ExceptionHandler, void, ExceptionObject> {
  for (const handler of handlers) if (handler.channel.peer) yield handler;
}

function* deliveryOfFault({ process, exceptions }: ThreadObject): Delivery {
  const { debuggers, job } = process;
  const order = [debuggers, exceptions, process.exceptions, debuggers, ...job.lineage().map((each) => each.exceptions)];
  const SECOND_CHANCE_TURN = 3;
  let wantsSecondChance = false;
  for (const [turn, exceptionate] of order.entries()) {
    const [handler] = exceptionate.handlers;
    if (!handler || (turn === SECOND_CHANCE_TURN && !wantsSecondChance)) continue;
    const { state, strategy } = yield handler;
    if (state === ExceptionState.HANDLED) return true;
    wantsSecondChance ||= strategy === ExceptionStrategy.SECOND_CHANCE;
  }
  return false;
}

/** `zx_exception_info_t`. */
function infoOf(thread: ThreadObject, { type }: ExceptionReport): Uint8Array {
  const info = new DataView(new ArrayBuffer(24));
  info.setBigUint64(0, thread.process.koid, true);
  info.setBigUint64(8, thread.koid, true);
  info.setUint32(16, type, true);
  return new Uint8Array(info.buffer);
}

/** The report of an error that a program did not catch. Anything can be thrown, even a value that cannot be shown. */
export function reportOfThrown(thrown: unknown): ExceptionReport {
  let detail: string;
  try {
    // A status is in its error's message already, and so are the values in one that `node:assert` has written.
    const saysAll = thrown instanceof ZxError || (isNativeError(thrown) && Reflect.get(thrown, "generatedMessage"));
    const shown = (saysAll && thrown.stack) || inspect(thrown);
    detail = isNativeError(thrown) ? shown : `uncaught ${shown}`;
  } catch {
    detail = "uncaught value that cannot be shown";
  }
  return { type: ExceptionType.GENERAL, summary: detail.split("\n", 1).join(), detail };
}
