import { Limits, ObjectType, Signals } from "../constants.ts";
import { Queue } from "../queue.ts";
import { Status, ZxError } from "../status.ts";
import type { Core } from "./core.ts";
import { PeeredObject } from "./object.ts";

export class SocketObject extends PeeredObject {
  readonly type = ObjectType.SOCKET;
  readonly defaultRights = 0x10f0cf;
  readonly isDatagram: boolean;
  /** What the other end wrote, one chunk a write. */
  readonly #chunks = new Queue<Uint8Array>();
  /** How much of the first chunk has been read. */
  #offset = 0;
  #buffered = 0;
  #readThreshold = 0;
  #writeThreshold = 0;

  constructor(core: Core, isDatagram: boolean) {
    super(core, Signals.WRITABLE);
    this.isDatagram = isDatagram;
  }

  /** What the other end has written, and this one has not read. */
  get bufferedBytes(): number {
    return this.#buffered;
  }

  /** The most that one read can give. */
  get availableBytes(): number {
    return this.isDatagram ? (this.#chunks.peek()?.length ?? 0) : this.#buffered;
  }

  thresholdOf(direction: "read" | "write"): number {
    return direction === "read" ? this.#readThreshold : this.#writeThreshold;
  }

  /** Returns how many bytes were taken, or undefined if the writer should wait. */
  write(bytes: Uint8Array): number | undefined {
    const peer = this.requirePeer();
    if (this.signals & Signals.SOCKET_WRITE_DISABLED) throw new ZxError(Status.BAD_STATE, "writing is disabled");
    if (bytes.length === 0) return 0;
    if (this.isDatagram && bytes.length > Limits.SOCKET_BYTES) {
      throw new ZxError(Status.OUT_OF_RANGE, `a datagram holds at most ${Limits.SOCKET_BYTES} bytes`);
    }
    const count = Math.min(bytes.length, Limits.SOCKET_BYTES - peer.#buffered);
    if (count === 0 || (this.isDatagram && count < bytes.length)) return undefined;
    peer.#chunks.push(this.core.messageMemory.copy(bytes.subarray(0, count)));
    peer.#buffered += count;
    this.#refreshBothEnds();
    return count;
  }

  /** Returns undefined if the reader should wait. */
  read(maxBytes: number, peek: boolean): Uint8Array | undefined {
    const first = this.#chunks.peek();
    if (!first) {
      this.requirePeer();
      if (!(this.signals & Signals.SOCKET_PEER_WRITE_DISABLED)) return undefined;
      throw new ZxError(Status.BAD_STATE, "the other end has disabled writing");
    }
    const bytes = this.isDatagram ? first.slice(0, maxBytes) : this.#peekStream(Math.min(maxBytes, this.#buffered));
    if (!peek && maxBytes > 0) this.#consume(this.isDatagram ? first.length : bytes.length);
    return bytes;
  }

  setWriteDisabled(disabled: boolean): void {
    if (!disabled && this.peer && this.peer.#buffered > 0 && this.signals & Signals.SOCKET_WRITE_DISABLED) {
      throw new ZxError(Status.BAD_STATE, "writing cannot be enabled again until the other end has read everything");
    }
    this.setSignal(Signals.SOCKET_WRITE_DISABLED, disabled);
    this.peer?.setSignal(Signals.SOCKET_PEER_WRITE_DISABLED, disabled);
    this.#refresh();
  }

  /** Zero turns a threshold off. */
  setThreshold(direction: "read" | "write", bytes: number): void {
    if (direction === "write") this.requirePeer();
    if (bytes > Limits.SOCKET_BYTES) throw new ZxError(Status.INVALID_ARGS, "the threshold is larger than the buffer");
    if (direction === "read") this.#readThreshold = bytes;
    else this.#writeThreshold = bytes;
    this.#refresh();
  }

  protected override onPeerClosed(): void {
    this.updateSignals(Signals.WRITABLE | Signals.SOCKET_WRITE_THRESHOLD, Signals.PEER_CLOSED);
  }

  #peekStream(count: number): Uint8Array {
    const bytes = new Uint8Array(count);
    for (let index = 0, filled = 0; filled < count; index++) {
      const start = index === 0 ? this.#offset : 0;
      const part = (this.#chunks.at(index) as Uint8Array).subarray(start, start + count - filled);
      bytes.set(part, filled);
      filled += part.length;
    }
    return bytes;
  }

  #consume(count: number): void {
    this.#buffered -= count;
    this.#offset += count;
    for (let first = this.#chunks.peek(); first && first.length <= this.#offset; first = this.#chunks.peek()) {
      this.#offset -= first.length;
      this.#chunks.shift();
    }
    this.#refreshBothEnds();
  }

  #refreshBothEnds(): void {
    this.#refresh();
    if (this.peer) this.peer.#refresh();
  }

  #refresh(): void {
    const canWrite = this.peer && !(this.signals & Signals.SOCKET_WRITE_DISABLED);
    const room = canWrite && this.peer ? Limits.SOCKET_BYTES - this.peer.#buffered : 0;
    this.setSignal(Signals.READABLE, this.#buffered > 0);
    this.setSignal(Signals.WRITABLE, room > 0);
    this.setSignal(Signals.SOCKET_READ_THRESHOLD, this.#readThreshold > 0 && this.#buffered >= this.#readThreshold);
    this.setSignal(Signals.SOCKET_WRITE_THRESHOLD, this.#writeThreshold > 0 && room >= this.#writeThreshold);
  }
}
