import type { TableDescriptor } from "../descriptor.ts";
import { mismatch } from "../errors.ts";
import { type Coder, type Compile, isAbsent, isRecord, lazily } from "./coder.ts";
import { decodeEnvelope, ENVELOPE_BYTES, encodeEnvelope, isEmptyEnvelope, layoutOf, skipEnvelope } from "./envelope.ts";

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
