// Prints a run's log no faster than it is read. Node alone would keep all that a slow reader has yet to take.
import { fstatSync, writeSync } from "node:fs";
import { host } from "../../kernel/index.ts";
import { withCommas } from "../../source/index.ts";
import { print, printWith } from "../output.ts";

/** A reader that takes nothing for this long, such as a pager, is not waited for. The realm must still answer. */
const STALL_MS = 1000;
/** How much is then kept for it. */
const MAX_KEPT_BYTES = 8 * 1024 * 1024;

const neverSet = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));

export class LogOutput {
  /** Node writes to a terminal or a file at once. */
  readonly #isPipe = isPipe();
  #dropped = 0;

  print(line: string): void {
    const { stdout } = process;
    if (this.#dropped > 0 || stdout.writableLength > MAX_KEPT_BYTES) {
      if (this.#dropped++ === 0) stdout.once("drain", () => this.finish());
    } else if (this.#isPipe && stdout.writableLength === 0) printWith(() => writeWhileRead(Buffer.from(`${line}\n`)));
    else print(line);
  }

  /** Says how many records have been dropped, if any have. */
  finish(): void {
    if (this.#dropped === 0) return;
    print(`note: ${withCommas(this.#dropped)} records were dropped here, since nothing was reading the output`);
    this.#dropped = 0;
  }
}

function writeWhileRead(bytes: Buffer): void {
  let written = 0;
  for (let lastRead = host.milliseconds(); written < bytes.length && host.milliseconds() - lastRead < STALL_MS; ) {
    try {
      written += writeSync(process.stdout.fd, bytes, written);
      lastRead = host.milliseconds();
    } catch (error) {
      // The stream reports any other failure.
      if ((error as NodeJS.ErrnoException).code !== "EAGAIN") break;
      Atomics.wait(neverSet, 0, 0, 1);
    }
  }
  if (written < bytes.length) process.stdout.write(bytes.subarray(written));
}

function isPipe(): boolean {
  const stats = fstatSync(process.stdout.fd);
  return stats.isFIFO() || stats.isSocket();
}
