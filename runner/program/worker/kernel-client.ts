import { type Protocol, toPortable } from "../../fidl/wire/index.ts";
import { type Cancel, INFINITE, isBlocking, isSendable, Status, type Syscalls, ZxError } from "../../kernel/index.ts";
import { AnswerBox } from "./answer-box.ts";
import { Link } from "./link.ts";
import { Mailbox } from "./mailbox.ts";
import { trimmed } from "./plain-data.ts";
import { DONE, REPEATING, type SyscallName, type ToKernel, type ToWorker, type WorkerData } from "./protocol.ts";

type Callback = (result: unknown) => void;

/** The kernel, as seen from a worker. A system call blocks the worker for one round trip, unless it has no result. */
export class KernelClient {
  readonly sys: Syscalls;
  readonly #answers: AnswerBox;
  readonly #link: Link<ToKernel, ToWorker>;
  readonly #isDueToReturn: () => boolean;
  readonly #watches = new Map<number, { readonly callback: Callback; readonly repeats: boolean }>();
  readonly #mailbox: Mailbox;
  readonly #protocolNumbers = new Map<object, number>();
  #lastId = 0;
  #isInTurn = false;

  constructor(data: WorkerData, isDueToReturn: () => boolean, onMessage: (message: ToWorker) => void) {
    this.#link = new Link(data.link, onMessage);
    this.#answers = new AnswerBox(data.answers);
    this.#mailbox = new Mailbox(data.mailbox);
    this.#isDueToReturn = isDueToReturn;
    const remote = Object.fromEntries(
      data.syscallNames.map((name) => [name, (...args: unknown[]) => this.#invoke(name, args)]),
    );
    this.sys = {
      ...(remote as Syscalls),
      channelSend: (handle, bytes, sent) => {
        if (sent.length > 0 || handle === 0 || !isSendable(bytes))
          return void this.#invoke("channelSend", [handle, bytes, sent]);
        const isLeft = this.#isInTurn && this.#mailbox.put(this.#link.sent, handle, bytes);
        if (!isLeft) this.post(["send", bytes, handle]);
      },
      channelCall: (handle, request, options, onResult) => {
        const isPlain =
          request.handles.length === 0 && options.deadline === INFINITE && Object.keys(options).length === 1;
        if (!isPlain || !isBlocking(onResult))
          return this.#invoke("channelCall", [handle, request, options, onResult]) as Cancel;
        (onResult as Callback)(
          this.#ask(["exchange", request.bytes, handle, onResult.blockedOn, this.#isDueToReturn()]),
        );
        return () => {};
      },
      channelNote: (handle, { side, protocol }) => {
        if (data.isTapped) this.post(["note", handle, side, this.#numberOf(protocol as Protocol)]);
      },
      handleClose: (...args) => this.post(["tell", "handleClose", args]),
      debugWrite: (...args) => this.post(["tell", "debugWrite", args]),
      processStart: cannotStartThreads,
      threadStart: cannotStartThreads,
    };
  }

  post(message: ToKernel): void {
    this.#link.send(message);
  }

  beginTurn(): void {
    this.#isInTurn = true;
  }

  /** The next turn may begin before this returns. */
  endTurn(): void {
    this.#isInTurn = false;
    this.#link.expect();
    this.post(DONE);
    this.#link.lookOut();
  }

  hold({ stopsClock = true } = {}): Cancel {
    const id = ++this.#lastId;
    this.post(["hold", id, stopsClock]);
    return () => this.post(["cancel", id]);
  }

  deliver(id: number, result: unknown): void {
    const watch = this.#watches.get(id);
    if (!watch?.repeats) this.#watches.delete(id);
    watch?.callback(result);
  }

  #numberOf(protocol: Protocol): number {
    const known = this.#protocolNumbers.get(protocol);
    if (known !== undefined) return known;
    this.post(["protocol", toPortable(protocol)]);
    return this.#protocolNumbers.set(protocol, this.#protocolNumbers.size).size - 1;
  }

  #invoke(name: SyscallName, all: unknown[]): unknown {
    if (typeof all.at(-1) !== "function") return this.#ask(["call", name, all.map(trimmed)]);
    const callback = all.at(-1) as Callback;
    const args = all.slice(0, -1).map(trimmed);
    if (isBlocking(callback)) {
      callback(this.#ask(["block", name, args, callback.blockedOn, this.#isDueToReturn()]));
      return () => {};
    }
    const id = ++this.#lastId;
    this.#ask(["watch", name, args, id]);
    this.#watches.set(id, { callback, repeats: REPEATING.has(name) });
    return () => this.#watches.delete(id) && this.post(["cancel", id]);
  }

  #ask(request: ToKernel): unknown {
    return this.#answers.ask(this.#link, request);
  }
}

function cannotStartThreads(): never {
  throw new ZxError(
    Status.NOT_SUPPORTED,
    "a program on a worker cannot start kernel threads: their code would run elsewhere",
  );
}
