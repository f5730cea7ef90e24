// A protocol as data that can be cloned to another thread. Only the functions that list members stand in the way.
import type { Protocol } from "./protocol.ts";

const LAYOUTS: readonly unknown[] = ["struct", "table", "union"];

/** Has cycles where the types do, which a structured clone keeps. */
export function toPortable(protocol: Protocol): object {
  return copied(protocol, (members, copy) => copy((members as () => unknown)())) as object;
}

export function fromPortable(portable: object): Protocol {
  return copied(portable, (members, copy) => {
    const list = copy(members);
    return () => list;
  }) as Protocol;
}

type Copy = (value: unknown) => unknown;

function copied(root: object, convertMembers: (members: unknown, copy: Copy) => unknown): unknown {
  const copies = new Map<object, object>();
  const copy: Copy = (value) => {
    if (typeof value !== "object" || value === null) return value;
    if (Array.isArray(value)) return value.map(copy);
    const known = copies.get(value);
    if (known) return known;
    const made: Record<string, unknown> = {};
    copies.set(value, made);
    const isLayout = "kind" in value && LAYOUTS.includes(value.kind);
    for (const [key, field] of Object.entries(value))
      made[key] = isLayout && key === "members" ? convertMembers(field, copy) : copy(field);
    return made;
  };
  return copy(root);
}
