// The parts of `ComponentStartInfo` that have an encoding of their own.

import type * as data from "../../../generated/fidl/fuchsia.data.ts";
import type { Data } from "../../../generated/fidl/fuchsia.mem.ts";
import { type Descriptor, persist, type Type, unpersist } from "../../fidl/wire/index.ts";
import type { Zx } from "../../kernel/index.ts";
import type { ConfigField, ConfigType, Dictionary } from "../../manifest/index.ts";
import { type Config, checksumOf } from "../tree/config.ts";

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
  const checksum = checksumOf(fields);
  const body = persist(structOf(fields), config);
  return dataOf(zx, Buffer.concat([Uint8Array.of(checksum.length, 0), checksum, body]));
}

export function dataOf(zx: Zx, bytes: Uint8Array): Data {
  const vmo = zx.createVmo(bytes.length);
  vmo.write(0, bytes);
  return { buffer: { vmo, size: BigInt(bytes.length) } };
}

export function decodeConfig(fields: readonly ConfigField[], bytes: Uint8Array): Config {
  const config = unpersist(structOf(fields), bytes.slice(2 + Buffer.from(bytes).readUInt16LE()));
  return Object.fromEntries(Object.entries(config).map(([key, is]) => [key, is instanceof Uint8Array ? [...is] : is]));
}

function structOf(fields: readonly ConfigField[]): Type<Config, "struct"> {
  const members = fields.map(({ key, type }) => ({ name: key, key, type: descriptorOf(type) }));
  return { kind: "struct", name: "config/Config", members: () => members };
}

function descriptorOf(type: ConfigType): Descriptor {
  if (type.type === "vector") return { kind: "vector", element: descriptorOf(type.element), max: type.maxCount };
  return type.type === "string" ? { kind: "string", max: type.maxSize } : type.type;
}
