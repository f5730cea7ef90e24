import { UNKNOWN_KEY, type UnionDescriptor } from "../descriptor.ts";
import { Fault, mismatch } from "../errors.ts";
import { type Coder, type Compile, isAbsent, isRecord, lazily } from "./coder.ts";
import { decodeEnvelope, encodeEnvelope, isEmptyEnvelope, layoutOf, type Slot, skipEnvelope } from "./envelope.ts";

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
