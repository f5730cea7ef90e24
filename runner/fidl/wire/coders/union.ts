import type { Decoder } from "../decoder.ts";
import { UNKNOWN_KEY, type UnionDescriptor } from "../descriptor.ts";
import { Fault } from "../errors.ts";
import type { Coder, Compile } from "./coder.ts";
import {
  envelopesCoder,
  isEmptyEnvelope,
  objectSource,
  readEnvelopeSource,
  type Slot,
  skipEnvelope,
  writeEnvelopeSource,
} from "./envelope.ts";

/** What `readOrdinal` gives for one of more than 32 bits, which no member has. */
const TOO_LARGE = -1;

export function unionCoder({ name, strict, members }: UnionDescriptor, optional: boolean, compile: Compile): Coder {
  const readUnknown = (decoder: Decoder, at: number, depth: number, union: Record<string, unknown>): unknown => {
    const ordinal = decoder.view.getBigUint64(at, true);
    if (strict) throw new Fault(`the strict union ${name} has no member with ordinal ${ordinal}`);
    skipEnvelope(decoder, at + 8, depth);
    union[UNKNOWN_KEY] = ordinal;
    return union;
  };
  return envelopesCoder(members, compile, (slots) => ({
    encode: encodeSource(slots, optional),
    decode: decodeSource(slots, optional),
    helpers: { readOrdinal, readUnknown, wrongKeys },
  }));
}

function encodeSource(slots: readonly Slot[], optional: boolean): string {
  const cases = slots.map(
    (slot, index) => `case ${JSON.stringify(slot.key)}: {
      encoder.view.setUint32(at, ${slot.ordinal}, true); ${writeEnvelopeSource(slot, index, "chosen")} return;
    }`,
  );
  return `${optional ? "if (value == null) return;" : ""}
    if (!isRecord(value)) throw mismatch("an object with one key", value);
    let chosenKey, chosen;
    for (const key in value) {
      if (!Object.prototype.hasOwnProperty.call(value, key) || value[key] === undefined) continue;
      if (chosenKey !== undefined) throw wrongKeys(value, members);
      chosenKey = key; chosen = value[key];
    }
    const envelope = at + 8;
    switch (chosenKey) { ${cases.join("\n")} }
    throw wrongKeys(value, members);`;
}

function decodeSource(slots: readonly Slot[], optional: boolean): string {
  const cases = slots.map((slot, index) => {
    const union = objectSource(slots, `${JSON.stringify(slot.key)}: value`);
    return `case ${slot.ordinal}: { ${readEnvelopeSource(slot, index)} return ${union}; }`;
  });
  return `const envelope = at + 8;
    switch (readOrdinal(decoder, at, ${optional})) {
      case 0: return null;
      ${cases.join("\n")}
    }
    return readUnknown(decoder, at, depth, ${objectSource(slots)});`;
}

/** 0 for a union that is absent. */
function readOrdinal(decoder: Decoder, at: number, optional: boolean): number {
  const ordinal = decoder.view.getUint32(at + 4, true) === 0 ? decoder.view.getUint32(at, true) : TOO_LARGE;
  const isEmpty = isEmptyEnvelope(decoder, at + 8);
  if (ordinal === 0 && !optional) throw new Fault("a required union is absent");
  if (ordinal === 0 && !isEmpty) throw new Fault("an absent union has an envelope that is not empty");
  if (ordinal !== 0 && isEmpty) throw new Fault("a union that is present has an empty envelope");
  return ordinal;
}

function wrongKeys(union: Record<string, unknown>, slots: readonly Slot[]): Fault {
  const keys = Object.keys(union).filter((key) => union[key] !== undefined);
  if (keys.includes(UNKNOWN_KEY))
    return new Fault("an unknown member of a union cannot be sent, as its data is not kept");
  const known = slots.map(({ key }) => key).join(", ");
  return new Fault(`expected exactly one of the keys ${known}; got ${keys.join(", ") || "none"}`);
}
