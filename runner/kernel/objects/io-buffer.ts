import { Limits, ObjectType, Signals } from "../constants.ts";
import { Queue } from "../queue.ts";
import { Status, ZxError } from "../status.ts";
import { PeeredObject } from "./object.ts";

/** What the ring adds to each record: a tag and a length. */
const HEADER_BYTES = 16;

/**
 * An IOBuffer of the one kind that logging uses: a single region, which is a ring of records that the kernel writes.
 * Zircon's reader maps that ring. Ours reads a record at a time, and is told of them by `READABLE`.
 */
export class IoBufferObject extends PeeredObject {
  readonly type = ObjectType.IOB;
  readonly defaultRights = 0xf0ef;
  /** What the other end wrote. */
  readonly #records = new Queue<Uint8Array>();
  #used = 0;

  write(region: number, record: Uint8Array): void {
    if (region !== 0) throw new ZxError(Status.OUT_OF_RANGE, `this IOBuffer has only region 0, not ${region}`);
    if (record.length + HEADER_BYTES > Limits.IOB_WRITE_BYTES) {
      throw new ZxError(Status.INVALID_ARGS, `a record holds at most ${Limits.IOB_WRITE_BYTES - HEADER_BYTES} bytes`);
    }
    const { peer } = this;
    // The ring outlives its reader, so a write does not fail for want of one.
    if (!peer) return;
    if (peer.#used + record.length + HEADER_BYTES > Limits.IOB_BYTES)
      throw new ZxError(Status.NO_SPACE, "the IOBuffer's ring is full");
    peer.#records.push(this.core.messageMemory.copy(record));
    peer.#used += record.length + HEADER_BYTES;
    peer.setSignal(Signals.READABLE, true);
  }

  /** Returns undefined if the reader should wait. */
  read(): Uint8Array | undefined {
    const record = this.#records.shift();
    if (!record) return void this.requirePeer();
    this.#used -= record.length + HEADER_BYTES;
    this.setSignal(Signals.READABLE, this.#records.size > 0);
    return record.slice();
  }
}
