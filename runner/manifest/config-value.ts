import type { ConfigScalarType, ConfigType, ConfigValue } from "./decl.ts";
import { describeValue } from "./json5/values.ts";

type Checked<Value> =
  | { readonly ok: true; readonly value: Value }
  | {
      readonly ok: false;
      /** Follows the value's name in a sentence: "must be true or false, not 1". */
      readonly reason: string;
    };

export type ConfigValueResult = Checked<ConfigValue>;

type Scalar = boolean | number | bigint | string;

/** Whether a value fits a type. An integer may be a number or a `bigint`, and is returned as a `bigint` for 64-bit types. */
export function checkConfigValue(value: unknown, type: ConfigType): ConfigValueResult {
  if (type.type !== "vector") return checkScalar(value, type);
  if (!Array.isArray(value)) return mismatch("a list", value);
  if (value.length > type.maxCount) {
    return { ok: false, reason: `has ${value.length} elements, but max_count is ${type.maxCount}` };
  }
  const elements: Scalar[] = [];
  for (const [index, element] of value.entries()) {
    const checked = checkScalar(element, type.element);
    if (!checked.ok) return { ok: false, reason: `at index ${index} ${checked.reason}` };
    elements.push(checked.value);
  }
  return { ok: true, value: elements };
}

function checkScalar(value: unknown, type: ConfigScalarType): Checked<Scalar> {
  if (type.type === "bool") return typeof value === "boolean" ? { ok: true, value } : mismatch("true or false", value);
  if (type.type === "string") {
    if (typeof value !== "string") return mismatch("a string", value);
    const size = Buffer.byteLength(value);
    if (size > type.maxSize) return { ok: false, reason: `is ${size} bytes long, but max_size is ${type.maxSize}` };
    return { ok: true, value };
  }
  const bits = BigInt(type.type.replace(/u?int/, ""));
  const least = type.type.startsWith("u") ? 0n : -(1n << (bits - 1n));
  const most = least + (1n << bits) - 1n;
  const integer = typeof value === "bigint" || Number.isSafeInteger(value) ? BigInt(value as number) : undefined;
  if (integer === undefined || integer < least || integer > most) {
    return mismatch(`an integer from ${least} to ${most} (${type.type})`, value);
  }
  return { ok: true, value: bits === 64n ? integer : Number(integer) };
}

function mismatch(expected: string, value: unknown): Checked<never> {
  return { ok: false, reason: `must be ${expected}, not ${describeValue(value)}` };
}

/** A type as text: `uint8`, `string:20` or `vector<string:20>:5`. Two types are equal if their texts are. */
export function describeConfigType(type: ConfigType): string {
  if (type.type === "vector") return `vector<${describeConfigType(type.element)}>:${type.maxCount}`;
  return type.type === "string" ? `string:${type.maxSize}` : type.type;
}
