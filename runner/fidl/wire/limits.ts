/** The most that one channel message holds, header included. */
export const MAX_MESSAGE_BYTES = 65536;
export const MAX_MESSAGE_HANDLES = 64;
/** How many out-of-line objects may lie one inside another. */
export const MAX_DEPTH = 32;

/** Rounds up to a multiple of `alignment`. Exact past 32 bits, which a hostile count can reach. */
export function alignTo(size: number, alignment: number): number {
  return Math.ceil(size / alignment) * alignment;
}
