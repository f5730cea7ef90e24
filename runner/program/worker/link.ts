import { MessageChannel, type MessagePort } from "node:worker_threads";
import { type Brief, Hatch } from "./hatch.ts";
import { Spinner } from "./spinner.ts";

/** What one thread needs to make its `Link`. */
export interface LinkEnd {
  readonly port: MessagePort;
  readonly inward: SharedArrayBuffer;
  readonly outward: SharedArrayBuffer;
}

/** On the port a brief message's bytes are Latin-1 text, which crosses much faster than a typed array does. */
type Packed = readonly [isBrief: 0, type: string, bytes: string, ...rest: unknown[]];

/** Messages between two threads, in order. They take a port, or shared memory while the receiver is looking out. */
export class Link<Sent extends readonly unknown[], Received extends readonly unknown[]> {
  readonly port: MessagePort;
  /** How many messages have been sent, by either way. */
  sent = 0;
  readonly #inward: Hatch;
  readonly #outward: Hatch;
  readonly #onMessage: (message: Received) => void;
  readonly #spinner = new Spinner();
  #postsOut = 0;
  #postsIn = 0;
  #isExpecting = false;

  static createEnds(): [LinkEnd, LinkEnd] {
    const { port1, port2 } = new MessageChannel();
    const [one, other] = [Hatch.createMemory(), Hatch.createMemory()];
    return [
      { port: port1, inward: one, outward: other },
      { port: port2, inward: other, outward: one },
    ];
  }

  constructor({ port, inward, outward }: LinkEnd, onMessage: (message: Received) => void) {
    this.port = port;
    this.#inward = new Hatch(inward);
    this.#outward = new Hatch(outward);
    this.#outward.notePosts(0);
    this.#onMessage = onMessage;
    port.on("message", (message: Received | Packed) => {
      this.collect();
      this.#postsIn++;
      this.#deliver(message[0] === 0 ? unpack(message as Packed) : message);
    });
  }

  send(message: Sent): void {
    if (!isBrief(message)) this.#post(message);
    else if (!this.#outward.pass(this.#postsOut, message)) this.#post(pack(message));
    // Last, since a message that cannot be cloned throws.
    this.sent++;
  }

  /** Call it before a message that may get a quick answer. If it gives true, `lookOut` or `collect` must follow. */
  expect(): boolean {
    if (this.#isExpecting || !this.#spinner.isDue()) return false;
    this.#isExpecting = true;
    this.#inward.open(this.#postsIn);
    return true;
  }

  /** Waits a moment for the expected message, without sleeping. */
  lookOut(): void {
    if (this.#isExpecting) this.#spinner.spin(this.#hasNews);
    this.collect();
  }

  /** Takes the expected message if it has come. Otherwise it will come by the port. */
  collect(): void {
    if (!this.#isExpecting) return;
    this.#isExpecting = false;
    const message = this.#inward.shut();
    if (message) this.#deliver(message);
  }

  readonly #hasNews = (): boolean => this.#inward.hasNews(this.#postsIn);

  #deliver(message: readonly unknown[]): void {
    this.#onMessage(message as Received);
  }

  #post(message: unknown): void {
    this.port.postMessage(message);
    this.#outward.notePosts(++this.#postsOut);
  }
}

function isBrief(message: readonly unknown[]): message is Brief {
  return message[1] instanceof Uint8Array;
}

function pack([type, bytes, ...rest]: Brief): Packed {
  return [0, type, Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("latin1"), ...rest];
}

function unpack([, type, text, ...rest]: Packed): readonly unknown[] {
  const { buffer, byteOffset, length } = Buffer.from(text, "latin1");
  return [type, new Uint8Array(buffer, byteOffset, length), ...rest];
}
