import { printable, UserError } from "../../source/index.ts";
import { type Component, type Edge, edgesOf, type Graph, labelOf, type Orientation, OUTSIDE } from "./model.ts";

export interface Drawing {
  readonly title: string;
  /** Default: `tb` for Graphviz, as in `ffx`, and `lr` for the page. */
  readonly orientation?: Orientation | undefined;
  /** Whether to show the routes that nearly every component has. */
  readonly allRoutes?: boolean | undefined;
}

type Attributes = Readonly<Record<string, string | number | undefined>>;

const [INK, GREY, BLUE, RED, GREEN] = ["#1f2933", "#9aa5b1", "#2f6fde", "#d92d20", "#b7ebc6"];
const MAX_LABEL_NAMES = 3;
/** Graphviz cannot read a string of over 16 kB. */
const MAX_TEXT = 1000;

/** Node IDs are monikers. */
export function toDot(graph: Graph, drawing: Drawing): string {
  // The tree alone decides the ranks.
  return dotOf(graph, drawing, (edge) => edgeStatement(edge.from, edge.to, { ...arrowOf(edge), constraint: "false" }));
}

function dotOf(
  { components, routes }: Graph,
  { title, orientation = "tb", allRoutes }: Drawing,
  statementOf: (edge: Edge) => string,
): string {
  const edges = edgesOf(routes.filter(({ isRoutine }) => allRoutes || !isRoutine));
  const connected = new Set(edges.flatMap(({ from, to }) => [from, to]));
  const drawn = components.filter(({ state, moniker }) => state !== "omitted" || connected.has(moniker));
  const monikers = new Set(drawn.map(({ moniker }) => moniker));
  const toFix = new Set(routes.map(({ brokenAt }) => brokenAt));

  const statements = [
    `graph ${listOf({ rankdir: orientation.toUpperCase(), tooltip: title, pad: 0.2 })}`,
    `node ${listOf({ shape: "box", style: "rounded", fontname: "Helvetica", fontsize: 12, color: INK })}`,
    `edge ${listOf({ fontname: "Helvetica", fontsize: 9, arrowsize: 0.7 })}`,
    ...drawn.map((component) => `${idOf(component.moniker)} ${listOf(lookOf(component, toFix))}`),
  ];
  if (connected.has(OUTSIDE)) {
    statements.push(`${idOf(OUTSIDE)} ${listOf({ label: labelOf(OUTSIDE), shape: "plaintext", fontcolor: GREY })}`);
    if (monikers.has(".")) statements.push(edgeStatement(OUTSIDE, ".", { style: "invis" }));
  }
  for (const { parent, moniker } of drawn)
    if (parent && monikers.has(parent))
      statements.push(edgeStatement(parent, moniker, { color: GREY, arrowhead: "none" }));
  for (const edge of edges) statements.push(statementOf(edge));
  return `digraph realm {\n${statements.map((statement) => `  ${statement};\n`).join("")}}\n`;
}

/** Throws `UserError` if Graphviz gives up. */
export async function toSvg(graph: Graph, drawing: Drawing): Promise<string> {
  const viz = await (await import("@viz-js/viz")).instance();
  const result = viz.render(dotOf(graph, drawing, downwards), { format: "svg" });
  if (result.status === "success") return result.output;
  const why = result.errors.map(({ message }) => message).join("; ");
  throw new UserError(`Graphviz cannot lay this realm out (${why}); draw less with --only, or use --format html`);
}

/**
 * Graphviz untangles only the edges that bear on the ranks. One that is written from the shallower end agrees with the
 * tree, and so can. A program that reads DOT needs the ends in their true order, so this is only for a picture.
 */
function downwards(edge: Edge): string {
  const { from, to } = edge;
  const { arrowhead, ...arrow } = arrowOf(edge);
  const fall = depthOf(to) - depthOf(from);
  if (fall < 0) return edgeStatement(to, from, { ...arrow, dir: "back", arrowtail: arrowhead ?? "normal" });
  return edgeStatement(from, to, { ...arrowOf(edge), constraint: String(fall > 0) });
}

function depthOf(moniker: string): number {
  return moniker === OUTSIDE ? -1 : moniker === "." ? 0 : moniker.split("/").length;
}

function lookOf({ moniker, url, state }: Component, toFix: ReadonlySet<string | undefined>): Attributes {
  return {
    label: labelOf(moniker),
    tooltip: [moniker, url].filter(Boolean).join("\n"),
    ...(state === "running" && { style: "rounded,filled", fillcolor: GREEN }),
    ...(state === "unresolved" && { style: "rounded,dashed" }),
    ...(state === "omitted" && { style: "rounded,dotted", color: GREY, fontcolor: GREY }),
    ...(toFix.has(moniker) && { color: RED, penwidth: 2 }),
  };
}

function arrowOf({ kind, routes }: Edge): Attributes {
  const names = [...new Set(routes.map(({ name }) => name))];
  const more = names.length - MAX_LABEL_NAMES;
  const label = (more > 1 ? [...names.slice(0, MAX_LABEL_NAMES), `and ${more} more`] : names).join("\n");
  const tooltip = [...new Set(routes.map(({ name, message }) => (kind !== "routed" && message) || name))].join("\n");
  const color = kind === "routed" ? BLUE : RED;
  return {
    color,
    tooltip,
    label,
    labeltooltip: tooltip,
    fontcolor: color,
    ...(kind === "blocked" && { style: "dashed" }),
    ...(kind === "broken" && { penwidth: 2, arrowhead: "tee" }),
  };
}

function edgeStatement(from: string, to: string, attributes: Attributes): string {
  return `${idOf(from)} -> ${idOf(to)} ${listOf(attributes)}`;
}

/** A moniker has no character that needs escaping. */
function idOf(moniker: string): string {
  return `"${moniker}"`;
}

function listOf(attributes: Attributes): string {
  const written = Object.entries(attributes).map(([name, value]) =>
    typeof value === "string" ? `${name}=${quoted(value, name.endsWith("tooltip"))}` : `${name}=${value}`,
  );
  return `[${written.join(", ")}]`;
}

/** Graphviz expands HTML entities and backslashes (in a tooltip, twice), and passes on what XML forbids. */
function quoted(text: string, isTooltip: boolean): string {
  const shown = printable(text.length > MAX_TEXT ? `${text.slice(0, MAX_TEXT)}…` : text);
  const escaped = shown
    .replace(/[\p{Cs}\uFFFE\uFFFF]/gu, "\uFFFD")
    .replaceAll("&", "&amp;")
    .replaceAll("\\", isTooltip ? "\\\\\\\\" : "\\\\")
    .replaceAll('"', '\\"')
    .replaceAll("\n", "\\n");
  return `"${escaped}"`;
}
