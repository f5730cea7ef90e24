import { type ConfigField, type ConfigValue, checkConfigValue } from "../../manifest/index.ts";
import { didYouMean } from "../../source/index.ts";
import { RealmBuilderError } from "./error.ts";

/** The field that a builder sets, and the value as that field holds it. `label` names the component. */
export function checkSetValue(
  fields: readonly ConfigField[],
  key: string,
  value: unknown,
  label: string,
): { field: ConfigField; value: ConfigValue } {
  if (fields.length === 0)
    throw new RealmBuilderError("NO_CONFIG_SCHEMA", `${label} has no config, so "${key}" cannot be set`);
  const field = fields.find((each) => each.key === key);
  const keys = fields.map((each) => each.key);
  if (!field)
    throw new RealmBuilderError(
      "NO_SUCH_CONFIG_FIELD",
      `${label} has no field "${key}"; ${didYouMean(key, keys) ?? `it has ${keys.join(", ")}`}`,
    );
  const checked = checkConfigValue(value, field.type);
  if (!checked.ok)
    throw new RealmBuilderError("CONFIG_VALUE_INVALID", `the field "${key}" of ${label} ${checked.reason}`);
  return { field, value: checked.value };
}
