import { MessageChannel, type MessagePort, receiveMessageOnPort } from "node:worker_threads";
import { Limits } from "../../kernel/index.ts";
import { letPauseLand } from "../debug/hooks.ts";
import { type Answer, fromPlainError, isBareMessage, trimmed } from "./plain-data.ts";
import { Spinner } from "./spinner.ts";

/** What one thread needs to make its `AnswerBox`. */
export interface AnswerBoxEnd {
  readonly port: MessagePort;
  readonly memory: SharedArrayBuffer;
}

const [STATE, IS_AWAITED] = [0, 1];
const HEADER_WORDS = 2;
// Any other state is the length of an answer that is a message with no handles. Its bytes follow the header.
const [ON_PORT, UNANSWERED, ENDED] = [-1, -2, -3];

/** Where the kernel's thread leaves the answer that a worker is blocked for. */
export class AnswerBox {
  readonly #port: MessagePort;
  readonly #header: Int32Array;
  readonly #bytes: Uint8Array;
  readonly #spinner = new Spinner();

  static createEnds(): [AnswerBoxEnd, AnswerBoxEnd] {
    const { port1, port2 } = new MessageChannel();
    const memory = new SharedArrayBuffer(4 * HEADER_WORDS + Limits.MESSAGE_BYTES);
    return [
      { port: port1, memory },
      { port: port2, memory },
    ];
  }

  constructor({ port, memory }: AnswerBoxEnd) {
    this.#port = port;
    this.#header = new Int32Array(memory, 0, HEADER_WORDS);
    this.#bytes = new Uint8Array(memory, 4 * HEADER_WORDS);
  }

  /** From before the worker asks, until it has read the answer. */
  get isAwaited(): boolean {
    return Atomics.load(this.#header, IS_AWAITED) === 1;
  }

  /** For the worker: sends `request`, and returns or throws its answer. If the process ends first, it does neither. */
  ask<Request>(link: { send(request: Request): void }, request: Request): unknown {
    const header = this.#header;
    let answer: Answer | undefined;
    Atomics.store(header, IS_AWAITED, 1);
    try {
      if (Atomics.exchange(header, STATE, UNANSWERED) === ENDED) Atomics.store(header, STATE, ENDED);
      link.send(request);
      const state = this.#awaitAnswer();
      if (state >= 0) return { bytes: this.#bytes.slice(0, state), handles: [] };
      if (state === ON_PORT) answer = receiveMessageOnPort(this.#port)?.message;
    } finally {
      Atomics.store(header, IS_AWAITED, 0);
    }
    if (!answer) awaitTermination();
    const [isError, outcome] = answer;
    if (isError) throw fromPlainError(outcome);
    return outcome;
  }

  put([isError, outcome]: Answer): void {
    if (isBareMessage(outcome)) {
      this.#bytes.set(outcome.bytes);
      this.#announce(outcome.bytes.length);
    } else {
      this.#port.postMessage([isError, trimmed(outcome)]);
      this.#announce(ON_PORT);
    }
  }

  /** Wakes the worker with no answer. */
  poke(): void {
    Atomics.notify(this.#header, STATE);
  }

  /** In place of any answer, now or later: the worker is about to be terminated. */
  end(): void {
    this.#announce(ENDED);
  }

  close(): void {
    this.#port.close();
  }

  #announce(state: number): void {
    Atomics.store(this.#header, STATE, state);
    this.poke();
  }

  readonly #isAnswered = (): boolean => Atomics.load(this.#header, STATE) !== UNANSWERED;

  #awaitAnswer(): number {
    if (this.#spinner.isDue()) this.#spinner.spin(this.#isAnswered);
    for (let isPoked = false; !this.#isAnswered(); isPoked = true) {
      if (isPoked) letPauseLand();
      Atomics.wait(this.#header, STATE, UNANSWERED);
    }
    return Atomics.load(this.#header, STATE);
  }
}

function awaitTermination(): never {
  for (;;);
}
