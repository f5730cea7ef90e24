import type { BitsDescriptor, EnumDescriptor, PrimitiveKind } from "../descriptor.ts";
import { Fault, mismatch } from "../errors.ts";
import type { Coder } from "./coder.ts";

function integer(value: unknown, min: number, max: number): number {
  if (typeof value === "number" && value >= min && value <= max && ((value | 0) === value || value >>> 0 === value))
    return value;
  throw mismatch(`an integer from ${min} to ${max}`, value);
}

function int64(value: unknown): bigint {
  if (typeof value === "bigint" && BigInt.asIntN(64, value) === value) return value;
  throw mismatch("a bigint from -2^63 to 2^63-1", value);
}

function uint64(value: unknown): bigint {
  if (typeof value === "bigint" && BigInt.asUintN(64, value) === value) return value;
  throw mismatch("a bigint from 0 to 2^64-1", value);
}

function float64(value: unknown): number {
  if (typeof value === "number") return value;
  throw mismatch("a number", value);
}

function float32(value: unknown): number {
  const number = float64(value);
  if (Number.isFinite(Math.fround(number)) || !Number.isFinite(number)) return number;
  throw mismatch("a number within the range of float32", value);
}

function coder(size: number, encode: Coder["encode"], decode: Coder["decode"]): Coder {
  return { size, alignment: size, encode, decode };
}

// Each has functions of its own, so that the engine can inline them into a struct's coder.
export const PRIMITIVES: Readonly<Record<PrimitiveKind, Coder>> = {
  bool: coder(
    1,
    ({ view }, value, at) => {
      if (typeof value !== "boolean") throw mismatch("a boolean", value);
      view.setUint8(at, value ? 1 : 0);
    },
    ({ view }, at) => {
      const byte = view.getUint8(at);
      if (byte > 1) throw new Fault(`a bool is ${byte}, neither 0 nor 1`);
      return byte === 1;
    },
  ),
  int8: coder(
    1,
    ({ view }, value, at) => view.setInt8(at, integer(value, -0x80, 0x7f)),
    ({ view }, at) => view.getInt8(at),
  ),
  int16: coder(
    2,
    ({ view }, value, at) => view.setInt16(at, integer(value, -0x8000, 0x7fff), true),
    ({ view }, at) => view.getInt16(at, true),
  ),
  int32: coder(
    4,
    ({ view }, value, at) => view.setInt32(at, integer(value, -0x8000_0000, 0x7fff_ffff), true),
    ({ view }, at) => view.getInt32(at, true),
  ),
  int64: coder(
    8,
    ({ view }, value, at) => view.setBigInt64(at, int64(value), true),
    ({ view }, at) => view.getBigInt64(at, true),
  ),
  uint8: coder(
    1,
    ({ view }, value, at) => view.setUint8(at, integer(value, 0, 0xff)),
    ({ view }, at) => view.getUint8(at),
  ),
  uint16: coder(
    2,
    ({ view }, value, at) => view.setUint16(at, integer(value, 0, 0xffff), true),
    ({ view }, at) => view.getUint16(at, true),
  ),
  uint32: coder(
    4,
    ({ view }, value, at) => view.setUint32(at, integer(value, 0, 0xffff_ffff), true),
    ({ view }, at) => view.getUint32(at, true),
  ),
  uint64: coder(
    8,
    ({ view }, value, at) => view.setBigUint64(at, uint64(value), true),
    ({ view }, at) => view.getBigUint64(at, true),
  ),
  float32: coder(
    4,
    ({ view }, value, at) => view.setFloat32(at, float32(value), true),
    ({ view }, at) => view.getFloat32(at, true),
  ),
  float64: coder(
    8,
    ({ view }, value, at) => view.setFloat64(at, float64(value), true),
    ({ view }, at) => view.getFloat64(at, true),
  ),
};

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
