// What `realm test` and the process that runs its realms say to each other.
import { closeSync, fstatSync, openSync, readSync, unlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { UserError } from "../../source/index.ts";
import type { Batch, BatchEvent } from "../../testing/suites/batch.ts";
import type { ManifestFlags } from "../options.ts";

/** It goes over the IPC channel, on which an empty message comes back once all the replies have been written. */
export type Request = { readonly flags: ManifestFlags } & (
  | { readonly type: "find"; readonly paths: readonly string[] }
  | { readonly type: "batch"; readonly batch: Batch }
);

export type Reply = BatchEvent | { readonly type: "found"; readonly manifests: readonly string[] };

/** The descriptor of the `ReplyFile` in the process that writes to it. */
export const REPLY_FD = 4;

export function writeReply(reply: Reply): void {
  writeFileSync(REPLY_FD, `${JSON.stringify(reply)}\n`);
}

/**
 * The file, with no name, that replies are lines of. Unlike a message, a line has been delivered even if the next case
 * blocks the thread, and writing it does not wake the reader.
 */
export class ReplyFile {
  readonly fd: number;
  #position = 0;

  /** Throws `UserError`. */
  constructor() {
    const path = join(tmpdir(), `realm-test-${process.pid}-${Math.random().toString(36).slice(2)}`);
    try {
      this.fd = openSync(path, "ax+", 0o600);
      unlinkSync(path);
    } catch (error) {
      throw new UserError(`cannot make a temporary file; set TMPDIR to a folder for it: ${(error as Error).message}`);
    }
  }

  /** The whole lines that have been written since the last call. */
  read(): Reply[] {
    const bytes = Buffer.alloc(fstatSync(this.fd).size - this.#position);
    const length = readSync(this.fd, bytes, 0, bytes.length, this.#position);
    const end = bytes.subarray(0, length).lastIndexOf("\n") + 1;
    this.#position += end;
    return bytes
      .toString("utf8", 0, end)
      .split("\n")
      .slice(0, -1)
      .map((line) => JSON.parse(line) as Reply);
  }

  close(): void {
    closeSync(this.fd);
  }
}
