// Strong dependencies order shutdown, so they may not form a cycle.
import { displayLocation, groupBy, type Location } from "../../source/index.ts";
import type { ComponentDecl, OfferDecl, Ref } from "../decl.ts";
import type { Report } from "../report.ts";

/** An edge from provider to consumer. Nodes are named as they appear in messages. */
interface Edge {
  readonly from: string;
  readonly to: string;
  /** The declaration that makes it. */
  readonly cause: string;
  readonly origin: Location;
}

const SHOWN_EDGES = 20;

export function checkCycles(decl: ComponentDecl, report: Report): void {
  for (const cycle of cyclesIn(edgesOf(decl))) {
    const [first] = cycle;
    if (!first) continue;
    const shown = cycle.slice(0, SHOWN_EDGES);
    const nodes = [first.from, ...shown.map(({ to }) => to), ...(shown.length < cycle.length ? ["…"] : [])];
    const help = [
      ...shown.map(
        ({ from, to, cause, origin }) => `${to} depends on ${from} for ${cause} (${displayLocation(origin)})`,
      ),
      'remove one of these, or give an offer or a use among them dependency: "weak"',
    ];
    const message = `strong dependencies form a cycle: ${nodes.join(" -> ")}`;
    report.error(first.origin, "dependency-cycle", message, help.join("\n"));
  }
}

function edgesOf({ uses, offers, capabilities, environments, children, collections }: ComponentDecl): Edge[] {
  const edges: Edge[] = [];
  function add(from: string | undefined, to: string | undefined, cause: string, origin: Location): void {
    if (from && to) edges.push({ from, to, cause, origin });
  }

  for (const { kind, source, sourceDictionary, sourceName, dependency, origin } of uses) {
    if (dependency === "weak" || kind === "dictionary") continue;
    if (source.type === "child") add(nodeOf(source), "self", sourceName, origin);
    // cmc starts this edge at the used name, not at the dictionary.
    if (source.type === "self" && sourceDictionary.length > 0)
      add(`capability ${sourceName}`, "self", sourceName, origin);
  }
  for (const offer of offers) {
    if (offer.dependency === "weak" || offer.kind === "event_stream") continue;
    add(providerOf(offer), nodeOf(offer.target), offer.sourceName, offer.origin);
  }
  for (const capability of capabilities) {
    const { name, origin } = capability;
    if (capability.kind === "storage")
      add(nodeOf(capability.source), `capability ${name}`, capability.backingDir, origin);
    if (capability.kind === "dictionary" && capability.path) add("self", `capability ${name}`, capability.path, origin);
  }
  for (const { name, runners, resolvers, debug } of environments) {
    for (const { source, sourceName, origin } of [...runners, ...resolvers, ...debug]) {
      add(nodeOf(source), `environment ${name}`, sourceName, origin);
    }
  }
  for (const member of [...children, ...collections]) {
    const node = `${"url" in member ? "child" : "collection"} ${member.name}`;
    if (member.environment) add(`environment ${member.environment}`, node, "its environment", member.origin);
  }
  return edges;
}

function nodeOf(ref: Ref): string | undefined {
  return "name" in ref ? `${ref.type} ${ref.name}` : ref.type === "self" ? "self" : undefined;
}

function providerOf({ kind, source, sourceDictionary: [dictionary], sourceName }: OfferDecl): string | undefined {
  if (source.type !== "self") return nodeOf(source);
  if (dictionary !== undefined) return `capability ${dictionary}`;
  // The framework serves these two, so they do not depend on the program.
  return kind === "storage" || kind === "dictionary" ? `capability ${sourceName}` : "self";
}

/** Cycles that share no node, by a depth-first search with its own stack, as a chain can be very long. */
function cyclesIn(edges: readonly Edge[]): Edge[][] {
  const unexplored = groupBy(edges, ({ from }) => from);
  for (const outgoing of unexplored.values()) outgoing.reverse();

  const cycles: Edge[][] = [];
  for (const start of unexplored.keys()) {
    const trail: Edge[] = [];
    const depthOf = new Map([[start, 0]]);
    for (;;) {
      const node = trail.at(-1)?.to ?? start;
      const edge = unexplored.get(node)?.pop();
      if (!edge) {
        depthOf.delete(node);
        if (!trail.pop()) break;
        continue;
      }
      const depth = depthOf.get(edge.to);
      trail.push(edge);
      if (depth === undefined) {
        depthOf.set(edge.to, trail.length);
        continue;
      }
      const cycle = trail.splice(depth);
      cycles.push(cycle);
      for (const { from } of cycle) {
        unexplored.delete(from);
        depthOf.delete(from);
      }
    }
  }
  return cycles;
}
