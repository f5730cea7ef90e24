// A normal moniker is `.` for the root, or child names joined by `/`, with `collection:name` for a dynamic child.

export const ROOT_MONIKER = ".";

export interface ChildName {
  readonly name: string;
  readonly collection?: string;
}

// Only a dynamic child may have a long name.
const SEGMENT = /^(?:\w[\w.-]{0,254}|\w[\w.-]{0,254}:\w[\w.-]{0,1023})$/;

/** The instance's name in a message. */
export function monikerLabel(moniker: string): string {
  return moniker === ROOT_MONIKER ? "the root" : moniker;
}

/** As a config or an allowlist writes it. */
export function absoluteMoniker(moniker: string): string {
  return moniker === ROOT_MONIKER ? "/" : `/${moniker}`;
}

/** The normal form of what a user typed, or undefined if it is no moniker. */
export function parseMoniker(text: string): string | undefined {
  if (text === "." || text === "/" || text === "./") return ROOT_MONIKER;
  const path = text.replace(/^\.?\//, "");
  return path.split("/").every((segment) => SEGMENT.test(segment)) ? path : undefined;
}

export function childMoniker(parent: string, name: string, collection?: string): string {
  const segment = collection === undefined ? name : `${collection}:${name}`;
  return parent === ROOT_MONIKER ? segment : `${parent}/${segment}`;
}

/** The children to step through from the root. */
export function monikerPath(moniker: string): ChildName[] {
  if (moniker === ROOT_MONIKER) return [];
  return moniker.split("/").map((segment) => {
    const colon = segment.indexOf(":");
    return colon < 0 ? { name: segment } : { name: segment.slice(colon + 1), collection: segment.slice(0, colon) };
  });
}

/** Whether `moniker` is `prefix` or lies under it, comparing whole segments. */
export function hasMonikerPrefix(moniker: string, prefix: string): boolean {
  return relativeMoniker(moniker, prefix) !== undefined;
}

/** `moniker` as seen from `base`, or undefined if it lies outside it. */
export function relativeMoniker(moniker: string, base: string): string | undefined {
  if (moniker === base) return ROOT_MONIKER;
  if (base === ROOT_MONIKER) return moniker;
  return moniker.startsWith(`${base}/`) ? moniker.slice(base.length + 1) : undefined;
}
