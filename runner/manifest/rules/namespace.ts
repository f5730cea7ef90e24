import type { UseDecl } from "../decl.ts";
import { quote } from "../json5/values.ts";
import { otherAt, type Report } from "../report.ts";

/**
 * No use's path equals or lies inside another's, and no numbered handle is taken twice.
 * Event streams of one entry share a path: `groups` gives them the same value.
 */
export function checkNamespace(uses: readonly UseDecl[], groups: ReadonlyMap<UseDecl, unknown>, report: Report): void {
  const owners = new Map<string, UseDecl>();
  const streams = new Set<string>();

  function mayShare(owner: UseDecl, use: UseDecl): boolean {
    if (use.kind === "dictionary") return owner.kind === "dictionary";
    return groups.has(use) && groups.get(use) === groups.get(owner) && !streams.has(`${use.path} ${use.sourceName}`);
  }

  for (const use of uses) {
    const place = use.numberedHandle === undefined ? use.path : `numbered_handle ${use.numberedHandle}`;
    if (place === undefined) continue;
    const owner = owners.get(place);
    if (!owner) owners.set(place, use);
    else if (!mayShare(owner, use)) {
      const both =
        describe(owner) === describe(use)
          ? `${describe(use)} is used twice`
          : `${describe(use)} and ${describe(owner)} are both used`;
      report.error(use.origin, "path-conflict", `${both} at ${use.path ? quote(place) : place}`, otherAt(owner.origin));
    }
    if (use.kind === "event_stream") streams.add(`${use.path} ${use.sourceName}`);
  }
  for (const use of owners.values()) if (use.path) checkAncestors(use, use.path, owners, report);
}

function checkAncestors(use: UseDecl, path: string, owners: ReadonlyMap<string, UseDecl>, report: Report): void {
  if (path === "/pkg" || path.startsWith("/pkg/")) {
    const message = `${describe(use)} cannot be used at ${quote(path)}`;
    report.error(use.origin, "path-conflict", message, '"/pkg" is the component\'s own package: choose another path');
    return;
  }
  for (let end = path.indexOf("/", 1); end > 0; end = path.indexOf("/", end + 1)) {
    const above = owners.get(path.slice(0, end));
    // A dictionary is merged with whatever else is below its path.
    if (!above || above.kind === "dictionary") continue;
    const message = `${describe(use)} at ${quote(path)} lies inside ${describe(above)} at ${quote(path.slice(0, end))}`;
    report.error(use.origin, "path-conflict", message, otherAt(above.origin));
    return;
  }
}

function describe({ kind, sourceName }: UseDecl): string {
  return `${kind} ${quote(sourceName)}`;
}
