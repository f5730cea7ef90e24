// `doctor` and `route`: the audit of a few instances.

import { describeEdit, isFailure, type Outcome, type Route, type RouteRow } from "../../routing/index.ts";
import { didYouMean, UserError } from "../../source/index.ts";
import { findOne, some } from "./match.ts";
import { auditOf } from "./snapshot.ts";
import type { RealmView, ViewedInstance } from "./view.ts";

export interface CheckedRoute extends RouteRow {
  /** False for a broken route that is transitional. */
  readonly isFault: boolean;
  /** Each of `edits`, with its place in words. */
  readonly remedies?: readonly { readonly where: string; readonly cml: string }[];
  /** The components that contribute to an aggregate service. */
  readonly members?: readonly { readonly moniker: string; readonly outcome: Outcome }[];
  /** What a manifest puts in a dictionary. */
  readonly keys?: readonly string[];
}

export interface RouteCheck {
  readonly ok: boolean;
  /** Those that were checked, whether or not they have routes. */
  readonly monikers: readonly string[];
  readonly routes: readonly CheckedRoute[];
}

/** With no query, every instance. */
export function doctor(view: RealmView, { query }: { query?: string | undefined }): RouteCheck {
  const instances = query === undefined ? view.instances : [findOne(view, query)];
  return verdictOn(instances, checkedRoutes(view, instances));
}

/** Each of `names` is part of a capability's name, perhaps after `use:` or `expose:`. With none, every route. */
export function route(
  view: RealmView,
  { query, names = [] }: { query: string; names?: string[] | undefined },
): RouteCheck {
  const instance = findOne(view, query);
  const all = checkedRoutes(view, [instance]);
  const chosen = new Set(names.flatMap((name) => routesNamed(all, name, instance)));
  return verdictOn([instance], names.length === 0 ? all : all.filter((row) => chosen.has(row)));
}

function verdictOn(instances: readonly ViewedInstance[], routes: CheckedRoute[]): RouteCheck {
  return { ok: !routes.some(({ isFault }) => isFault), monikers: instances.map(({ moniker }) => moniker), routes };
}

function routesNamed(rows: CheckedRoute[], wanted: string, { moniker }: ViewedInstance): CheckedRoute[] {
  const [, decl, part = ""] = /^(?:(use|expose):)?(.*)$/s.exec(wanted) ?? [];
  const candidates = rows.filter((row) => row.decl === (decl ?? row.decl));
  const found = candidates.filter(({ name, as }) => name.includes(part) || as?.includes(part));
  if (found.length > 0) return found;
  // An instance with no manifest has one row, which says why.
  if (rows[0]?.decl === "child") return rows;
  const known = [...new Set(candidates.map(({ name, as }) => as ?? name))];
  const hint = didYouMean(part, known) ?? `it has ${some(known).join(", ") || "none"}`;
  throw new UserError(`${moniker} has no ${decl ?? "use or expose"} that matches "${part}"; ${hint}`);
}

function checkedRoutes(view: RealmView, instances: readonly ViewedInstance[]): CheckedRoute[] {
  const byMoniker = new Map(instances.map((instance) => [instance.moniker, instance]));
  return auditOf(view, instances).routes.map((row) => ({
    ...row,
    // A child with no manifest cannot start, so it is a fault here, although an audit without `--closed` allows it.
    isFault: isFailure(row, false) || Boolean(row.diagnostics?.length),
    ...(row.edits && { remedies: row.edits.map((edit) => ({ where: describeEdit(edit), cml: edit.cml })) }),
    ...contentsOf(view, byMoniker.get(row.moniker), row),
  }));
}

function contentsOf(
  { router }: RealmView,
  instance: ViewedInstance | undefined,
  { decl, type, name, as }: RouteRow,
): Pick<CheckedRoute, "members" | "keys"> {
  if (!instance || (type !== "service" && type !== "dictionary")) return {};
  const use = instance.resolve()?.uses.find(({ kind, sourceName }) => kind === type && sourceName === name);
  const found = decl === "use" && use ? router.use(instance, use) : router.expose(instance, as ?? name);
  if (!("source" in found)) return {};
  const { source } = found;
  if (source.type === "component" && type === "dictionary") return { keys: router.dictionaryKeys(source) };
  if (source.type !== "aggregate") return {};
  return {
    members: router.aggregateMembers(source).map(({ part, child, route: member }) => ({
      moniker: (providerOf(member) ?? child ?? part.instance).moniker,
      outcome: member.outcome,
    })),
  };
}

function providerOf(member: Route<ViewedInstance>): ViewedInstance | undefined {
  return "source" in member && "instance" in member.source ? member.source.instance : undefined;
}
