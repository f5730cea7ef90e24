import { MessageChannel } from "node:worker_threads";
import { fromPortable, type Protocol } from "../../fidl/wire/index.ts";
import {
  blocking,
  type Cancel,
  host,
  INFINITE,
  Limits,
  reportOfThrown,
  type Syscalls,
  syscallsOf,
  type ThreadObject,
} from "../../kernel/index.ts";
import type { Activity } from "../../manager/index.ts";
import type { ProgramHost } from "../running-program.ts";
import { Link } from "./link.ts";
import { Mailbox } from "./mailbox.ts";
import {
  type Answer,
  ENDED,
  ON_PORT,
  REPEATING,
  type SyscallName,
  type ToKernel,
  type ToWorker,
  toPlainError,
  trimmed,
  type WorkerData,
} from "./protocol.ts";

const MAIL_ROUND_MS = 2;

/** Makes a worker's system calls for it, and gives it its turns one at a time, as the `node` runner does. */
export class KernelServer {
  readonly workerData: WorkerData;
  readonly #thread: ThreadObject;
  readonly #sys: Syscalls;
  readonly #program: ProgramHost;
  readonly #link: Link<ToWorker, ToKernel>;
  readonly #answers = new MessageChannel();
  readonly #protocols: Protocol[] = [];
  readonly #cancels = new Map<number, Cancel>();
  /** Holds virtual time still while the worker computes. */
  #releaseClock: Cancel | undefined;
  readonly #mailbox: Mailbox;
  /** Looks in the mailbox during a long turn, which may never end. */
  #mailRound: NodeJS.Timeout | undefined;
  #received = 0;
  #turns = 0;
  #blocked: (() => Activity) | undefined;
  #onActivity: ((activity: Activity) => void) | undefined;

