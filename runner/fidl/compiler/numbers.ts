import type { IntegerKind, PrimitiveKind } from "../wire/index.ts";

export const UINT32_MAX = 0xffff_ffff;
const FLOAT32_MAX = 2 ** 128 - 2 ** 104;

export const PRIMITIVE_SIZES: Readonly<Record<PrimitiveKind, number>> = {
  bool: 1,
  int8: 1,
  int16: 2,
  int32: 4,
  int64: 8,
  uint8: 1,
  uint16: 2,
  uint32: 4,
  uint64: 8,
  float32: 4,
  float64: 8,
};

export function isPrimitiveKind(name: string): name is PrimitiveKind {
  return Object.hasOwn(PRIMITIVE_SIZES, name);
}

export function isIntegerKind(kind: PrimitiveKind): kind is IntegerKind {
  return kind.includes("int");
}

export function rangeOf(kind: IntegerKind): { readonly min: bigint; readonly max: bigint } {
  const values = 1n << BigInt(PRIMITIVE_SIZES[kind] * 8);
  return kind.startsWith("u") ? { min: 0n, max: values - 1n } : { min: -values / 2n, max: values / 2n - 1n };
}

/** Decimal, `0x`, `0b` or leading-zero octal, with an optional minus. */
export function parseInteger(text: string): bigint | undefined {
  const [, minus, digits] = /^(-?)(0x[0-9a-f]{1,80}|0b[01]{1,80}|0[0-7]{0,80}|[1-9]\d{0,80})$/i.exec(text) ?? [];
  if (digits === undefined) return undefined;
  const magnitude = BigInt(digits.replace(/^0(?=\d)/, "0o"));
  return minus ? -magnitude : magnitude;
}

export function parseFloatingPoint(text: string): number | undefined {
  const [, minus, digits] = /^(-?)(0x[0-9a-f]+|(?:\d+(?:\.\d*)?|\.\d+)(?:e-?\d+)?)$/i.exec(text) ?? [];
  if (digits === undefined) return undefined;
  return minus ? -Number(digits) : Number(digits);
}

/** Whether `value` is of the right sort for `kind`, and within its range. */
export function fits(value: unknown, kind: PrimitiveKind): boolean {
  if (kind === "bool") return typeof value === "boolean";
  if (isIntegerKind(kind)) return typeof value === "bigint" && value >= rangeOf(kind).min && value <= rangeOf(kind).max;
  return typeof value === "number" && Math.abs(value) <= (kind === "float32" ? FLOAT32_MAX : Number.MAX_VALUE);
}
