// The control socket's protocol. A connection carries one request and its answers, each a line of JSON.

import type { Readable } from "node:stream";
import type { Diagnostic } from "../../source/index.ts";
import { withCommas } from "../../source/index.ts";

export interface RequestMessage {
  readonly type: string;
  readonly params: unknown;
}

/** First `accepted`, then any number of items, then a result or an error. */
export type Answer =
  | { readonly accepted: true }
  | { readonly item: unknown }
  | { readonly result: unknown }
  | { readonly error: string; readonly diagnostics?: readonly Diagnostic[] };

export const MAX_REQUEST_BYTES = 1 << 20;

export function toLine(message: RequestMessage | Answer): string {
  return `${JSON.stringify(message)}\n`;
}

/** Reads only as fast as its lines are taken, and leaves the stream open. Throws `RangeError` for a line over `limit`. */
export async function* linesOf(stream: Readable, limit = Number.POSITIVE_INFINITY): AsyncGenerator<string, void> {
  let pieces: Buffer[] = [];
  let size = 0;
  for await (let rest of stream.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
    while (rest.length > 0) {
      const end = rest.indexOf("\n");
      size += end < 0 ? rest.length : end;
      if (size > limit) throw new RangeError(`it is over the limit of ${withCommas(limit)} bytes`);
      pieces.push(end < 0 ? rest : rest.subarray(0, end));
      if (end < 0) break;
      yield Buffer.concat(pieces).toString();
      [pieces, size, rest] = [[], 0, rest.subarray(end + 1)];
    }
  }
}
