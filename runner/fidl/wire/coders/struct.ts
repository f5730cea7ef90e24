import { paddingAfter } from "../decoder.ts";
import type { BoxDescriptor, StructDescriptor } from "../descriptor.ts";
import { alignTo } from "../limits.ts";
import { type Coder, type Compile, isAbsent, lazily } from "./coder.ts";
import { link, type Member, memberSource } from "./link.ts";

interface Field extends Member {
  readonly offset: number;
}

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

  return { size, alignment, ...link(fields, { encode: encodeSource(fields), decode: decodeSource(fields, size) }) };
}

function encodeSource(fields: readonly Field[]): string {
  const lines = fields.map(
    ({ key, offset }, index) =>
      `member = ${index}; coder${index}.encode(encoder, ${memberSource(key)}, at + ${offset}, depth);`,
  );
  return `if (!isRecord(value)) throw mismatch("an object", value);
    ${lines.join("\n")}`;
}

function decodeSource(fields: readonly Field[], size: number): string {
  const starts = [...fields.map(({ offset }) => offset), size];
  const ends = [0, ...fields.map(({ offset, coder }) => offset + coder.size)];
  const padding = ends.flatMap((end, index) => paddingSource(end, starts[index] ?? end));
  const properties = fields.map(
    ({ key, offset }, index) =>
      `${JSON.stringify(key)}: (member = ${index}, coder${index}.decode(decoder, at + ${offset}, depth))`,
  );
  return `${padding.join("")} return { ${properties.join(",\n")} };`;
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
