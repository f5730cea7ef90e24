// The rules that a hop applies to availability, rights, subdirectories, config and service filters. Each is pure.
import {
  type Availability,
  type ConfigType,
  type ConfigValue,
  checkConfigValue,
  type Right,
} from "../manifest/index.ts";
import type { ServiceFilter } from "./instance.ts";

/** The strongest availability that the hops so far require. */
export type Demand = Exclude<Availability, "same_as_target">;

const STRENGTH: Readonly<Record<Demand, number>> = { transitional: 0, optional: 1, required: 2 };

/** The demand after a hop. Undefined if the hop's availability is weaker than the demand so far. */
export function advanceAvailability(demand: Demand, hop: Availability): Demand | undefined {
  if (hop === "same_as_target") return demand;
  return STRENGTH[hop] >= STRENGTH[demand] ? hop : undefined;
}

/** The rights that are asked for and not granted. */
export function missingRights(asked: readonly Right[], granted: readonly Right[]): Right[] {
  return asked.filter((right) => !granted.includes(right));
}

export const MAX_PATH_LENGTH = 4095;

/** Puts a hop's `subdir` before those of the hops nearer the user. The empty string means no subdirectory. */
export function prependSubdir(hop: string | undefined, rest: string): string {
  if (hop === undefined || hop === ".") return rest;
  return rest === "" ? hop : `${hop}/${rest}`;
}

/** Whether a value declared as `provided` can fill a field of type `wanted`. The value's size counts, not its bounds. */
export function configFits(wanted: ConfigType, provided: ConfigType, value: ConfigValue): boolean {
  return shapeOf(wanted) === shapeOf(provided) && checkConfigValue(value, wanted).ok;
}

/** Reads an untyped value as one of `type`, or gives undefined if it is none. */
export function asConfigValue(type: ConfigType, value: unknown): ConfigValue | undefined {
  const checked = checkConfigValue(value, type);
  return checked.ok ? checked.value : undefined;
}

function shapeOf(type: ConfigType): string {
  return type.type === "vector" ? `vector<${type.element.type}>` : type.type;
}

export function isFiltered({ renamedInstances, sourceInstanceFilter }: ServiceFilter): boolean {
  return Boolean(renamedInstances?.length || sourceInstanceFilter?.length);
}

/** From each name that the user sees to the provider's name for it. `filters` run from the provider to the user. */
export function visibleInstances(provided: Iterable<string>, filters: readonly ServiceFilter[]): Map<string, string> {
  let visible = Array.from(provided, (name): [string, string] => [name, name]);
  for (const { renamedInstances = [], sourceInstanceFilter = [] } of filters) {
    // With renames and no filter, only the renamed instances are visible.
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
