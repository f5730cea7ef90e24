import type { RouteRow } from "../routing/index.ts";

/** The capability's name, with any new name and any availability but the default. */
export function routeName({ name, as, availability }: Pick<RouteRow, "name" | "as" | "availability">): string {
  return `${name}${as === undefined ? "" : ` as ${as}`}${availability === "required" ? "" : ` (${availability})`}`;
}
