// Values as JSON, for the command line and for traces. Members keep their FIDL names.
import { isAbsent, isRecord } from "./coders/coder.ts";
import { type Descriptor, type Member, type PrimitiveKind, type Type, UNKNOWN_KEY } from "./descriptor.ts";
import { EncodeError, Fault, mismatch, pathOf, within } from "./errors.ts";
import { objectTypeName, type WireHandle } from "./handle.ts";
import { MAX_DEPTH } from "./limits.ts";

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

/** The floats that JSON has no number for. */
const SPECIAL_FLOATS = ["NaN", "Infinity", "-Infinity", "-0"];

/** `value` must fit `type`, as a decoded one does. */
export function toJson(type: Descriptor, value: unknown): Json {
  if (isAbsent(value)) return null;
  if (typeof type === "string") return primitiveToJson(value as boolean | number | bigint);
  switch (type.kind) {
    case "string":
      return value as string;
    case "vector":
    case "array":
      return Array.from(value as Iterable<unknown>, (item) => toJson(type.element, item));
    case "handle":
      return { $handle: objectTypeName((value as WireHandle).type) };
    case "box":
      return toJson(type.struct, value);
    case "optional":
      return toJson(type.union, value);
    case "enum":
      return Object.keys(type.members).find((name) => type.members[name] === value) ?? toJson(type.subtype, value);
    case "bits":
      return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
    default: {
      const record = value as Record<string, unknown>;
      if (UNKNOWN_KEY in record) return { [UNKNOWN_KEY]: String(record[UNKNOWN_KEY]) };
      const set = type.members().filter(({ key }) => Object.hasOwn(record, key) && record[key] !== undefined);
      return Object.fromEntries(set.map((member) => [member.name, toJson(member.type, record[member.key])]));
    }
  }
}

function primitiveToJson(value: boolean | number | bigint): Json {
  if (Object.is(value, -0)) return "-0";
  return typeof value === "bigint" || (typeof value === "number" && !Number.isFinite(value)) ? String(value) : value;
}

/** Throws `EncodeError` for what has no meaning as a `type`. Ranges and bounds are left to `encode`. */
export function fromJson<T>(type: Type<T>, json: unknown): T {
  try {
    return convert(type, json, 0) as T;
  } catch (error) {
    throw error instanceof Fault ? new EncodeError(pathOf(type, error), error.message) : error;
  }
}

function convert(type: Descriptor, json: unknown, depth: number): unknown {
  if (isAbsent(json)) return json;
  if (depth > MAX_DEPTH + 1) throw new Fault(`nested deeper than the limit of ${MAX_DEPTH}`);
  if (typeof type === "string") return primitiveFromJson(type, json);
  switch (type.kind) {
    case "string":
      return json;
    case "vector":
    case "array": {
      if (!Array.isArray(json)) throw mismatch("an array", json);
      const below = type.kind === "vector" ? depth + 1 : depth;
      return json.map((item, index) => step(index, () => convert(type.element, item, below)));
    }
    case "handle":
      throw new Fault("a handle cannot be given as JSON");
    case "box":
      return convert(type.struct, json, depth + 1);
    case "optional":
      return convert(type.union, json, depth);
    case "enum":
      if (typeof json !== "string" || /^-?\d/.test(json)) return primitiveFromJson(type.subtype, json);
      if (Object.hasOwn(type.members, json)) return type.members[json];
      throw mismatch(`one of ${Object.keys(type.members).join(", ")}`, json);
    case "bits":
      return primitiveFromJson(type.subtype, json);
    default:
      return recordFromJson(type, json, type.kind === "struct" ? depth : depth + 1);
  }
}

function primitiveFromJson(kind: PrimitiveKind, json: unknown): unknown {
  if (kind.startsWith("float")) return SPECIAL_FLOATS.some((text) => text === json) ? Number(json) : json;
  if (!kind.endsWith("64")) return json;
  if (Number.isSafeInteger(json) || (typeof json === "string" && /^-?\d{1,40}$/.test(json)))
    return BigInt(json as string);
  throw mismatch("a 64-bit integer as a decimal string", json);
}

function recordFromJson(type: Type<unknown, "struct" | "table" | "union">, json: unknown, depth: number): unknown {
  if (!isRecord(json)) throw mismatch("an object", json);
  const members: readonly Member[] = type.members();
  const missing =
    type.kind === "struct" && members.find((one) => !Object.hasOwn(json, one.name) && !isOptional(one.type));
  if (missing) throw within(missing.name, new Fault("this member is missing"));
  const entries = Object.entries(json).map(([name, field]) => {
    if (name === UNKNOWN_KEY) throw new Fault("an unknown member of a union cannot be sent, as its data is not kept");
    const member = members.find((one) => one.name === name);
    if (member) return [member.key, step(name, () => convert(member.type, field, depth))];
    throw new Fault(
      `there is no member ${JSON.stringify(name)}; the members are: ${members.map((one) => one.name).join(", ")}`,
    );
  });
  return Object.fromEntries(entries);
}

function step(name: string | number, convertPart: () => unknown): unknown {
  try {
    return convertPart();
  } catch (error) {
    throw within(name, error);
  }
}

function isOptional(type: Descriptor): boolean {
  return (
    typeof type !== "string" &&
    (type.kind === "box" || type.kind === "optional" || ("optional" in type && type.optional === true))
  );
}

/** The path of an `EncodeError` or `DecodeError`, with members called as they are in JSON. */
export function jsonPath(type: Type, path: string): string {
  let members = membersWithin(type);
  return path.replace(/(?<=\.)\w+/g, (key) => {
    const member = members.find((one) => one.key === key || one.name === key);
    members = member ? membersWithin(member.type) : [];
    return member?.name ?? key;
  });
}

function membersWithin(type: Descriptor): readonly Member[] {
  if (typeof type === "string") return [];
  if ("element" in type) return membersWithin(type.element);
  if (type.kind === "box") return type.struct.members();
  if (type.kind === "optional") return type.union.members();
  return "members" in type && typeof type.members === "function" ? type.members() : [];
}
