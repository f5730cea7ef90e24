import type { Decoder } from "../decoder.ts";
import type { TableDescriptor } from "../descriptor.ts";
import type { Coder, Compile } from "./coder.ts";
import {
  ENVELOPE_BYTES,
  envelopesCoder,
  isEmptyEnvelope,
  objectSource,
  readEnvelopeSource,
  type Slot,
  skipEnvelope,
  writeEnvelopeSource,
} from "./envelope.ts";
import { memberSource } from "./link.ts";

export function tableCoder({ members }: TableDescriptor, compile: Compile): Coder {
  return envelopesCoder(members, compile, (slots) => ({
    encode: encodeSource(slots),
    decode: decodeSource(slots),
    helpers: { isEmptyEnvelope, skipEnvelopes },
  }));
}

function encodeSource(slots: readonly Slot[]): string {
  const reads = slots.map(
    ({ key, ordinal }, index) =>
      `const value${index} = ${memberSource(key)}; if (value${index} != null) count = ${ordinal};`,
  );
  const writes = slots.map(
    (slot, index) => `if (value${index} != null) {
      const envelope = start + ${offsetOf(slot)}; ${writeEnvelopeSource(slot, index, `value${index}`)}
    }`,
  );
  return `if (!isRecord(value)) throw mismatch("an object", value);
    let count = 0;
    ${reads.join("\n")}
    const start = encoder.allocate(count * ${ENVELOPE_BYTES}, ++depth);
    encoder.writeCount(at, count);
    ${writes.join("\n")}`;
}

function decodeSource(slots: readonly Slot[]): string {
  const skip = (after: number, last: string): string =>
    `if (count > ${after}) skipEnvelopes(decoder, start, ${after}, ${last}, depth);`;
  const reads = slots.map((slot, index) => {
    const previous = slots[index - 1]?.ordinal ?? 0;
    return `${slot.ordinal > previous + 1 ? skip(previous, `Math.min(count, ${slot.ordinal - 1})`) : ""}
      if (count >= ${slot.ordinal} && !isEmptyEnvelope(decoder, start + ${offsetOf(slot)})) {
        const envelope = start + ${offsetOf(slot)}; ${readEnvelopeSource(slot, index)}
        table[${JSON.stringify(slot.key)}] = value;
      }`;
  });
  return `const count = decoder.readCount(at, false);
    const start = decoder.claim(count * ${ENVELOPE_BYTES}, ++depth);
    const table = ${objectSource(slots)};
    ${reads.join("\n")}
    ${skip(slots.at(-1)?.ordinal ?? 0, "count")}
    return table;`;
}

function offsetOf({ ordinal }: Slot): number {
  return (ordinal - 1) * ENVELOPE_BYTES;
}

/** Passes over the ordinals that follow `after`, up to `last`, which this side does not know. */
function skipEnvelopes(decoder: Decoder, start: number, after: number, last: number, depth: number): void {
  for (let at = start + after * ENVELOPE_BYTES; at < start + last * ENVELOPE_BYTES; at += ENVELOPE_BYTES) {
    if (!isEmptyEnvelope(decoder, at)) skipEnvelope(decoder, at, depth);
  }
}
