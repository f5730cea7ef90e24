import type { MessagePort } from "node:worker_threads";
import { type Protocol, toPortable } from "../../fidl/wire/index.ts";
import {
  type Cancel,
  type HoldKind,
  isBlocking,
  isSendable,
  Status,
  type Syscalls,
  ZxError,
} from "../../kernel/index.ts";
import { REPEATING, type SyscallName, type ToKernel, toText, trimmed, type WorkerData } from "./protocol.ts";
import { ReplyPort } from "./reply-port.ts";

type Callback = (result: unknown) => void;

const MAX_BACKLOG = 256;
const BYTES_PER_WEIGHT = 4096;

/** The kernel, as seen from a worker. A system call blocks the worker for one round trip, unless it has no result. */
export class KernelClient {
  readonly sys: Syscalls;
  readonly #port: MessagePort;
  readonly #replies: ReplyPort;
  readonly #isDueToReturn: () => boolean;
  readonly #watches = new Map<number, { readonly callback: Callback; readonly repeats: boolean }>();
  readonly #protocolNumbers = new Map<object, number>();
  #lastId = 0;
  /** The weight of what has been posted since the kernel was last known to have read everything. */
  #backlog = 0;
  #onBusy: (() => void) | undefined;

  constructor(data: WorkerData, isDueToReturn: () => boolean) {
    this.#port = data.port;
    this.#replies = new ReplyPort(data.replyPort, data.replyFlags);
    this.#isDueToReturn = isDueToReturn;
    const remote = Object.fromEntries(
      data.syscallNames.map((name) => [name, (...args: unknown[]) => this.#invoke(name, args)]),
    );
    this.sys = {
      ...(remote as Syscalls),
      channelSend: (handle, bytes, sent) => {
        if (sent.length > 0 || handle === 0 || !isSendable(bytes))
          return void this.#invoke("channelSend", [handle, bytes, sent]);
        this.post(["send", toText(bytes), handle]);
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

  /** Lets the host end, until this worker next has something to say. It then calls `onBusy`. */
  postQuiet(turns: number, onBusy: () => void): void {
    this.#port.postMessage(["quiet", turns] satisfies ToKernel);
    this.#onBusy = onBusy;
  }

  post(message: ToKernel): void {
    if (this.#onBusy) {
      this.#port.postMessage(["busy"] satisfies ToKernel);
      this.#onBusy();
      this.#onBusy = undefined;
    }
    this.#port.postMessage(message);
    // A port's queue has no limit, so a program that logs or sends in a loop would bury the kernel's thread.
    this.#backlog = message[0] === "done" ? 0 : this.#backlog + weightOf(message);
    if (this.#backlog > MAX_BACKLOG) this.#ask(["catch-up"]);
  }

  hold(kind: HoldKind): Cancel {
    const id = ++this.#lastId;
    this.post(["hold", id, kind]);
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
    this.#backlog = 0;
    return this.#replies.call(() => this.post(request));
  }
}

function weightOf(message: ToKernel): number {
  if (message[0] === "log") return 1 + message[1].message.length / BYTES_PER_WEIGHT;
  if (message[0] === "send") return 1 + message[1].length / BYTES_PER_WEIGHT;
  return message[0] === "tell" ? 1 : 0;
}

function cannotStartThreads(): never {
  throw new ZxError(
    Status.NOT_SUPPORTED,
    "a program on a worker cannot start kernel threads: their code would run elsewhere",
  );
}
