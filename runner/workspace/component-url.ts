import { posix } from "node:path";

/** What a URL says about where its manifest might be. */
export interface ComponentUrl {
  /** `x` in `#meta/x.cm`. */
  readonly name: string;
  /** The package or subpackage; absent when the URL stays in its parent's. */
  readonly package?: string | undefined;
  readonly isSubpackage: boolean;
}

/** Undefined if the URL names no compiled manifest. */
export function parseComponentUrl(url: string): ComponentUrl | undefined {
  const [, address = "", resource] = /^([^#]*)#(.+\.cm)$/s.exec(url) ?? [];
  if (resource === undefined) return undefined;
  const absolute = /^[a-z][a-z0-9+.-]*:(?:\/\/[^/]*)?\/?([^/?]*)/i.exec(address);
  const name = posix.basename(resource, ".cm");
  return { name, package: (absolute ? absolute[1] : address) || undefined, isSubpackage: !absolute && address !== "" };
}
