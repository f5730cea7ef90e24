import type { Descriptor } from "../../fidl/wire/index.ts";

/** TypeScript for the plainest value of a type. Undefined if it needs a handle, which cannot be made up. */
export function zeroValueOf(type: Descriptor): string | undefined {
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
      const element = zeroValueOf(type.element);
      return element && `Array.from({ length: ${type.count} }, () => (${element}))`;
    }
    case "bits":
      return zeroValueOf(type.subtype);
    case "enum":
      return `${Object.values(type.members)[0] ?? 0}${type.subtype.endsWith("64") ? "n" : ""}`;
    case "struct": {
      const fields = type.members().map(({ key, type }) => fieldOf(key, type));
      return fields.includes(undefined) ? undefined : fields.length > 0 ? `{ ${fields.join(", ")} }` : "{}";
    }
    case "union":
      return firstVariantOf(type);
  }
}

function fieldOf(key: string, type: Descriptor): string | undefined {
  const value = zeroValueOf(type);
  return value && `${key}: ${value}`;
}

/** The unions being tried, since a variant may lead back to its own. */
const trying = new Set<Descriptor>();

function firstVariantOf(union: Extract<Descriptor, { kind: "union" }>): string | undefined {
  if (trying.has(union)) return undefined;
  trying.add(union);
  let field: string | undefined;
  for (const { key, type } of union.members()) field ??= fieldOf(key, type);
  trying.delete(union);
  return field && `{ ${field} }`;
}
