import { type ConfigType, type ConfigValue, checkConfigValue } from "../manifest/index.ts";

/** Whether a value declared as `provided` can fill a field of type `wanted`. The value's size counts, not its bounds. */
export function configFits(wanted: ConfigType, provided: ConfigType, value: ConfigValue): boolean {
  return shapeOf(wanted) === shapeOf(provided) && checkConfigValue(value, wanted).ok;
}

/** Reads an untyped value as one of `type`, or gives undefined if it is none. */
export function asConfigValue(type: ConfigType, value: unknown): ConfigValue | undefined {
  const checked = checkConfigValue(value, type);
  return checked.ok ? checked.value : undefined;
}

function shapeOf(type: ConfigType): string {
  return type.type === "vector" ? `vector<${type.element.type}>` : type.type;
}
