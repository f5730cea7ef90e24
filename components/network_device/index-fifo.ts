import { type Fifo, Signals, Status, WaitError, ZxError } from "realm-runner";

export const INDEX_BYTES = 2;

export interface FifoListener {
  /** There may be something to read, or room to write. */
  onReady(): void;
  /** The other end has closed, or with `error` a wait has failed. What was written can still be read. */
  onEnd(error?: Error): void;
}

/** One end of a FIFO of descriptor indices. They are written in batches, and kept while it is full. */
export class IndexFifo {
  readonly #fifo: Fifo;
  readonly #listener: FifoListener;
  readonly #unwritten: number[] = [];
  /** The signals that are being waited for. */
  #awaited = 0;

  constructor(fifo: Fifo, listener: FifoListener) {
    this.#fifo = fifo;
    this.#listener = listener;
    this.#when(Signals.PEER_CLOSED, () => listener.onEnd());
  }

  get isFlushed(): boolean {
    return this.#unwritten.length === 0;
  }

  /** Takes up to `count` indices, by default all. */
  read(count?: number): number[] {
    const bytes = this.#unlessClosed(() => this.#fifo.tryRead(INDEX_BYTES, count));
    const indices: number[] = [];
    for (let at = 0; bytes && at < bytes.length; at += INDEX_BYTES) {
      indices.push((bytes[at] ?? 0) | ((bytes[at + 1] ?? 0) << 8));
    }
    return indices;
  }

  /** Asks for one `onReady`, when there is something to read. */
  awaitReadable(): void {
    this.#when(Signals.READABLE, () => this.#listener.onReady());
  }

  /** It is written by the next `flush`. */
  push(index: number): void {
    this.#unwritten.push(index);
  }

  /** If some do not fit, `onReady` is called when there is room. */
  flush(): void {
    if (this.isFlushed) return;
    const bytes = new Uint8Array(Uint16Array.from(this.#unwritten).buffer);
    this.#unwritten.splice(0, this.#unlessClosed(() => this.#fifo.tryWrite(INDEX_BYTES, bytes)) ?? 0);
    if (!this.isFlushed) this.#when(Signals.WRITABLE, () => this.#listener.onReady());
  }

  close(): void {
    this.#fifo.close();
  }

  #when(signal: number, then: () => void): void {
    if (this.#awaited & signal || !this.#fifo.isValid) return;
    this.#awaited |= signal;
    this.#fifo.wait(signal).then(
      () => {
        this.#awaited &= ~signal;
        then();
      },
      (error: Error) => {
        // `WaitError` comes only from closing this end.
        if (!(error instanceof WaitError)) this.#listener.onEnd(error);
      },
    );
  }

  #unlessClosed<T>(transfer: () => T): T | undefined {
    try {
      return this.#fifo.isValid ? transfer() : undefined;
    } catch (error) {
      if (error instanceof ZxError && error.status === Status.PEER_CLOSED) return undefined;
      throw error;
    }
  }
}
