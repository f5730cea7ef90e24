import { fromPortable, type Protocol } from "../../fidl/wire/index.ts";
import {
  blocking,
  type Cancel,
  host,
  INFINITE,
  reportOfThrown,
  type Syscalls,
  syscallsOf,
  type ThreadObject,
} from "../../kernel/index.ts";
import type { Activity } from "../../manager/index.ts";
import type { ProgramHost } from "../running-program.ts";
import { AnswerBox } from "./answer-box.ts";
import { Link } from "./link.ts";
import { Mailbox } from "./mailbox.ts";
import { type Answer, isBareMessage, toPlainError, trimmed } from "./plain-data.ts";
import { REPEATING, type SyscallName, type ToKernel, type ToWorker, type WorkerData } from "./protocol.ts";
import { Workload } from "./workload.ts";

const MAIL_ROUND_MS = 2;
const AT_REST: Activity = { isDueToReturn: false, waits: [] };

/** Makes a worker's system calls for it, and gives it its turns one at a time, as the `node` runner does. */
export class KernelServer {
  readonly workerData: WorkerData;
  readonly #thread: ThreadObject;
  readonly #sys: Syscalls;
  readonly #program: ProgramHost;
  readonly #link: Link<ToWorker, ToKernel>;
  readonly #answers: AnswerBox;
  readonly #protocols: Protocol[] = [];
  readonly #cancels = new Map<number, Cancel>();
  readonly #workload: Workload;
  readonly #mailbox: Mailbox;
  /** Looks in the mailbox during a long turn, which may never end. */
  #mailRound: NodeJS.Timeout | undefined;
  #received = 0;
  #turns = 0;
  /** Set while the worker is blocked in a call. */
  #blocked: (() => Activity) | undefined;
  #isStill = false;
  #onActivity: ((activity: Activity) => void) | undefined;

  constructor(thread: ThreadObject, program: ProgramHost) {
    this.#thread = thread;
    this.#sys = syscallsOf(thread);
    this.#program = program;
    const [ourEnd, link] = Link.createEnds();
    this.#link = new Link(ourEnd, (message) => this.#receive(message));
    const [ourBox, answers] = AnswerBox.createEnds();
    this.#answers = new AnswerBox(ourBox);
    this.#workload = new Workload(thread.core.scheduler);
    this.workerData = {
      syscallNames: Object.keys(this.#sys) as SyscallName[],
      link,
      answers,
      mailbox: Mailbox.createMemory(),
      isTapped: thread.core.tap !== undefined,
    };
    this.#mailbox = new Mailbox(this.workerData.mailbox);
  }

  /** Call it on a turn of the thread, which then gets no other until the worker has finished this one. */
  giveTurn(message: ToWorker): void {
    this.#turns++;
    this.#thread.setOccupied(true);
    this.#workload.setInTurn(true);
    this.#attend();
    this.#expectNews();
    this.#link.send(message);
  }

  activity(): Promise<Activity> {
    const known = this.#haltedActivity();
    if (known) return Promise.resolve(known);
    this.#link.port.ref();
    this.#link.send(["activity"]);
    return new Promise((resolve) => {
      this.#onActivity = resolve;
    });
  }

  get isInCall(): boolean {
    return this.#answers.isAwaited;
  }

  /** Makes a worker that idles or blocks run a little of the runtime's code, in which it can be paused. */
  poke(): void {
    this.#answers.poke();
    this.#link.send(["poke"]);
  }

  /** What the worker waits for, if it is blocked in a call. */
  blockedOn(): readonly string[] | undefined {
    return this.#haltedActivity()?.waits;
  }

  /** For a worker that is held in the middle of its code: the realm goes on without it until the result is called. */
  standStill(): Cancel {
    this.#isStill = true;
    this.#halt();
    return () => {
      this.#isStill = false;
      this.#workload.resume();
      if (this.#workload.isComputing) this.#attend();
    };
  }

  /** Tells the worker to leave its wait for an answer, and to begin no other. The result says whether it is still in one. */
  endWaits(): () => boolean {
    this.#answers.end();
    return () => this.isInCall;
  }

  close(): void {
    this.#workload.halt();
    for (const cancel of this.#cancels.values()) cancel();
    this.#onActivity?.(AT_REST);
    this.#link.port.close();
    this.#answers.close();
  }

  #receive(message: ToKernel): void {
    this.#emptyMailbox();
    this.#received++;
    // A worker runs on for a moment after its process has ended.
    if (this.#thread.isDead) return;
    switch (message[0]) {
      case "done":
        this.#workload.setInTurn(false);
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
        return void this.#cancels.set(message[1], this.#workload.addHostIo(message[2]));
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
      this.#workload.resume();
      this.#attend();
    });
    try {
      this.#invoke(name, [...args, onResult]);
    } catch (error) {
      return this.#answer([true, toPlainError(error)]);
    }
    this.#blocked = () => {
      const server = name === "channelCall" ? this.#sys.channelPeerName(args[0] as number) : undefined;
      return { isDueToReturn, waits: [server ? `${what} from ${server}` : what] };
    };
    this.#halt();
  }

  #haltedActivity(): Activity | undefined {
    return this.#isStill ? AT_REST : this.#blocked?.();
  }

  #halt(): void {
    this.#emptyMailbox();
    this.#workload.halt();
    this.#link.port.unref();
  }

  /** Keeps the host alive for a worker that runs, and looks for its mail. */
  #attend(): void {
    if (this.#workload.isHalted) return;
    this.#mailRound ??= host.setTimeout(this.#onMailRound, MAIL_ROUND_MS).unref();
    this.#link.port.ref();
  }

  /** Once the scheduler has rested, looks out for what the worker does next, unless there is other work by then. */
  #expectNews(): void {
    if (this.#link.expect()) host.setImmediate(this.#lookOut);
  }

  readonly #lookOut = (): void => (this.#thread.core.scheduler.hasTasks ? this.#link.collect() : this.#link.lookOut());

  readonly #onMailRound = (): void => {
    this.#emptyMailbox();
    this.#mailRound = this.#workload.isComputing ? this.#mailRound?.refresh() : undefined;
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
    this.#expectNews();
    this.#answers.put(answer);
  }
}
