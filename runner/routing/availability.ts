import type { Availability } from "../manifest/index.ts";

/** How badly the walk so far needs the capability. */
export type Demand = Exclude<Availability, "same_as_target">;

const STRENGTH: Readonly<Record<Demand, number>> = { transitional: 0, optional: 1, required: 2 };

/** The demand after a hop, or undefined if the hop promises less than is demanded. It only ever rises. */
export function advanceAvailability(demand: Demand, hop: Availability): Demand | undefined {
  if (hop === "same_as_target") return demand;
  return STRENGTH[hop] >= STRENGTH[demand] ? hop : undefined;
}
