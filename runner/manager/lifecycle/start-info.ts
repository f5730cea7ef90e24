// The parts of `ComponentStartInfo` that have an encoding of their own.

import type * as data from "../../../generated/fidl/fuchsia.data.ts";
import type { Data } from "../../../generated/fidl/fuchsia.mem.ts";
import { type Descriptor, encode } from "../../fidl/wire/index.ts";
import type { Zx } from "../../kernel/index.ts";
import type { ConfigField, ConfigType, Dictionary } from "../../manifest/index.ts";
import { describeConfigType } from "../../manifest/index.ts";
import type { Config } from "./config.ts";

/** The header of a persisted FIDL value: a zero, the magic number, and the flag of wire format v2. */
const PERSISTENCE_HEADER = [0, 1, 2, 0, 0, 0, 0, 0];

export function toDataDictionary(dictionary: Dictionary): data.Dictionary {
  const keys = Object.keys(dictionary).sort();
  return { entries: keys.map((key) => ({ key, value: toDataValue(dictionary[key] ?? null) })) };
}

function toDataValue(value: Dictionary[string]): data.DictionaryValue | null {
  if (value === null) return null;
  if (typeof value === "string") return { str: value };
  if (value.every((each) => typeof each === "string")) return { strVec: [...value] };
  return { objVec: value.map((each) => toDataDictionary(each as Dictionary)) };
}

/** The checksum's length in two bytes, the checksum, and the fields as one persistent struct. */
export function encodeConfig(zx: Zx, fields: readonly ConfigField[], config: Config): Data {
  const schema = fields.map(({ key, type }) => `${key} ${describeConfigType(type)}\n`).join("");
  const checksum = process.getBuiltinModule("node:crypto").createHash("sha256").update(schema).digest();
  const members = fields.map(({ key, type }) => ({ name: key, key, type: descriptorOf(type) }));
  const values = fields.map(({ key, type }) => {
    const isBytes = type.type === "vector" && type.element.type === "uint8";
    return [key, isBytes ? Uint8Array.from(config[key] as number[]) : config[key]];
  });
  const body = encode({ kind: "struct", name: "config/Config", members: () => members }, Object.fromEntries(values));
  const bytes = Buffer.concat([
    Uint8Array.of(checksum.length, 0),
    checksum,
    Uint8Array.from(PERSISTENCE_HEADER),
    body.bytes,
  ]);
  const vmo = zx.createVmo(bytes.length);
  vmo.write(0, bytes);
  return { buffer: { vmo, size: BigInt(bytes.length) } };
}

function descriptorOf(type: ConfigType): Descriptor {
  if (type.type === "vector") return { kind: "vector", element: descriptorOf(type.element), max: type.maxCount };
  return type.type === "string" ? { kind: "string", max: type.maxSize } : type.type;
}
