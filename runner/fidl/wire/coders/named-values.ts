import type { BitsDescriptor, EnumDescriptor } from "../descriptor.ts";
import { Fault } from "../errors.ts";
import type { Coder } from "./coder.ts";
import { PRIMITIVES } from "./primitive.ts";

type Integer = number | bigint;

export function enumCoder({ name, subtype, strict, members }: EnumDescriptor): Coder {
  if (!strict) return PRIMITIVES[subtype];
  const known = new Set(Object.values(members));
  return restricted(PRIMITIVES[subtype], (value) => {
    if (!known.has(value)) throw new Fault(`${value} is not a member of the strict enum ${name}`);
  });
}

export function bitsCoder({ name, subtype, strict, members }: BitsDescriptor): Coder {
  if (!strict) return PRIMITIVES[subtype];
  const mask = Object.values(members).reduce<bigint>((all, bit) => all | BigInt(bit), 0n);
  const narrowMask = Number(BigInt.asUintN(32, mask));
  return restricted(PRIMITIVES[subtype], (value) => {
    const unknown = typeof value === "bigint" ? value & ~mask : (value & ~narrowMask) >>> 0;
    if (unknown) throw new Fault(`0x${unknown.toString(16)} is not among the strict bits ${name}`);
  });
}

function restricted(integer: Coder, check: (value: Integer) => void): Coder {
  return {
    size: integer.size,
    alignment: integer.alignment,
    encode(encoder, value, at, depth) {
      integer.encode(encoder, value, at, depth);
      check(value as Integer);
    },
    decode(decoder, at, depth) {
      const value = integer.decode(decoder, at, depth);
      check(value as Integer);
      return value;
    },
  };
}
