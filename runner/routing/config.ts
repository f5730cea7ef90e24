import type { ConfigType, ConfigValue } from "../manifest/decl.ts";

/** Whether a value declared as `provided` can fill a field of type `wanted`. The value's size counts, not its bounds. */
export function configFits(wanted: ConfigType, provided: ConfigType, value: ConfigValue): boolean {
  return shapeOf(wanted) === shapeOf(provided) && asConfigValue(wanted, value) !== undefined;
}

/** Reads an untyped value as one of `type`, or gives undefined if it is none. */
export function asConfigValue(type: ConfigType, value: unknown): ConfigValue | undefined {
  switch (type.type) {
    case "vector": {
      if (!Array.isArray(value) || value.length > type.maxCount) return undefined;
      const elements = value.map((element) => asConfigValue(type.element, element));
      return elements.includes(undefined) ? undefined : (elements as ConfigValue);
    }
    case "bool":
      return typeof value === "boolean" ? value : undefined;
    case "string":
      return typeof value === "string" && Buffer.byteLength(value) <= type.maxSize ? value : undefined;
    default: {
      if (typeof value !== "bigint" && !Number.isSafeInteger(value)) return undefined;
      const integer = BigInt(value as number | bigint);
      const bits = Number(type.type.replace(/\D+/, ""));
      const wrapped = type.type.startsWith("u") ? BigInt.asUintN(bits, integer) : BigInt.asIntN(bits, integer);
      if (wrapped !== integer) return undefined;
      return bits === 64 ? integer : Number(integer);
    }
  }
}

/** In FIDL's notation: `vector<string:20>:4`. */
export function describeConfigType(type: ConfigType): string {
  if (type.type === "vector") return `vector<${describeConfigType(type.element)}>:${type.maxCount}`;
  return type.type === "string" ? `string:${type.maxSize}` : type.type;
}

function shapeOf(type: ConfigType): string {
  return type.type === "vector" ? `vector<${type.element.type}>` : type.type;
}
