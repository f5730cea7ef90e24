// Routes as plain data, which is also their shape in JSON output.

import type { Availability, CapabilityKind } from "../manifest/index.ts";
import { type Diagnostic, displayPath } from "../source/index.ts";
import { hopText } from "./cml-text.ts";
import type { Edit } from "./edit.ts";
import { explain } from "./explain.ts";
import { type Hop, originOf } from "./hop.ts";
import type { RoutingInstance } from "./instance.ts";
import type { Outcome, Route, Source } from "./route.ts";
import { cached } from "./tables.ts";

export interface HopRow {
  readonly moniker: string;
  readonly decl: Hop<never>["type"];
  /** The declaration, for this one name and target. */
  readonly cml: string;
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

/** The declaration that a route starts from. */
export interface Subject {
  readonly moniker: string;
  /** `offer` only for the offers to collections, which are listed apart. */
  readonly decl: "use" | "expose" | "child" | "offer";
  readonly type: CapabilityKind;
  /** The name that the declaration asks for; for a child, its URL. */
  readonly name: string;
  /** The name that an expose or offer gives it, if that differs. */
  readonly as?: string;
  readonly availability: Availability;
}

export interface RouteRow extends Subject {
  readonly outcome: Outcome;
  /** A moniker, `framework`, or `parent` for what is known to lie above the root. */
  readonly source?: string;
  readonly sourceName?: string;
  /** The component whose manifest must change. */
  readonly brokenAt?: string;
  readonly message?: string;
  /** The declaration to add or change: the `cml` of the first of `edits`. */
  readonly fix?: string;
  readonly edits?: readonly Edit[];
  /** Why a child's manifest could not be loaded. */
  readonly diagnostics?: readonly Diagnostic[];
  readonly hops: readonly HopRow[];
}

/** An editor audits a realm at each keystroke, and nearly all of its declarations are as they were. */
const hopTexts = new WeakMap<object, string>();

/** Turns routes into rows. Rows share their hops, which keeps a large audit small. */
export class RowWriter<I extends RoutingInstance<I>> {
  /** The latest row of each declaration. */
  readonly #hops = new Map<object, HopRow>();
  readonly #paths = new Map<string, string>();

  row(subject: Subject, route: Route<I>): RouteRow {
    const hops = route.hops.map((hop) => this.#hop(hop));
    // Spelled out, because rows made by spreading are several times slower to make and to read.
    const { moniker, decl, type, name, as, availability } = subject;
    const { source, sourceName, brokenAt, message, fix, edits } = this.#verdict(route);
    const { outcome } = route;
    return {
      moniker,
      decl,
      type,
      name,
      as,
      availability,
      outcome,
      source,
      sourceName,
      brokenAt,
      message,
      fix,
      edits,
      hops,
    };
  }

  displayPath(file: string): string {
    let shown = this.#paths.get(file);
    if (shown === undefined) {
      shown = displayPath(file);
      this.#paths.set(file, shown);
    }
    return shown;
  }

  #verdict(route: Route<I>): Partial<RouteRow> {
    switch (route.outcome) {
      case "ok":
        return sourceFields(route.source);
      case "external":
        return route.source.type === "storage"
          ? { ...sourceFields(route.source), message: "its backing directory comes from outside the realm" }
          : {};
      case "void":
        return {};
      case "unresolved":
        return { message: `the route passes ${route.instance.moniker}, whose manifest could not be loaded` };
      case "error": {
        const { brokenAt, message, edits } = explain(route.error);
        const shown = edits.map((edit) => ({ ...edit, file: this.displayPath(edit.file) }));
        return { brokenAt, message, ...(shown[0] && { fix: shown[0].cml, edits: shown }) };
      }
    }
  }

  #hop(hop: Hop<I>): HopRow {
    const { moniker } = hop.instance;
    const known = this.#hops.get(hop.decl);
    // Only the latest row is cached, because consecutive routes usually pass the same instance.
    if (known?.moniker === moniker) return known;
    const cml = cached(hopTexts, hop.decl, () => hopText(hop));
    const { file, line, column } = originOf(hop);
    const row = { moniker, decl: hop.type, cml, file: this.displayPath(file), line, column };
    this.#hops.set(hop.decl, row);
    return row;
  }
}

function sourceFields<I extends RoutingInstance<I>>(source: Source<I>): Pick<RouteRow, "source" | "sourceName"> {
  switch (source.type) {
    case "component":
      return { source: source.instance.moniker, sourceName: source.dictionaryPath.at(-1) ?? source.capability.name };
    case "input":
      return { source: source.instance.moniker, sourceName: source.keys.at(-1) };
    case "storage":
      return { source: source.instance.moniker, sourceName: source.capability.name };
    case "storage-admin":
    case "aggregate":
    case "config":
      return { source: source.instance.moniker, sourceName: source.name };
    case "framework":
      return { source: "framework", sourceName: source.name };
    case "event-stream":
    case "above-root":
      return { source: "parent", sourceName: source.name };
  }
}
