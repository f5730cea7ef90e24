import { MessageChannel, type MessagePort, receiveMessageOnPort } from "node:worker_threads";
import { fromPortable, type Protocol } from "../../fidl/wire/index.ts";
import { Children } from "../../host/index.ts";
import {
  blocking,
  type Cancel,
  host,
  reportOfThrown,
  type Syscalls,
  syscallsOf,
  type ThreadObject,
} from "../../kernel/index.ts";
import type { Activity } from "../../manager/index.ts";
import type { ProgramSymbols } from "../debug/program-symbols.ts";
import type { ProgramHost } from "../running-program.ts";
import { Poller } from "./poller.ts";
import {
  fromText,
  isBareMessage,
  REPEATING,
  type Reply,
  type SyscallName,
  type ToKernel,
  type ToWorker,
  toPlainError,
  toText,
  trimmed,
  type WorkerData,
} from "./protocol.ts";
import { ReplyPort } from "./reply-port.ts";
import { WorkerHold } from "./worker-hold.ts";

type ServedProgram = ProgramHost & { readonly symbols: ProgramSymbols };

const IDLE: Activity = { isDueToReturn: false, waits: [] };

/** Makes a worker's system calls for it, and gives it its turns one at a time, as the `node` runner does. */
export class KernelServer {
  readonly workerData: WorkerData;
  readonly children = new Children();
  readonly #thread: ThreadObject;
  readonly #sys: Syscalls;
  readonly #program: ServedProgram;
  readonly #port: MessagePort;
  readonly #poller: Poller<ToKernel>;
  readonly #replies: ReplyPort;
  readonly #protocols: Protocol[] = [];
  readonly #cancels = new Map<number, Cancel>();
  readonly #hold: WorkerHold;
  #turns = 0;
  /** Set while the worker is blocked in a call. */
  #blocked: (() => Activity) | undefined;
  #isSuspended = false;
  #onActivity: ((activity: Activity) => void) | undefined;

