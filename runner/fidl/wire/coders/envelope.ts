// An envelope is a value of up to 4 bytes or a byte count, then a 16-bit handle count and 16 bits of flags.
import { type Decoder, paddingAfter } from "../decoder.ts";
import type { OrdinalMember } from "../descriptor.ts";
import { Fault } from "../errors.ts";
import type { Coder, Compile } from "./coder.ts";
import { link, type Member } from "./link.ts";

export const ENVELOPE_BYTES = 8;
const INLINE_BYTES = 4;
const INLINED = 1;

/** A member of a table or union. */
export interface Slot extends Member {
  readonly ordinal: number;
}

/**
 * The coder of a table or union. It is compiled when it is first used, since a member may hold the type itself. The
 * members are given in the order of their ordinals.
 */
export function envelopesCoder(
  members: () => readonly OrdinalMember[],
  compile: Compile,
  sourceOf: (slots: readonly Slot[]) => { encode: string; decode: string; helpers?: object },
): Coder {
  // Later calls go straight to the compiled functions, which the engine can then inline.
  const linked = (): Coder => {
    const slots = members()
      .map(({ ordinal, key, type }) => ({ ordinal, key, coder: compile(type) }))
      .sort((a, b) => a.ordinal - b.ordinal);
    const { helpers, ...source } = sourceOf(slots);
    return Object.assign(coder, link(slots, source, { wrongFlags, miscount, ...helpers }));
  };
  const coder: Coder = {
    size: 16,
    alignment: 8,
    encode: (encoder, value, at, depth) => linked().encode(encoder, value, at, depth),
    decode: (decoder, at, depth) => linked().decode(decoder, at, depth),
  };
  return coder;
}

/** Statements that write `value` as member `index`, in the envelope at `envelope`, which lies at `depth`. */
export function writeEnvelopeSource({ coder: { size } }: Slot, index: number, value: string): string {
  const write =
    size <= INLINE_BYTES
      ? `coder${index}.encode(encoder, ${value}, envelope, depth); view.setUint16(envelope + 6, ${INLINED}, true);`
      : `const end = encoder.end;
         coder${index}.encode(encoder, ${value}, encoder.allocate(${size}, depth + 1), depth + 1);
         view.setUint32(envelope, encoder.end - end, true);`;
  return `member = ${index};
    const view = encoder.view, handles = encoder.handles.length;
    ${write}
    view.setUint16(envelope + 4, encoder.handles.length - handles, true);`;
}

/** Statements that read member `index` from the envelope at `envelope` into the constant `value`. */
export function readEnvelopeSource({ coder: { size } }: Slot, index: number): string {
  const count = (unit: string, claimed: string, actual: string): string =>
    `if (${claimed} !== ${actual}) throw miscount("${unit}", ${claimed}, ${actual});`;
  const read =
    size <= INLINE_BYTES
      ? `${size < INLINE_BYTES ? `decoder.checkPadding(envelope, ${paddingAfter(size)});` : ""}
         const value = coder${index}.decode(decoder, envelope, depth);`
      : `const next = decoder.next;
         const value = coder${index}.decode(decoder, decoder.claim(${size}, depth + 1), depth + 1);
         ${count("bytes", "view.getUint32(envelope, true)", "decoder.next - next")}`;
  return `member = ${index};
    const view = decoder.view, handles = decoder.handlesTaken;
    if (view.getUint16(envelope + 6, true) !== ${size <= INLINE_BYTES ? INLINED : 0}) throw wrongFlags(decoder, envelope, ${size});
    ${read}
    ${count("handles", "view.getUint16(envelope + 4, true)", "decoder.handlesTaken - handles")}
    member = -1;`;
}

/** An unset member called `constructor` or `toString` must not be found on `Object.prototype`. */
export function objectSource(slots: readonly Slot[], properties = ""): string {
  return `{ ${slots.some(({ key }) => key in Object.prototype) ? "__proto__: null," : ""} ${properties} }`;
}

export function isEmptyEnvelope({ view }: Decoder, at: number): boolean {
  return view.getInt32(at, true) === 0 && view.getInt32(at + 4, true) === 0;
}

function wrongFlags(decoder: Decoder, at: number, size: number): Fault {
  return new Fault(`a value of ${size} bytes must ${isInlined(decoder, at) ? "not " : ""}be inlined in its envelope`);
}

function miscount(unit: string, claimed: number, actual: number): Fault {
  return new Fault(`the envelope counts ${claimed} ${unit}, but its value has ${actual}`);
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
