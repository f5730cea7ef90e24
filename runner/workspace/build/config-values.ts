import { type ConfigValue, parseJson5 } from "../../manifest/index.ts";
import { displayPath, errorAt, readSource, UserError } from "../../source/index.ts";
import type { ConfigEntry } from "../settings.ts";
import { textIn } from "./rules.ts";
import type { Target, Targets } from "./targets.ts";
import { isFields, isList, type Value } from "./values.ts";

/**
 * The values that a `fuchsia_structured_config_values` target packages, less any that only the build could compute.
 * Throws `UserError` if its file cannot be read.
 */
export function configValuesOf(
  target: Target,
  targets: Targets,
  onRead: (path: string) => void,
): Map<string, ConfigEntry> {
  const [source, values] = [textIn(target, "values_source"), target.fields.get("values")];
  if (source === undefined) {
    const known = [...(isFields(values) ? values : [])].filter(([, value]) => isConfigValue(value));
    return new Map(known.map(([key, value]) => [key, { value: value as ConfigValue, origin: target.locate() }]));
  }
  const path = targets.pathOf(source, target);
  onRead(path);
  const file = readSource(path);
  if (!file.ok) throw new UserError([errorAt(target.locate(), "unreadable", `${displayPath(path)} ${file.reason}`)]);
  const json = parseJson5(file.source);
  if (!json.ok) throw new UserError([json.diagnostic]);
  const entries = Object.entries(json.value ?? {}) as [string, ConfigValue][];
  return new Map(entries.map(([key, value]) => [key, { value, origin: json.root.down([key]).locate() }]));
}

function isConfigValue(value: Value): boolean {
  const isScalar = (item: Value): boolean => typeof item !== "object" && typeof item !== "symbol";
  return isList(value) ? value.every(isScalar) : isScalar(value);
}
