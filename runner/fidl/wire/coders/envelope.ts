// An envelope is a value of up to 4 bytes or a byte count, then a 16-bit handle count and 16 bits of flags.
import { type Decoder, paddingAfter } from "../decoder.ts";
import type { OrdinalMember } from "../descriptor.ts";
import type { Encoder } from "../encoder.ts";
import { Fault, within } from "../errors.ts";
import type { Coder, Compile } from "./coder.ts";

export const ENVELOPE_BYTES = 8;
const INLINE_BYTES = 4;
const INLINED = 1;

/** A member of a table or union. */
export interface Slot {
  readonly ordinal: number;
  readonly key: string;
  readonly coder: Coder;
}

/** The members of a table or union. */
export interface Layout {
  /** In the order of their ordinals. */
  readonly slots: readonly Slot[];
  readonly byKey: ReadonlyMap<string, Slot>;
  readonly byOrdinal: ReadonlyMap<number, Slot>;
  /** An unset member called `constructor` or `toString` must not be found on `Object.prototype`. */
  readonly shadowsPrototype: boolean;
}

export function layoutOf(members: readonly OrdinalMember[], compile: Compile): Layout {
  const slots = members
    .map(({ ordinal, key, type }) => ({ ordinal, key, coder: compile(type) }))
    .sort((a, b) => a.ordinal - b.ordinal);
  return {
    slots,
    byKey: new Map(slots.map((slot) => [slot.key, slot])),
    byOrdinal: new Map(slots.map((slot) => [slot.ordinal, slot])),
    shadowsPrototype: slots.some(({ key }) => key in Object.prototype),
  };
}

export function encodeEnvelope(encoder: Encoder, slot: Slot, value: unknown, at: number, depth: number): void {
  const { coder } = slot;
  const { view, end, handles } = encoder;
  const handlesBefore = handles.length;
  try {
    if (coder.size <= INLINE_BYTES) {
      coder.encode(encoder, value, at, depth);
      view.setUint16(at + 6, INLINED, true);
    } else {
      coder.encode(encoder, value, encoder.allocate(coder.size, depth + 1), depth + 1);
      view.setUint32(at, encoder.end - end, true);
    }
  } catch (error) {
    throw within(slot.key, error);
  }
  view.setUint16(at + 4, handles.length - handlesBefore, true);
}

export function isEmptyEnvelope({ view }: Decoder, at: number): boolean {
  return view.getInt32(at, true) === 0 && view.getInt32(at + 4, true) === 0;
}

export function decodeEnvelope(decoder: Decoder, { key, coder }: Slot, at: number, depth: number): unknown {
  const { view, next, handlesTaken } = decoder;
  try {
    const inlined = isInlined(decoder, at);
    if (inlined !== coder.size <= INLINE_BYTES) {
      throw new Fault(`a value of ${coder.size} bytes must ${inlined ? "not " : ""}be inlined in its envelope`);
    }
    let value: unknown;
    if (inlined) {
      if (coder.size < INLINE_BYTES) decoder.checkPadding(at, paddingAfter(coder.size));
      value = coder.decode(decoder, at, depth);
    } else {
      value = coder.decode(decoder, decoder.claim(coder.size, depth + 1), depth + 1);
      checkCount("bytes", view.getUint32(at, true), decoder.next - next);
    }
    checkCount("handles", view.getUint16(at + 4, true), decoder.handlesTaken - handlesTaken);
    return value;
  } catch (error) {
    throw within(key, error);
  }
}

/** Passes over a member that this side does not know, and closes its handles. */
export function skipEnvelope(decoder: Decoder, at: number, depth: number): void {
  if (!isInlined(decoder, at)) {
    const size = decoder.view.getUint32(at, true);
    if (size % 8 !== 0) throw new Fault(`an unknown member's envelope counts ${size} bytes, not a multiple of 8`);
    decoder.claim(size, depth + 1);
  }
  for (let left = decoder.view.getUint16(at + 4, true); left > 0; left--) decoder.takeHandle().close();
}

function isInlined({ view }: Decoder, at: number): boolean {
  const flags = view.getUint16(at + 6, true);
  if (flags > INLINED) throw new Fault(`the envelope's flags are ${flags}, neither 0 nor 1`);
  return flags === INLINED;
}

function checkCount(unit: string, claimed: number, actual: number): void {
  if (claimed !== actual) throw new Fault(`the envelope counts ${claimed} ${unit}, but its value has ${actual}`);
}
