import type { ServiceFilter } from "./instance.ts";

export function isFiltered({ renamedInstances, sourceInstanceFilter }: ServiceFilter): boolean {
  return Boolean(renamedInstances?.length || sourceInstanceFilter?.length);
}

/** From each name that the user sees to the provider's name for it. `filters` run from the provider to the user. */
export function visibleInstances(provided: Iterable<string>, filters: readonly ServiceFilter[]): Map<string, string> {
  let visible = Array.from(provided, (name): [string, string] => [name, name]);
  for (const { renamedInstances = [], sourceInstanceFilter = [] } of filters) {
    // With renames and no filter, the renamed instances are the listed ones.
    const listed = sourceInstanceFilter.length > 0 ? sourceInstanceFilter : renamedInstances.map((r) => r.targetName);
    visible = visible
      .flatMap(([name, original]): [string, string][] => {
        const renames = renamedInstances.filter(({ sourceName }) => sourceName === name);
        return renames.length > 0 ? renames.map(({ targetName }) => [targetName, original]) : [[name, original]];
      })
      .filter(([name]) => listed.length === 0 || listed.includes(name));
  }
  return new Map(visible);
}
