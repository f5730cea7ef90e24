import { type Edge, edgesOf, type Route } from "../model.ts";
import { type Child, classes, counted, svg } from "./dom.ts";
import {
  type Arrow,
  BOX_HEIGHT,
  type Box,
  foldTextOf,
  foldWidthOf,
  Layout,
  PADDING,
  type Point,
  shortened,
} from "./layout.ts";
import { isFoldable, type TreeNode, type View } from "./view.ts";

/** With more arrows than this, those that work are faint until one of their ends is chosen. */
const DENSE_EDGES = 24;
const [MAX_NAMES, MAX_NAME_CHARS] = [2, 56];

/** The tree and its routes, as the view has them now. */
export function pictureOf(view: View): SVGSVGElement {
  const { selection } = view;
  const edges = edgesOf(view.routes, (moniker) => view.shownAs(moniker).component.moniker);
  const arrows = edges
    .map((edge) => ({ edge, from: view.nodeOf(edge.from), to: view.nodeOf(edge.to), label: labelOf(edge) }))
    // The fold's own colour says that something in it is broken.
    .filter(({ from, to }) => from !== to || !from.isFolded);
  const layout = new Layout(view.top, arrows, view.orientation);
  const highlightedEdges = new Set(edges.filter((edge) => isHighlighted(view, edge)));
  const highlighted = highlightedNodes(view, highlightedEdges);
  const route = selection?.type === "route" ? selection.route : undefined;
  const { x: width, y: height } = layout.size;
  const className = classes(highlighted.size > 0 && "focused", edges.length > DENSE_EDGES && "dense");
  const byUrgency = arrows.toSorted((a, b) => Number(a.edge.kind !== "routed") - Number(b.edge.kind !== "routed"));

  return svg(
    "svg",
    { width, height, viewBox: `0 0 ${width} ${height}`, class: className },
    svg("defs", {}, arrowhead("routed"), arrowhead("broken")),
    [...layout.boxes.keys()].map(
      (node) => node.parent && svg("path", { class: "branch", d: layout.branch(node.parent, node).d }),
    ),
    !route && byUrgency.map((each) => arrow(view, layout, each, highlightedEdges.has(each.edge))),
    route && steps(view, layout, route),
    Array.from(layout.boxes, ([node, box]) => nodeShape(view, node, box, highlighted.has(node))),
    route && hopBadges(view, layout, route),
  );
}

function isHighlighted(view: View, { from, to, kind, routes }: Edge): boolean {
  const { selection } = view;
  if (selection?.type === "edge") return selection.edge.kind === kind && selection.edge.routes[0] === routes[0];
  if (selection?.type !== "component") return false;
  const { moniker } = view.shownAs(selection.node.component.moniker).component;
  return from === moniker || to === moniker || routes.some((route) => route.moniker === moniker);
}

function highlightedNodes(view: View, highlightedEdges: ReadonlySet<Edge>): Set<TreeNode> {
  const { selection } = view;
  const monikers = [...highlightedEdges].flatMap(({ from, to }) => [from, to]);
  if (selection?.type === "route") monikers.push(...selection.route.path);
  if (selection?.type === "component") monikers.push(selection.node.component.moniker);
  if (!selection) {
    const { nodes, routes } = view.matches();
    for (const { moniker } of [...nodes.map(({ component }) => component), ...routes]) monikers.push(moniker);
  }
  return new Set(monikers.map((moniker) => view.shownAs(moniker)));
}

function nodeShape(view: View, node: TreeNode, box: Box, isHighlighted: boolean): Child {
  const { x, y, width, height, label } = box;
  const { moniker, state } = node.component;
  const { selection } = view;
  const isChosen = selection?.type === "component" && selection.node === node;
  return svg(
    "g",
    {
      class: classes("node", state, node.needsFix && "needs-fix", isHighlighted && "highlighted", isChosen && "chosen"),
      transform: `translate(${x},${y})`,
      "data-moniker": moniker,
    },
    svg(
      "g",
      pressable(moniker, () => view.select({ type: "component", node })),
      svg("title", {}, moniker),
      svg("rect", { width, height, rx: 6 }),
      svg("text", { x: PADDING, y: height / 2 }, label),
    ),
    isFoldable(node) && foldButton(view, node, box),
  );
}

