// A FIDL value at rest, as in a file or a VMO: an 8-byte header, and then the wire format with no limit on its size.
import { decodeWith, encodeWith } from "./codec.ts";
import { Decoder } from "./decoder.ts";
import type { Type } from "./descriptor.ts";
import { Encoder } from "./encoder.ts";
import { DecodeError, EncodeError, Fault, Overflow, pathOf } from "./errors.ts";

const MAGIC = 1;
const WIRE_FORMAT_V2 = 0x02;
/** A zero that tells it from text, the magic number, two bytes of flags, and four that are reserved. */
const HEADER = Uint8Array.of(0, MAGIC, WIRE_FORMAT_V2, 0, 0, 0, 0, 0);
const [FIRST_CAPACITY, MAX_CAPACITY] = [2 ** 12, 2 ** 30];

type Persistable<T> = Type<T, "struct" | "table" | "union">;

/** A value as bytes that any of Fuchsia's bindings can read back. Throws `EncodeError`, also if it holds a handle. */
export function persist<T>(type: Persistable<T>, value: NoInfer<T>): Uint8Array {
  requirePersistable("persist", type);
  for (let capacity = FIRST_CAPACITY; ; capacity *= 4) {
    try {
      const { bytes, handles } = encodeWith(new Encoder(capacity), type, value, HEADER.length);
      if (handles.length > 0) throw new Fault("it holds a handle, which cannot be persisted");
      bytes.set(HEADER);
      return bytes.slice();
    } catch (error) {
      if (error instanceof Overflow && capacity < MAX_CAPACITY) continue;
      throw error instanceof Fault ? new EncodeError(pathOf(type, error), error.message) : error;
    }
  }
}

/** The value in bytes that `persist`, or any of Fuchsia's bindings, wrote. Throws `DecodeError`. */
export function unpersist<T>(type: Persistable<T>, bytes: Uint8Array): T {
  requirePersistable("unpersist", type);
  if (!(bytes instanceof Uint8Array)) throw new TypeError("unpersist takes the bytes as a Uint8Array");
  const fault = faultInHeader(bytes);
  if (fault) throw new DecodeError(pathOf(type, new Fault()), fault);
  return decodeWith(new Decoder(Math.min(bytes.length, MAX_CAPACITY)), type, bytes, HEADER.length, []);
}

function faultInHeader(bytes: Uint8Array): string | undefined {
  const [zero, magic, flags = 0] = bytes;
  if (bytes.length < HEADER.length) return `${bytes.length} bytes are too few for the header, which has 8`;
  if (zero !== 0 || magic !== MAGIC) return "the bytes do not start with 00 01, as persisted FIDL does";
  if (!(flags & WIRE_FORMAT_V2)) return "the header says wire format 1, and only format 2 can be read";
  return undefined;
}

function requirePersistable(caller: string, type: Type): void {
  if (type?.kind === "struct" || type?.kind === "table" || type?.kind === "union") return;
  throw new TypeError(`${caller} takes the descriptor of a struct, table or union from FIDL bindings, such as $Point`);
}
