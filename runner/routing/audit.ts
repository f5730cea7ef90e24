// Every route of a tree of instances, whether it is running or only files.

import type { ComponentDecl, ExposeDecl, OfferDecl } from "../manifest/index.ts";
import { type Diagnostic, UserError, withCommas } from "../source/index.ts";
import type { RoutingInstance } from "./instance.ts";
import { childMoniker } from "./moniker.ts";
import type { Route } from "./route.ts";
import type { Router } from "./router.ts";
import { type RouteRow, RowWriter, type Subject } from "./rows.ts";
import { tablesOf } from "./tables.ts";
import { Warnings } from "./warnings.ts";

/** In a chain where every level uses a capability from the root, the report grows with the square of the depth. */
const MAX_AUDIT_HOPS = 10_000_000;

/** Why an instance's manifest could not be loaded, although it has a resolver. */
export interface LoadFailure {
  /** `unresolved` when no manifest was found, `error` when what was found or named is at fault. */
  readonly outcome: "unresolved" | "error";
  readonly diagnostics: readonly Diagnostic[];
}

export interface AuditOptions<I> {
  readonly failureOf?: (instance: I) => LoadFailure | undefined;
  /** How many hops all the routes may have between them. */
  readonly maxHops?: number;
}

export interface Audit {
  readonly routes: readonly RouteRow[];
  /** Each offer to a collection, as far as the collection. Nobody uses these yet, so a broken one is a warning. */
  readonly collectionOffers: readonly RouteRow[];
  readonly warnings: readonly Diagnostic[];
  readonly components: number;
  /** True if only transitional routes are broken and, with `closed`, no route is unresolved. */
  readonly ok: boolean;
}

/** Audits `instances`: the whole of a tree (see `subtree`), or the few that a query chose. */
export function audit<I extends RoutingInstance<I>>(
  router: Router<I>,
  instances: Iterable<I>,
  { failureOf, maxHops = MAX_AUDIT_HOPS }: AuditOptions<I> = {},
): Audit {
  const writer = new RowWriter<I>();
  const warnings = new Warnings(router);
  const routes: RouteRow[] = [];
  const collectionOffers: RouteRow[] = [];
  let components = 0;
  let hops = 0;

  const record = (rows: RouteRow[], subject: Subject, route: Route<I>): void => {
    hops += route.hops.length;
    if (hops > maxHops) {
      throw new UserError(`the realm's routes are over the audit's limit of ${withCommas(maxHops)} hops`);
    }
    rows.push(writer.row(subject, route));
    if (rows === routes) warnings.noteRoute(route);
  };

  for (const instance of instances) {
    components++;
    const decl = instance.resolve();
    if (!decl) {
      routes.push(childRow(router, writer, instance, failureOf?.(instance)));
      continue;
    }
    for (const [subject, route] of ownRoutes(router, instance, decl)) record(routes, subject, route);
    for (const offer of decl.offers.filter(({ target }) => target.type === "collection")) {
      const collection = childMoniker(instance.moniker, "", offer.target.name);
      record(collectionOffers, passedOn(collection, "offer", offer), router.offer(instance, offer));
    }
    warnings.noteInstance(instance, decl);
  }

  const ok = !routes.some((row) => isFailure(row, router.aboveRoot.closed));
  return { routes, collectionOffers, warnings: warnings.list(), components, ok };
}

export function isFailure({ outcome, availability }: RouteRow, closed: boolean): boolean {
  return outcome === "error" ? availability !== "transitional" : closed && outcome === "unresolved";
}

/** An instance and all below it, parents first and in the manifest's order. It resolves each. */
export function* subtree<I extends RoutingInstance<I>>(root: I): Generator<I> {
  const pending = [root];
  for (let instance = pending.pop(); instance; instance = pending.pop()) {
    yield instance;
    const parent = instance;
    const decl = parent.resolve();
    if (!decl) continue;
    const children = [
      ...decl.children.flatMap(({ name }) => parent.child(name) ?? []),
      ...decl.collections.flatMap(({ name }) => [...parent.childrenIn(name)]),
    ];
    for (const child of children.reverse()) pending.push(child);
  }
}

function* ownRoutes<I extends RoutingInstance<I>>(
  router: Router<I>,
  instance: I,
  decl: ComponentDecl,
): Generator<[Subject, Route<I>]> {
  const { moniker } = instance;
  const name = decl.program?.runner;
  const runner = name !== undefined && router.runner(instance);
  if (runner) yield [{ moniker, decl: "use", type: "runner", name, availability: "required" }, runner];
  for (const use of decl.uses) {
    const { kind: type, sourceName: name, availability } = use;
    yield [{ moniker, decl: "use", type, name, availability }, router.use(instance, use)];
  }
  for (const expose of decl.exposes) {
    // The parts of an aggregate make one route.
    if (tablesOf(decl).exposes[expose.target].get(expose.targetName)?.[0] !== expose) continue;
    yield [passedOn(moniker, "expose", expose), router.expose(instance, expose.targetName, [], expose.target)];
  }
}

function passedOn(
  moniker: string,
  decl: "expose" | "offer",
  { kind, sourceName, targetName, availability }: ExposeDecl | OfferDecl,
): Subject {
  return {
    moniker,
    decl,
    type: kind,
    name: sourceName,
    ...(targetName !== sourceName && { as: targetName }),
    availability,
  };
}

/** The one row of an instance that did not resolve. */
function childRow<I extends RoutingInstance<I>>(
  router: Router<I>,
  writer: RowWriter<I>,
  instance: I,
  failure: LoadFailure | undefined,
): RouteRow {
  const { moniker, url, parent } = instance;
  const subject: Subject = { moniker, decl: "child", type: "resolver", name: url, availability: "required" };
  const row = writer.row(subject, router.resolver(instance));
  if (row.outcome === "error" || row.outcome === "unresolved") return row;
  const { outcome, diagnostics } = failure ?? { outcome: "unresolved", diagnostics: [] };
  const [first] = diagnostics;
  const message = first ? [first.message, first.help].filter(Boolean).join("; ") : `${moniker} is not resolved`;
  const isOwnFault = first && first.file !== instance.childDecl?.urlOrigin.file;
  const brokenAt = isOwnFault || !parent ? moniker : parent.moniker;
  return { ...subject, outcome, ...(outcome === "error" && { brokenAt }), message, diagnostics, hops: row.hops };
}
