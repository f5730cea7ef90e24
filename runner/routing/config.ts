import type { ConfigType, ConfigValue } from "../manifest/decl.ts";

/** Whether a value declared as `provided` can fill a field of type `wanted`. The value's size counts, not its bounds. */
export function configFits(wanted: ConfigType, provided: ConfigType, value: ConfigValue): boolean {
  if (wanted.type === "vector" && provided.type === "vector") {
    return (
      Array.isArray(value) &&
      value.length <= wanted.maxCount &&
      wanted.element.type === provided.element.type &&
      value.every((element) => configFits(wanted.element, provided.element, element))
    );
  }
  if (wanted.type !== provided.type) return false;
  return wanted.type !== "string" || Buffer.byteLength(String(value)) <= wanted.maxSize;
}

/** In FIDL's notation: `vector<string:20>:4`. */
export function describeConfigType(type: ConfigType): string {
  if (type.type === "vector") return `vector<${describeConfigType(type.element)}>:${type.maxCount}`;
  return type.type === "string" ? `string:${type.maxSize}` : type.type;
}
