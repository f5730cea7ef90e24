// What is drawn. The HTML page bundles this file too, so it imports only types.

import type { RouteRow } from "../../routing/index.ts";
import type { InstanceState } from "../queries/index.ts";

/** Stands for all that is above the root. No moniker can be spelt so. */
export const OUTSIDE = "(outside)";

export type Orientation = "tb" | "lr";

export interface Component {
  readonly moniker: string;
  readonly parent?: string;
  readonly url?: string;
  /** `omitted` marks a component that was filtered out, but that a route passes through. */
  readonly state: InstanceState | "omitted";
}

export interface Route extends RouteRow {
  /** The components that it passes, from the user on, with consecutive repeats removed. It may end with `OUTSIDE`. */
  readonly path: readonly string[];
  /** For a broken route: the step of `path` that fails, as the index of its far end. 0 if it has no step. */
  readonly breaksAt?: number;
  /** Nearly every component has it, so it says little: logging, and a runner from outside the realm. */
  readonly isRoutine: boolean;
}

export interface Graph {
  /** Parents first. */
  readonly components: readonly Component[];
  readonly routes: readonly Route[];
}

/** An arrow, which points the way that capabilities travel. */
export interface Edge {
  readonly from: string;
  readonly to: string;
  /** `broken` is the hop that fails, and `blocked` is the rest of the route, from there to the user. */
  readonly kind: "routed" | "broken" | "blocked";
  readonly routes: Route[];
}

/** One arrow for all the routes of a kind between two components. `shownAs` merges components, as folding does. */
export function edgesOf(routes: readonly Route[], shownAs = (moniker: string): string => moniker): Edge[] {
  const edges = new Map<string, Edge>();
  const add = (kind: Edge["kind"], source: string | undefined, target: string | undefined, route: Route): void => {
    if (source === undefined || target === undefined) return;
    const [from, to] = [shownAs(source), shownAs(target)];
    if (from === to && kind !== "broken") return;
    const key = `${kind} ${from} ${to}`;
    const edge = edges.get(key) ?? { from, to, kind, routes: [] };
    edges.set(key, edge);
    edge.routes.push(route);
  };
  for (const route of routes) {
    const { path, breaksAt, outcome, decl, moniker } = route;
    if (breaksAt !== undefined) {
      const near = path[Math.max(0, breaksAt - 1)];
      add("broken", path[breaksAt], near, route);
      add("blocked", near, moniker, route);
    } else if (outcome === "ok" || outcome === "external") {
      // Any other expose is part of some use's route, or leads nowhere.
      if (decl === "use") add("routed", path.at(-1), moniker, route);
      else if (moniker === ".") add("routed", path.at(-1), OUTSIDE, route);
    }
  }
  return [...edges.values()];
}

export function labelOf(moniker: string): string {
  return moniker === "." ? "root" : moniker === OUTSIDE ? "outside" : moniker.slice(moniker.lastIndexOf("/") + 1);
}
