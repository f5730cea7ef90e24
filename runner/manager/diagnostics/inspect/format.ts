// The numbers of the Inspect VMO format. A VMO is a run of blocks, each of `16 << order` bytes, known by `offset / 16`.
//
// A block starts with its order (4 bits), its type (byte 1), and two fields of 24 bits (bytes 2 to 4, and 5 to 7).
// For a value those are the indexes of its parent and its name.

export const BlockType = {
  FREE: 0,
  RESERVED: 1,
  HEADER: 2,
  NODE: 3,
  INT: 4,
  UINT: 5,
  DOUBLE: 6,
  BUFFER: 7,
  EXTENT: 8,
  NAME: 9,
  TOMBSTONE: 10,
  ARRAY: 11,
  LINK: 12,
  BOOL: 13,
  STRING_REFERENCE: 14,
} as const;

export const BufferFormat = { UTF8: 0, BINARY: 1, STRING_REFERENCE: 2 } as const;
export const ArrayFormat = { FLAT: 0, LINEAR_HISTOGRAM: 1, EXPONENTIAL_HISTOGRAM: 2 } as const;
export const LinkDisposition = { CHILD: 0, INLINE: 1 } as const;

/** Where things are, in bytes from the start of their block. */
export const Offset = {
  TYPE: 1,
  /** A value's parent, or the extent that continues a string or another extent. */
  FIRST: 2,
  /** A value's name, or how often a string is referred to. */
  SECOND: 5,
  PAYLOAD: 8,
  /** In a buffer or a link: 32 bits, of which the top 4 are its format or disposition. */
  FLAGGED: 12,
  /** The text of a string reference, after its length. */
  TEXT: 12,
  ELEMENTS: 16,
  VERSION: 2,
  MAGIC: 4,
  /** It is odd while the VMO is being written. */
  GENERATION: 8,
  /** How much of the VMO is in use. A header of order 0 does not have it. */
  SIZE: 16,
} as const;

export const INDEX_BYTES = 16;
export const MAX_ORDER = 7;
export const MAX_VMO_BYTES = 128 * 2 ** 20;
export const VERSION = 2;
/** "INSP". */
export const MAGIC = 0x5053_4e49;
/** The generation of a copy that will never change. */
export const FROZEN = 2n ** 64n - 2n;

export function bytesOfOrder(order: number): number {
  return INDEX_BYTES << order;
}
