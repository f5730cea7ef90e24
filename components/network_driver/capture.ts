import { type Context, ZxError } from "realm-runner";

const PATH = "/data/capture.pcap";
const NANOSECOND_MAGIC = 0xa1b23c4d;
const SNAPSHOT_LENGTH = 65_535;
const LINK_TYPE_ETHERNET = 1;
const SECOND = 1_000_000_000n;
const MAX_UNWRITTEN_BYTES = 16 << 20;

/** Writes frames to a pcap file, which replaces that of the last run. The link never waits for it. */
export class Capture {
  readonly #ctx: Context;
  readonly #unwritten: Uint8Array[] = [];
  #unwrittenBytes = 0;
  #skipped = 0;
  #writes: Promise<void>;
  #hasFailed = false;

  constructor(ctx: Context) {
    this.#ctx = ctx;
    // Version 2.4, and two fields that are always 0.
    const header = words(NANOSECOND_MAGIC, 2 | (4 << 16), 0, 0, SNAPSHOT_LENGTH, LINK_TYPE_ETHERNET);
    this.#writes = this.#attempt(() => ctx.files.write(PATH, header));
  }

  record(frame: Uint8Array): void {
    if (this.#hasFailed) return;
    if (this.#unwrittenBytes > MAX_UNWRITTEN_BYTES) {
      this.#skipped++;
      return;
    }
    const time = this.#ctx.zx.utc();
    const record = Buffer.concat([
      words(Number(time / SECOND), Number(time % SECOND), frame.length, frame.length),
      frame,
    ]);
    this.#unwrittenBytes += record.length;
    if (this.#unwritten.push(record) === 1) this.#writes = this.#writes.then(() => this.#attempt(() => this.#append()));
  }

  /** Resolves when all that has been recorded is in the file. */
  async finish(): Promise<void> {
    await this.#writes;
    if (this.#skipped > 0)
      this.#ctx.log.warn(`${PATH} lacks ${this.#skipped} frames, which came faster than it was written`);
  }

  #append(): Promise<void> {
    this.#unwrittenBytes = 0;
    return this.#ctx.files.append(PATH, Buffer.concat(this.#unwritten.splice(0)));
  }

  async #attempt(write: () => Promise<void>): Promise<void> {
    try {
      if (!this.#hasFailed) await write();
    } catch (error) {
      if (!(error instanceof ZxError)) throw error;
      this.#hasFailed = true;
      this.#unwritten.length = 0;
      this.#ctx.log.warn(`frames are not being captured: ${error.message}`);
    }
  }
}

function words(...values: number[]): Buffer {
  const bytes = Buffer.alloc(4 * values.length);
  for (const [index, value] of values.entries()) bytes.writeUInt32LE(value, 4 * index);
  return bytes;
}