  constructor(thread: ThreadObject, program: ProgramHost) {
    this.#thread = thread;
    this.#sys = syscallsOf(thread);
    this.#program = program;
    const [ourEnd, link] = Link.createEnds();
    this.#link = new Link(ourEnd, (message) => this.#receive(message));
    this.workerData = {
      syscallNames: Object.keys(this.#sys) as SyscallName[],
      link,
      answers: this.#answers.port2,
      answered: new Int32Array(new SharedArrayBuffer(4)),
      isWaiting: new Int32Array(new SharedArrayBuffer(4)),
      answerBytes: new Uint8Array(new SharedArrayBuffer(Limits.MESSAGE_BYTES)),
      mailbox: Mailbox.createMemory(),
      isTapped: thread.core.tap !== undefined,
    };
    this.#mailbox = new Mailbox(this.workerData.mailbox);
  }

  /** Call it on a turn of the thread, which then gets no other until the worker has finished this one. */
  giveTurn(message: ToWorker): void {
    this.#turns++;
    this.#thread.setOccupied(true);
    this.#computing();
    this.#expectNews();
    this.#link.send(message);
  }

  activity(): Promise<Activity> {
    if (this.#blocked) return Promise.resolve(this.#blocked());
    this.#link.port.ref();
    this.#link.send(["activity"]);
    return new Promise((resolve) => {
      this.#onActivity = resolve;
    });
  }

  get isInCall(): boolean {
    return Atomics.load(this.workerData.isWaiting, 0) === 1;
  }

  /** Makes a worker that idles or blocks run a little of the runtime's code, in which it can be paused. */
  poke(): void {
    Atomics.notify(this.workerData.answered, 0);
    this.#link.send(["poke"]);
  }

  /** What the worker waits for, if it is blocked in a call. */
  blockedOn(): readonly string[] | undefined {
    return this.#blocked?.().waits;
  }

  /** For a worker that is held in the middle of its code: the realm goes on without it until the result is called. */
  standStill(): Cancel {
    const wasComputing = this.#releaseClock !== undefined;
    this.#rest(() => ({ isDueToReturn: false, waits: [] }));
    return () => {
      this.#blocked = undefined;
      if (wasComputing) this.#computing();
    };
  }

  /** Tells the worker to leave its wait for an answer, and to begin no other. The result says whether it is still in one. */
  endWaits(): () => boolean {
    const { answered } = this.workerData;
    Atomics.store(answered, 0, ENDED);
    Atomics.notify(answered, 0);
    return () => this.isInCall;
  }

  close(): void {
    this.#resting();
    for (const cancel of this.#cancels.values()) cancel();
    this.#onActivity?.({ isDueToReturn: false, waits: [] });
    this.#link.port.close();
    this.#answers.port1.close();
  }

  #receive(message: ToKernel): void {
    this.#emptyMailbox();
    this.#received++;
    // A worker runs on for a moment after its process has ended.
    if (this.#thread.isDead) return;
    switch (message[0]) {
      case "done":
        this.#resting();
        return this.#thread.setOccupied(false);
      case "send":
        return this.#tell("channelSend", [message[2], message[1], []]);
      case "exchange": {
        const args = [message[2], { bytes: message[1], handles: [] }, { deadline: INFINITE }];
        return this.#block("channelCall", args, message[3], message[4]);
      }
      case "tell":
        return this.#tell(message[1], message[2]);
      case "protocol":
        return void this.#protocols.push(fromPortable(message[1]));
      case "note":
        return this.#tell("channelNote", [message[1], { side: message[2], protocol: this.#protocols[message[3]] }]);
      case "call":
        return this.#answerWith(() => this.#invoke(message[1], message[2]));
      case "watch":
        return this.#answerWith(() => this.#watch(message[1], message[2], message[3]));
      case "block":
        return this.#block(message[1], message[2], message[3], message[4]);
      case "hold":
        return void this.#cancels.set(message[1], this.#thread.core.scheduler.hold({ stopsClock: message[2] }));
      case "cancel":
        this.#cancels.get(message[1])?.();
        return void this.#cancels.delete(message[1]);
      case "log":
        return this.#program.log(message[1]);
      case "exit":
        return this.#program.exit(message[1], message[2], message[3]);
      case "fail":
        return this.#program.failToStart(message[1]);
      case "activity":
        return this.#onActivity?.(message[1]);
      case "quiet":
        if (message[1] === this.#turns) this.#link.port.unref();
    }
  }

  #invoke(name: SyscallName, args: unknown[]): unknown {
    return Reflect.apply(this.#sys[name], undefined, args);
  }

  /** The worker did not wait to be thrown the error, so it is as good as uncaught. */
  #tell(name: SyscallName, args: unknown[]): void {
    try {
      this.#invoke(name, args);
    } catch (error) {
      this.#thread.raise(reportOfThrown(error));
    }
  }

  #watch(name: SyscallName, args: unknown[], id: number): void {
    const onResult = (result: unknown): void => {
      if (!REPEATING.has(name)) this.#cancels.delete(id);
      this.giveTurn(isBareMessage(result) ? ["message", result.bytes, id] : ["result", id, trimmed(result)]);
    };
    this.#cancels.set(id, this.#invoke(name, [...args, onResult]) as Cancel);
  }

  /** While the worker is blocked it is as idle as any program that awaits, so time may pass and the run may end. */
  #block(name: SyscallName, args: unknown[], what: string, isDueToReturn: boolean): void {
    const onResult = blocking(what, (result: unknown) => {
      this.#blocked = undefined;
      this.#answer([false, result]);
      this.#computing();
    });
    try {
      this.#invoke(name, [...args, onResult]);
    } catch (error) {
      return this.#answer([true, toPlainError(error)]);
    }
    this.#rest(() => {
      const server = name === "channelCall" ? this.#sys.channelPeerName(args[0] as number) : undefined;
      return { isDueToReturn, waits: [server ? `${what} from ${server}` : what] };
    });
  }

  #rest(activity: () => Activity): void {
    this.#blocked = activity;
    this.#emptyMailbox();
    this.#resting();
    this.#link.port.unref();
  }

  #computing(): void {
    this.#releaseClock ??= this.#thread.core.scheduler.hold();
    this.#mailRound ??= host.setTimeout(this.#onMailRound, MAIL_ROUND_MS).unref();
    this.#link.port.ref();
  }

  #resting(): void {
    this.#releaseClock?.();
    this.#releaseClock = undefined;
  }

  /** Once the scheduler has rested, looks out for what the worker does next, unless there is other work by then. */
  #expectNews(): void {
    if (this.#link.expect()) host.setImmediate(this.#lookOut);
  }

  readonly #lookOut = (): void => (this.#thread.core.scheduler.hasTasks ? this.#link.collect() : this.#link.lookOut());

  readonly #onMailRound = (): void => {
    this.#emptyMailbox();
    this.#mailRound = this.#releaseClock && this.#mailRound?.refresh();
  };

  #emptyMailbox(): void {
    const message = this.#mailbox.take(this.#received);
    if (message && !this.#thread.isDead) this.#tell("channelSend", [...message, []]);
  }

  #answerWith(call: () => unknown): void {
    try {
      this.#answer([false, call()]);
    } catch (error) {
      this.#answer([true, toPlainError(error)]);
    }
  }

  #answer(answer: Answer): void {
    // A call that has ended the process never returns.
    if (this.#thread.isDead) return;
    const { answered, answerBytes } = this.workerData;
    const [isError, outcome] = answer;
    this.#expectNews();
    if (isBareMessage(outcome)) {
      answerBytes.set(outcome.bytes);
      Atomics.store(answered, 0, outcome.bytes.length);
    } else {
      this.#answers.port1.postMessage([isError, trimmed(outcome)]);
      Atomics.store(answered, 0, ON_PORT);
    }
    Atomics.notify(answered, 0);
  }
}

function isBareMessage(result: unknown): result is { bytes: Uint8Array } {
  return (result as { handles?: readonly unknown[] } | undefined)?.handles?.length === 0;
}