/** When folded, the button has the colour of the worst state that it hides. */
function foldButton(view: View, node: TreeNode, box: Box): Child {
  const { isFolded, below, component } = node;
  const width = foldWidthOf(node) - 4;
  const hidden = isFolded && (below.toFix > 0 ? "hides-broken" : below.running > 0 && "hides-running");
  return svg(
    "g",
    {
      ...pressable(`fold ${component.moniker}`, () => view.toggle(node)),
      "aria-expanded": String(!isFolded),
      class: classes("fold", hidden),
      transform: `translate(${box.width - width - 4},${(box.height - BOX_HEIGHT) / 2 + 4})`,
    },
    svg("title", {}, `${counted(below.all, "component")}: ${below.running} running, ${below.toFix} to fix`),
    svg("rect", { width, height: BOX_HEIGHT - 8, rx: 4 }),
    svg("text", { x: width / 2, y: BOX_HEIGHT / 2 - 4 }, foldTextOf(node)),
  );
}

function arrow(view: View, layout: Layout, drawn: Arrow & { edge: Edge }, isHighlighted: boolean): Child {
  const { edge, label } = drawn;
  const { kind, routes } = edge;
  const { d, mark, transform } = layout.arrow(drawn);
  const [route] = routes;
  const click = (): void =>
    view.select(route && routes.length === 1 ? { type: "route", route } : { type: "edge", edge });
  return svg(
    "g",
    { class: classes("edge", kind, isHighlighted && "highlighted"), click },
    svg("title", {}, [...new Set(routes.map(({ name }) => name))].join("\n")),
    svg("path", { class: "reach", d }),
    svg("path", { class: "line", d, "marker-end": `url(#${kind === "routed" ? kind : "broken"})` }),
    svg("text", { class: "name", transform }, label),
    kind === "broken" && badge(mark, "×", "broken"),
  );
}

/** Several names are told apart by their last parts. */
function labelOf({ routes }: Edge): string {
  const names = [...new Set(routes.map(({ name }) => name))];
  if (names.length === 1) return shortened(names.join(), MAX_NAME_CHARS);
  const shown = names.slice(0, MAX_NAMES).map((name) => shortened(name.slice(name.lastIndexOf(".") + 1)));
  return shown.join(", ") + (names.length > shown.length ? ` and ${names.length - shown.length} more` : "");
}

/** A route's every step, drawn the way that the capability travels. */
function steps(view: View, layout: Layout, { path, breaksAt }: Route): Child {
  const nodes = path.map((moniker) => view.shownAs(moniker));
  return nodes.map((from, index) => {
    const to = nodes[Math.max(0, index - 1)];
    if (!to || (to === from && index !== breaksAt)) return undefined;
    const kind = breaksAt === undefined || index > breaksAt ? "routed" : index === breaksAt ? "broken" : "blocked";
    const { d, mark } = layout.between(from, to);
    return svg(
      "g",
      { class: classes("edge step highlighted", kind) },
      svg("path", { class: "line", d, "marker-end": `url(#${kind === "routed" ? kind : "broken"})` }),
      kind === "broken" && badge(mark, "×", "broken"),
    );
  });
}

/** The numbers that the panel gives the hops, each on the component that declares it. */
function hopBadges(view: View, layout: Layout, { hops }: Route): Child {
  const placed = new Map<TreeNode, number>();
  return hops.map(({ moniker }, index) => {
    const node = view.shownAs(moniker);
    const [box, before] = [layout.boxes.get(node), placed.get(node) ?? 0];
    placed.set(node, before + 1);
    return box && badge({ x: box.x + 4 + 17 * before, y: box.y - 2 }, String(index + 1), "hop");
  });
}

function badge({ x, y }: Point, text: string, className: string): Child {
  return svg(
    "g",
    { class: `badge ${className}`, transform: `translate(${x},${y})` },
    svg("circle", { r: 8 }),
    svg("text", {}, text),
  );
}

function arrowhead(id: string): Child {
  const size = { markerWidth: 9, markerHeight: 9, markerUnits: "userSpaceOnUse", viewBox: "0 0 10 10" };
  return svg("marker", { id, ...size, refX: 9, refY: 5, orient: "auto" }, svg("path", { d: "M0,0 L10,5 L0,10 z" }));
}

function pressable(name: string, press: () => void): Record<string, string | ((event: Event) => void)> {
  const keydown = (event: Event): void => {
    if (!(event instanceof KeyboardEvent) || (event.key !== "Enter" && event.key !== " ")) return;
    event.preventDefault();
    press();
  };
  return { role: "button", tabindex: "0", "aria-label": name, click: press, keydown };
}
