// Splitting and joining, for both queues. Neither copies what is already one piece.

/** Calls `send` with as many items at a time as fit in a message. */
export function inBatches<T>(items: T[], limit: number, send: (batch: T[]) => void): void {
  for (let at = 0; at < items.length; at += limit) send(items.length <= limit ? items : items.slice(at, at + limit));
}

/** A frame's bytes in one piece. */
export function joined(pieces: readonly Uint8Array[]): Uint8Array {
  return (pieces.length === 1 && pieces[0]) || Buffer.concat(pieces);
}
