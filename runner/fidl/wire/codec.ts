import { coderFor } from "./coders/index.ts";
import { Decoder } from "./decoder.ts";
import type { Type } from "./descriptor.ts";
import { Encoder } from "./encoder.ts";
import { DecodeError, EncodeError, Fault, pathOf } from "./errors.ts";
import type { Disposition, WireHandle } from "./handle.ts";

export interface Encoded<Handle extends WireHandle = WireHandle> {
  /** A view of a buffer that the next `encode` overwrites. */
  readonly bytes: Uint8Array;
  readonly handles: readonly Disposition<Handle>[];
}

const NO_HANDLES: readonly never[] = [];

// Each is taken while in use, so that a value's getter or a closing handle may itself use the codec.
let idleEncoder: Encoder | undefined;
let idleDecoder: Decoder | undefined;

/**
 * Encodes a message body after `headerBytes` (a multiple of 8) of zeros. No handle is consumed or changed, whether
 * it succeeds or throws `EncodeError`.
 */
export function encode<T, Handle extends WireHandle = WireHandle>(
  type: Type<T>,
  value: NoInfer<T>,
  headerBytes = 0,
): Encoded<Handle> {
  const encoder = idleEncoder ?? new Encoder();
  idleEncoder = undefined;
  try {
    return encodeWith(encoder, type, value, headerBytes) as Encoded<Handle>;
  } catch (error) {
    throw error instanceof Fault ? new EncodeError(pathOf(type, error), error.message) : error;
  } finally {
    idleEncoder = encoder;
  }
}

/** The bytes that a value takes before its out-of-line parts. */
export function inlineSizeOf(type: Type): number {
  return coderFor(type).size;
}

/** As `encode`, in the buffer of `encoder`. It throws `Fault`. */
export function encodeWith(encoder: Encoder, type: Type, value: unknown, headerBytes: number): Encoded {
  const coder = coderFor(type);
  encoder.start(headerBytes);
  coder.encode(encoder, value, encoder.allocate(coder.size, 0), 0);
  const { handles } = encoder;
  return { bytes: encoder.result(), handles: handles.length > 0 ? handles : NO_HANDLES };
}

/**
 * Decodes the body that runs from `offset` to the end of `bytes`; the value shares no memory with them. It takes
 * the handles: each ends up in the value or closed, and all are closed when it throws `DecodeError`.
 */
export function decode<T>(
  type: Type<T>,
  bytes: Uint8Array,
  offset = 0,
  handles: readonly WireHandle[] = NO_HANDLES,
): T {
  const decoder = idleDecoder ?? new Decoder();
  idleDecoder = undefined;
  try {
    return decodeWith(decoder, type, bytes, offset, handles);
  } finally {
    idleDecoder = decoder;
  }
}

/** As `decode`, in the buffer of `decoder`. */
export function decodeWith<T>(
  decoder: Decoder,
  type: Type<T>,
  bytes: Uint8Array,
  offset: number,
  handles: readonly WireHandle[],
): T {
  const coder = coderFor(type);
  try {
    decoder.start(bytes, offset, handles);
    const value = coder.decode(decoder, decoder.claim(coder.size, 0), 0);
    decoder.finish();
    return value as T;
  } catch (error) {
    for (const handle of decoder.handles) if (handle.isValid) handle.close();
    throw error instanceof Fault ? new DecodeError(pathOf(type, error), error.message) : error;
  }
}
