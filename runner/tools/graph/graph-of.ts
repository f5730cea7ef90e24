import { ROOT_MONIKER, type RouteRow } from "../../routing/index.ts";
import type { Snapshot } from "../queries/index.ts";
import { type Component, type Graph, OUTSIDE, type Route } from "./model.ts";

const LOGGING = new Set(["fuchsia.logger.LogSink", "fuchsia.inspect.InspectSink"]);

export function graphOf({ instances, routes: rows }: Snapshot): Graph {
  const routes = rows.map(routeOf);
  const asked = new Map(instances.map((instance) => [instance.moniker, instance]));
  const components = new Map<string, Component>();
  const include = (moniker: string): void => {
    if (moniker === OUTSIDE || components.has(moniker)) return;
    const parent = parentOf(moniker);
    if (parent !== undefined) include(parent);
    components.set(moniker, asked.get(moniker) ?? { moniker, ...(parent && { parent }), state: "omitted" });
  };
  for (const { moniker } of instances) include(moniker);
  for (const { path } of routes) for (const moniker of path) include(moniker);
  return { components: [...components.values()], routes };
}

function routeOf(row: RouteRow): Route {
  const { moniker, hops, outcome, source, brokenAt = moniker, type, name } = row;
  const passed = [moniker, ...hops.map((hop) => hop.moniker)];
  const isFromOutside = source === "parent" || (outcome === "external" && source === undefined);
  if (isFromOutside) passed.push(OUTSIDE);
  if (outcome === "error" && !passed.includes(brokenAt)) passed.push(brokenAt);
  const path = passed.filter((each, index) => each !== passed[index - 1]);
  if (outcome === "error") {
    // The failing step leads into the component to fix. If that is the user itself, it is the step out of it.
    const breaksAt = Math.max(path.lastIndexOf(brokenAt), Math.min(1, path.length - 1));
    return { ...row, path, breaksAt, isRoutine: false };
  }
  const isLogging = LOGGING.has(name) || (type === "dictionary" && name === "diagnostics");
  return { ...row, path, isRoutine: isLogging || (type === "runner" && isFromOutside) };
}

function parentOf(moniker: string): string | undefined {
  if (moniker === ROOT_MONIKER) return undefined;
  return moniker.includes("/") ? moniker.slice(0, moniker.lastIndexOf("/")) : ROOT_MONIKER;
}
