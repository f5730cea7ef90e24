// Which instance a user means.

import { hasMonikerPrefix, parseMoniker } from "../../routing/index.ts";
import { didYouMean, nearest, UserError } from "../../source/index.ts";
import type { RealmView, ViewedInstance } from "./view.ts";

const MAX_LISTED = 20;

/** As in `ffx`: an exact moniker wins alone, and otherwise any part of a moniker or URL matches, as does a whole instance ID. */
export function matching({ instances }: RealmView, query: string): ViewedInstance[] {
  const normal = parseMoniker(query);
  const exact = instances.find(({ moniker, instanceId }) => moniker === normal || instanceId === query);
  if (exact) return [exact];
  return instances.filter(({ moniker, url }) => moniker.includes(normal ?? query) || url.includes(query));
}

/** Throws `UserError` unless exactly one instance matches. */
export function findOne(view: RealmView, query: string): ViewedInstance {
  const found = matching(view, query);
  if (found.length > 1) {
    const monikers = found.map(({ moniker }) => moniker).sort();
    throw new UserError(
      `"${query}" matches ${found.length} components; name one of:\n  ${some(monikers).join("\n  ")}`,
    );
  }
  if (!found[0]) throw noMatch(view, query);
  return found[0];
}

export function noMatch(view: RealmView, query: string): UserError {
  return new UserError(`no component matches "${query}"; ${hintFor(view, parseMoniker(query) ?? query)}`);
}

function hintFor({ instances }: RealmView, wanted: string): string {
  const closed = instances.find(({ live, moniker }) => live && !live.decl && hasMonikerPrefix(wanted, moniker));
  if (closed)
    return `the children of ${closed.moniker} do not exist until it is resolved: realm resolve ${closed.moniker}`;
  const monikers = instances.map(({ moniker }) => moniker);
  const names = instances.map(({ name }) => name);
  const nearName = nearest(wanted, names);
  const byName = instances.find(({ name, parent }) => parent && name === nearName);
  return (
    didYouMean(wanted, monikers) ??
    (byName ? `did you mean "${byName.moniker}"?` : `the realm has ${some(monikers.sort()).join(", ")}`)
  );
}

/** The first few, and a count of the rest. */
export function some(items: readonly string[]): string[] {
  const more = items.length - MAX_LISTED;
  return more > 0 ? [...items.slice(0, MAX_LISTED), `and ${more} more`] : [...items];
}
