import { posix } from "node:path";

/** What a URL says about where its manifest is. */
export interface ComponentUrl {
  /** `relative` stays in its parent's package. */
  readonly type: "relative" | "subpackage" | "absolute";
  readonly scheme: string | undefined;
  readonly host: string | undefined;
  readonly package: string | undefined;
  /** What follows the `#`. */
  readonly resource: string;
  /** `x` in `#meta/x.cm`. */
  readonly name: string;
}

/** Undefined if the URL names no compiled manifest. */
export function parseComponentUrl(url: string): ComponentUrl | undefined {
  const [, address = "", resource] = /^([^#]*)#(.+\.cm)$/s.exec(url) ?? [];
  if (resource === undefined) return undefined;
  const [, scheme, host, named = address] = /^([a-z][a-z0-9+.-]*):(?:\/\/([^/]*))?\/?([^/?]*)/i.exec(address) ?? [];
  const type = scheme ? "absolute" : address === "" ? "relative" : "subpackage";
  return {
    type,
    scheme,
    host: host || undefined,
    package: named || undefined,
    resource,
    name: posix.basename(resource, ".cm"),
  };
}
