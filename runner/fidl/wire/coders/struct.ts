import { paddingAfter } from "../decoder.ts";
import type { BoxDescriptor, StructDescriptor } from "../descriptor.ts";
import { mismatch, within } from "../errors.ts";
import { alignTo } from "../limits.ts";
import { type Coder, type Compile, isAbsent, isRecord, lazily } from "./coder.ts";

interface Field {
  readonly key: string;
  readonly coder: Coder;
  readonly offset: number;
}

/**
 * A struct's coder is compiled from source, one line for each field. A loop shared by all structs would see every
 * shape of object, and run several times slower. Only numbers and quoted keys enter that source.
 */
export function structCoder({ members }: StructDescriptor, compile: Compile): Coder {
  let end = 0;
  let alignment = 1;
  const fields = members().map(({ key, type }): Field => {
    const coder = compile(type);
    const offset = alignTo(end, coder.alignment);
    end = offset + coder.size;
    alignment = Math.max(alignment, coder.alignment);
    return { key, coder, offset };
  });
  // An empty struct is one byte of padding.
  const size = Math.max(1, alignTo(end, alignment));

  const source = `"use strict";
    ${fields.map((_, index) => `const { encode: encode${index}, decode: decode${index} } = fields[${index}].coder;`).join("\n")}
    return { encode: ${encodeSource(fields)}, decode: ${decodeSource(fields, size)} };`;
  const link = new Function("fields", "isRecord", "mismatch", "within", source);
  const { encode, decode } = link(fields, isRecord, mismatch, within) as Pick<Coder, "encode" | "decode">;
  return { size, alignment, encode, decode };
}

function encodeSource(fields: readonly Field[]): string {
  const lines = fields.map(
    ({ key, offset }, index) => `field = ${index}; encode${index}(encoder, ${readSource(key)}, at + ${offset}, depth);`,
  );
  return `(encoder, value, at, depth) => {
    if (!isRecord(value)) throw mismatch("an object", value);
    let field = 0;
    try { ${lines.join("\n")} } catch (error) { throw within(fields[field].key, error); }
  }`;
}

/** A field called `constructor` or `toString` must not be found on `Object.prototype`. */
function readSource(key: string): string {
  const quoted = JSON.stringify(key);
  return key in Object.prototype
    ? `Object.hasOwn(value, ${quoted}) ? value[${quoted}] : undefined`
    : `value[${quoted}]`;
}

function decodeSource(fields: readonly Field[], size: number): string {
  const starts = [...fields.map(({ offset }) => offset), size];
  const ends = [0, ...fields.map(({ offset, coder }) => offset + coder.size)];
  const padding = ends.flatMap((end, index) => paddingSource(end, starts[index] ?? end));
  const properties = fields.map(
    ({ key, offset }, index) =>
      `${JSON.stringify(key)}: (field = ${index}, decode${index}(decoder, at + ${offset}, depth))`,
  );
  return `(decoder, at, depth) => {
    ${padding.join("")}
    let field = 0;
    try { return { ${properties.join(",\n")} }; } catch (error) { throw within(fields[field].key, error); }
  }`;
}

function paddingSource(from: number, to: number): string[] {
  if (from >= to) return [];
  const mask = to - from >= 4 ? -1 : ~paddingAfter(to - from);
  return [`decoder.checkPadding(at + ${from}, ${mask});`, ...paddingSource(from + 4, to)];
}

export function boxCoder({ struct }: BoxDescriptor, compile: Compile): Coder {
  const structCoder = lazily(() => compile(struct));
  return {
    size: 8,
    alignment: 8,
    encode(encoder, value, at, depth) {
      if (isAbsent(value)) return;
      const coder = structCoder();
      encoder.markPresent(at);
      coder.encode(encoder, value, encoder.allocate(coder.size, depth + 1), depth + 1);
    },
    decode(decoder, at, depth) {
      if (!decoder.isPresent(at)) return null;
      const coder = structCoder();
      return coder.decode(decoder, decoder.claim(coder.size, depth + 1), depth + 1);
    },
  };
}
