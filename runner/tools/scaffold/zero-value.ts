import type { Descriptor } from "../../fidl/wire/index.ts";

/**
 * TypeScript for the plainest value of a type. Undefined if it needs a handle, which cannot be made up. `unions` are
 * those that the value is inside, since a variant may lead back to its own.
 */
export function zeroValueOf(type: Descriptor, unions: readonly Descriptor[] = []): string | undefined {
  if (typeof type === "string") return type === "bool" ? "false" : type.endsWith("int64") ? "0n" : "0";
  if ("optional" in type && type.optional) return "null";
  switch (type.kind) {
    case "box":
    case "optional":
      return "null";
    case "handle":
      return undefined;
    case "string":
      return '""';
    case "table":
      return "{}";
    case "vector":
      return type.element === "uint8" ? "new Uint8Array()" : "[]";
    case "array": {
      if (type.element === "uint8") return `new Uint8Array(${type.count})`;
      const element = zeroValueOf(type.element, unions);
      return element && `Array.from({ length: ${type.count} }, () => (${element}))`;
    }
    case "bits":
      return zeroValueOf(type.subtype);
    case "enum":
      return `${Object.values(type.members)[0] ?? 0}${type.subtype.endsWith("64") ? "n" : ""}`;
    case "struct": {
      const fields = type.members().map(({ key, type }) => fieldOf(key, type, unions));
      return fields.includes(undefined) ? undefined : fields.length > 0 ? `{ ${fields.join(", ")} }` : "{}";
    }
    case "union":
      return firstVariantOf(type, unions);
  }
}

function fieldOf(key: string, type: Descriptor, unions: readonly Descriptor[]): string | undefined {
  const value = zeroValueOf(type, unions);
  return value && `${key}: ${value}`;
}

function firstVariantOf(
  union: Extract<Descriptor, { kind: "union" }>,
  unions: readonly Descriptor[],
): string | undefined {
  if (unions.includes(union)) return undefined;
  let field: string | undefined;
  for (const { key, type } of union.members()) field ??= fieldOf(key, type, [...unions, union]);
  return field && `{ ${field} }`;
}
