import { closeSync, fstatSync, ftruncateSync, openSync, writeSync } from "node:fs";
import { UserError } from "../../source/index.ts";

const HEAD = '{"displayTimeUnit":"ns","traceEvents":[';
const TAIL = Buffer.from("\n]}\n");
const BATCH_CHARS = 64 * 1024;
const FLUSH_MS = 100;

/**
 * Streams trace events to a file. Each batch is written with the document's end, which the next one overwrites, so the
 * file is whole JSON however the process dies. A pipe cannot be rewound, and gets its end on `close`.
 */
export class TraceFile {
  readonly #path: string;
  readonly #descriptor: number;
  readonly #timer: NodeJS.Timeout;
  /** Where the document's end begins. Undefined for a pipe. */
  #position: number | undefined;
  #batch = HEAD;
  #separator = "\n";
  #failure: unknown;
  #isClosed = false;

  /** Throws `UserError`. */
  constructor(path: string) {
    this.#path = path;
    try {
      this.#descriptor = openSync(path, "w");
    } catch (error) {
      throw this.#cannotWrite(error);
    }
    this.#position = fstatSync(this.#descriptor).isFile() ? 0 : undefined;
    this.#timer = setInterval(this.#flush, FLUSH_MS).unref();
    process.once("exit", this.#finish);
    this.#flush();
  }

  /** Never throws, since it is called from inside a program's system call: a failure waits for `close`. */
  readonly write = (event: object): void => {
    if (this.#isClosed || this.#failure) return;
    this.#batch += this.#separator + JSON.stringify(event);
    this.#separator = ",\n";
    if (this.#batch.length >= BATCH_CHARS) this.#flush();
  };

  /** Throws `UserError` if some of the trace could not be written. */
  close(): void {
    this.#finish();
    if (this.#failure) throw this.#cannotWrite(this.#failure);
  }

  readonly #finish = (): void => {
    if (this.#isClosed) return;
    if (this.#position === undefined) this.#batch += TAIL;
    this.#flush();
    this.#isClosed = true;
    clearInterval(this.#timer);
    process.off("exit", this.#finish);
    closeSync(this.#descriptor);
  };

  readonly #flush = (): void => {
    if (this.#batch === "" || this.#failure) return;
    const bytes = Buffer.from(this.#batch);
    this.#batch = "";
    try {
      this.#writeAll(this.#position === undefined ? bytes : Buffer.concat([bytes, TAIL]));
      if (this.#position !== undefined) this.#position += bytes.length;
    } catch (error) {
      this.#failure = error;
      this.#dropTornBatch();
    }
  };

  #writeAll(bytes: Buffer): void {
    for (let done = 0; done < bytes.length; ) {
      const position = this.#position === undefined ? null : this.#position + done;
      done += writeSync(this.#descriptor, bytes, done, bytes.length - done, position);
    }
  }

  /** Restores the previous ending after a failed write. It fitted before, so even a full disk leaves a valid trace. */
  #dropTornBatch(): void {
    if (!this.#position) return;
    try {
      this.#writeAll(TAIL);
      ftruncateSync(this.#descriptor, this.#position + TAIL.length);
    } catch {
      // The first failure is the one to report.
    }
  }

  #cannotWrite(error: unknown): UserError {
    return new UserError(`cannot write the trace to ${this.#path}: ${(error as Error).message}`);
  }
}
