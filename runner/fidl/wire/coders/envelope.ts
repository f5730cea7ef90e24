// An envelope is a value of up to 4 bytes or a byte count, then a 16-bit handle count and 16 bits of flags.
import { type Decoder, paddingAfter } from "../decoder.ts";
import { type OrdinalMember, type TableDescriptor, UNKNOWN_KEY, type UnionDescriptor } from "../descriptor.ts";
import type { Encoder } from "../encoder.ts";
import { Fault, mismatch, within } from "../errors.ts";
import { type Coder, type Compile, isAbsent, isRecord, lazily } from "./coder.ts";

const ENVELOPE_BYTES = 8;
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

function encodeEnvelope(encoder: Encoder, slot: Slot, value: unknown, at: number, depth: number): void {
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

function isEmptyEnvelope({ view }: Decoder, at: number): boolean {
  return view.getInt32(at, true) === 0 && view.getInt32(at + 4, true) === 0;
}

function decodeEnvelope(decoder: Decoder, { key, coder }: Slot, at: number, depth: number): unknown {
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
function skipEnvelope(decoder: Decoder, at: number, depth: number): void {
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

export function tableCoder({ members }: TableDescriptor, compile: Compile): Coder {
  const layout = lazily(() => layoutOf(members(), compile));
  return {
    size: 16,
    alignment: 8,
    encode(encoder, value, at, depth) {
      if (!isRecord(value)) throw mismatch("an object", value);
      const { slots, shadowsPrototype } = layout();
      const table: Record<string, unknown> = shadowsPrototype ? Object.assign(Object.create(null), value) : value;
      const count = slots.findLast(({ key }) => !isAbsent(table[key]))?.ordinal ?? 0;
      const start = encoder.allocate(count * ENVELOPE_BYTES, depth + 1);
      encoder.writeCount(at, count);
      for (const slot of slots) {
        if (slot.ordinal > count) break;
        const field = table[slot.key];
        if (!isAbsent(field))
          encodeEnvelope(encoder, slot, field, start + (slot.ordinal - 1) * ENVELOPE_BYTES, depth + 1);
      }
    },
    decode(decoder, at, depth) {
      const { byOrdinal, shadowsPrototype } = layout();
      const count = decoder.readCount(at, false);
      const start = decoder.claim(count * ENVELOPE_BYTES, depth + 1);
      const table: Record<string, unknown> = shadowsPrototype ? Object.create(null) : {};
      for (let ordinal = 1; ordinal <= count; ordinal++) {
        const envelope = start + (ordinal - 1) * ENVELOPE_BYTES;
        if (isEmptyEnvelope(decoder, envelope)) continue;
        const slot = byOrdinal.get(ordinal);
        if (slot) table[slot.key] = decodeEnvelope(decoder, slot, envelope, depth + 1);
        else skipEnvelope(decoder, envelope, depth + 1);
      }
      return table;
    },
  };
}

export function unionCoder({ name, strict, members }: UnionDescriptor, optional: boolean, compile: Compile): Coder {
  const layout = lazily(() => layoutOf(members(), compile));
  return {
    size: 16,
    alignment: 8,
    encode(encoder, value, at, depth) {
      if (optional && isAbsent(value)) return;
      if (!isRecord(value)) throw mismatch("an object with one key", value);
      const slot = chosenSlot(value, layout().byKey);
      encoder.view.setUint32(at, slot.ordinal, true);
      encodeEnvelope(encoder, slot, value[slot.key], at + 8, depth);
    },
    decode(decoder, at, depth) {
      const low = decoder.view.getUint32(at, true);
      const high = decoder.view.getUint32(at + 4, true);
      const isEmpty = isEmptyEnvelope(decoder, at + 8);
      if (low === 0 && high === 0) {
        if (!optional) throw new Fault("a required union is absent");
        if (!isEmpty) throw new Fault("an absent union has an envelope that is not empty");
        return null;
      }
      if (isEmpty) throw new Fault("a union that is present has an empty envelope");

      const { byOrdinal, shadowsPrototype } = layout();
      const union: Record<string, unknown> = shadowsPrototype ? Object.create(null) : {};
      const slot = high === 0 ? byOrdinal.get(low) : undefined;
      if (slot) {
        union[slot.key] = decodeEnvelope(decoder, slot, at + 8, depth);
      } else {
        const ordinal = decoder.view.getBigUint64(at, true);
        if (strict) throw new Fault(`the strict union ${name} has no member with ordinal ${ordinal}`);
        skipEnvelope(decoder, at + 8, depth);
        union[UNKNOWN_KEY] = ordinal;
      }
      return union;
    },
  };
}

function chosenSlot(union: Record<string, unknown>, byKey: ReadonlyMap<string, Slot>): Slot {
  const keys = Object.keys(union).filter((key) => union[key] !== undefined);
  const slot = keys.length === 1 ? byKey.get(keys[0] ?? "") : undefined;
  if (slot) return slot;
  if (keys.includes(UNKNOWN_KEY))
    throw new Fault("an unknown member of a union cannot be sent, as its data is not kept");
  throw new Fault(`expected exactly one of the keys ${[...byKey.keys()].join(", ")}; got ${keys.join(", ") || "none"}`);
}