  constructor(thread: ThreadObject, program: ServedProgram) {
    this.#thread = thread;
    this.#sys = syscallsOf(thread);
    this.#program = program;
    const [messages, replies, replyFlags] = [new MessageChannel(), new MessageChannel(), ReplyPort.createFlags()];
    this.#port = messages.port1.on("message", (message: ToKernel) => this.#receive(message));
    this.#poller = new Poller(this.#port);
    this.#replies = new ReplyPort(replies.port1, replyFlags);
    this.#hold = new WorkerHold(thread.core.scheduler);
    this.workerData = {
      syscallNames: Object.keys(this.#sys) as SyscallName[],
      port: messages.port2,
      replyPort: replies.port2,
      replyFlags,
      endedFlag: new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT)),
      isTapped: thread.core.tap !== undefined,
    };
  }

  /** Call it on a turn of the thread, which then gets no other until the worker has finished this one. */
  giveTurn(message: ToWorker): void {
    this.#turns++;
    this.#thread.setOccupied(true);
    this.#hold.setInTurn(true);
    this.#keepHostAlive();
    this.#port.postMessage(message);
    host.setImmediate(this.#poll);
  }

  onPortClosed(listener: () => void): void {
    this.#port.once("close", listener);
  }

  activity(): Promise<Activity> {
    const known = this.#haltedActivity();
    if (known) return Promise.resolve(known);
    this.#port.ref();
    this.#port.postMessage(["activity"]);
    return new Promise((resolve) => {
      this.#onActivity = resolve;
    });
  }

  get isInCall(): boolean {
    return this.#replies.isAwaited;
  }

  /** Makes an idle or blocked worker run a little code, so that a requested pause takes effect. */
  wake(): void {
    this.#replies.wake();
    this.#port.postMessage(["wake"]);
  }

  /** What the worker waits for, if it is blocked in a call. */
  blockedOn(): readonly string[] | undefined {
    return this.#haltedActivity()?.waits;
  }

  /** For a worker that is held in the middle of its code: the realm goes on without it until the result is called. */
  suspend(): Cancel {
    this.#isSuspended = true;
    this.#halt();
    return () => {
      this.#isSuspended = false;
      this.#hold.resume();
      if (this.#hold.isComputing) this.#keepHostAlive();
    };
  }

  /** Ends the worker's wait for a reply, and all later ones. The result says whether it is still in one. */
  endWaits(): () => boolean {
    this.#replies.end();
    return () => this.isInCall;
  }

  close(): void {
    Atomics.store(this.workerData.endedFlag, 0, 1);
    this.#hold.halt();
    for (const cancel of this.#cancels.values()) cancel();
    this.#onActivity?.(IDLE);
    // A child that has only just started must be killed too.
    for (let next = receiveMessageOnPort(this.#port); next; next = receiveMessageOnPort(this.#port)) {
      const message: ToKernel = next.message;
      if (message[0] === "child") this.children[message[1]](message[2]);
    }
    this.#port.close();
    this.#replies.close();
  }

  #receive(message: ToKernel): void {
    // A worker runs on for a moment after its process has ended.
    if (this.#thread.isDead) return;
    switch (message[0]) {
      case "done":
        this.#hold.setInTurn(false);
        return this.#thread.setOccupied(false);
      case "send":
        return this.#tell("channelSend", [message[2], fromText(message[1]), []]);
      case "tell":
        return this.#tell(message[1], message[2]);
      case "protocol":
        return void this.#protocols.push(fromPortable(message[1]));
      case "note":
        return this.#tell("channelNote", [message[1], { side: message[2], protocol: this.#protocols[message[3]] }]);
      case "call":
        return this.#replyWith(() => this.#invoke(message[1], message[2]));
      case "watch":
        return this.#replyWith(() => this.#watch(message[1], message[2], message[3]));
      case "block":
        return this.#block(message[1], message[2], message[3], message[4]);
      case "catch-up":
        return this.#reply([false, undefined]);
      case "hold":
        return void this.#cancels.set(message[1], this.#hold.addHostIo(message[2]));
      case "child":
        return this.children[message[1]](message[2]);
      case "cancel":
        this.#cancels.get(message[1])?.();
        return void this.#cancels.delete(message[1]);
      case "log":
        return this.#program.log(message[1]);
      case "exit":
        return this.#program.exit(message[1], message[2], message[3]);
      case "image":
        return this.#program.symbols.extend(message[1]);
      case "fail":
        return this.#program.failToStart(message[1]);
      case "stop-listener":
        return this.#program.noteStopListener();
      case "activity":
        return this.#onActivity?.(message[1]);
      case "busy":
        return this.#keepHostAlive();
      case "quiet":
        if (message[1] === this.#turns) this.#port.unref();
    }
  }

  #invoke(name: SyscallName, args: unknown[]): unknown {
    return Reflect.apply(this.#sys[name], undefined, args);
  }

  /** The worker does not wait for these calls, so an error is raised as an uncaught one. */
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
      this.giveTurn(isBareMessage(result) ? ["message", toText(result.bytes), id] : ["result", id, trimmed(result)]);
    };
    this.#cancels.set(id, this.#invoke(name, [...args, onResult]) as Cancel);
  }

  /** While the worker is blocked it is as idle as any program that awaits, so time may pass and the run may end. */
  #block(name: SyscallName, args: unknown[], what: string, isDueToReturn: boolean): void {
    const onResult = blocking(what, (result: unknown) => {
      this.#blocked = undefined;
      this.#reply([false, trimmed(result)]);
      this.#hold.resume();
      this.#keepHostAlive();
    });
    try {
      this.#invoke(name, [...args, onResult]);
    } catch (error) {
      return this.#reply([true, toPlainError(error)]);
    }
    this.#blocked = () => {
      const server = name === "channelCall" ? this.#sys.channelPeerName(args[0] as number) : undefined;
      return { isDueToReturn, waits: [server ? `${what} from ${server}` : what] };
    };
    this.#halt();
  }

  #haltedActivity(): Activity | undefined {
    return this.#isSuspended ? IDLE : this.#blocked?.();
  }

  #halt(): void {
    this.#hold.halt();
    this.#port.unref();
  }

  #keepHostAlive(): void {
    if (!this.#hold.isHalted) this.#port.ref();
  }

  /** Waits briefly for the worker's next message, unless this thread has other work. */
  readonly #poll = (): void => {
    if (!this.#hold.isComputing || this.#thread.core.scheduler.hasTasks) return;
    const message = this.#poller.poll();
    if (message) this.#receive(message);
  };

  #replyWith(call: () => unknown): void {
    try {
      this.#reply([false, trimmed(call())]);
    } catch (error) {
      this.#reply([true, toPlainError(error)]);
    }
  }

  #reply(reply: Reply): void {
    // A call that has ended the process never returns.
    if (this.#thread.isDead) return;
    this.#replies.reply(reply);
    host.setImmediate(this.#poll);
  }
}
