// The page's state: folds, search and selection. It does not use the DOM.
import type { PageData } from "../html.ts";
import { type Component, type Edge, type Orientation, OUTSIDE, type Route } from "../model.ts";

export interface TreeNode {
  readonly component: Component;
  readonly parent: TreeNode | undefined;
  readonly children: TreeNode[];
  /** Its own uses and exposes. */
  readonly routes: Route[];
  /** Counts of what is below it, which a fold hides. */
  readonly below: { all: number; running: number; toFix: number };
  /** Whether a broken route needs its manifest changed. */
  readonly needsFix: boolean;
  isFolded: boolean;
}

export type Selection =
  | { readonly type: "component"; readonly node: TreeNode }
  | { readonly type: "route"; readonly route: Route }
  | { readonly type: "edge"; readonly edge: Edge };

/** About as many rows as fit on a screen. */
const FIRST_VIEW_NODES = 36;

export class View {
  readonly data: PageData;
  readonly top: TreeNode;
  readonly nodes = new Map<string, TreeNode>();
  readonly orientation: Orientation;
  showsAllRoutes: boolean;
  selection: Selection | undefined;
  query = "";
  /** `focus` should be scrolled into view. */
  onChange: (focus?: TreeNode) => void = () => {};

  constructor(data: PageData) {
    this.data = data;
    this.orientation = data.orientation ?? "lr";
    this.showsAllRoutes = data.allRoutes ?? false;
    const toFix = new Set(data.routes.map(({ brokenAt }) => brokenAt));
    this.top = this.#add({ moniker: OUTSIDE, state: "omitted" }, false);
    for (const component of data.components) this.#add(component, toFix.has(component.moniker));
    for (const route of data.routes) this.nodeOf(route.moniker).routes.push(route);
    this.#foldToFit();
  }

  get routes(): readonly Route[] {
    return this.data.routes.filter(({ isRoutine }) => this.showsAllRoutes || !isRoutine);
  }

  nodeOf(moniker: string): TreeNode {
    return this.nodes.get(moniker) ?? this.top;
  }

  /** The node itself, or the outermost fold that hides it. */
  shownAs(moniker: string): TreeNode {
    const node = this.nodeOf(moniker);
    return ancestorsOf(node).findLast(({ isFolded }) => isFolded) ?? node;
  }

  /** The components and routes that have every word of the query. */
  matches(): { nodes: TreeNode[]; routes: Route[] } {
    const words = this.query.toLowerCase().split(/\s+/).filter(Boolean);
    const has = (text: string): boolean => words.length > 0 && words.every((word) => text.toLowerCase().includes(word));
    return {
      nodes: [...this.nodes.values()].filter(({ component }) => has(`${component.moniker} ${component.url ?? ""}`)),
      routes: this.data.routes.filter(({ name, as = "" }) => has(`${name} ${as}`)),
    };
  }

  select(selection: Selection | undefined): void {
    this.selection = selection;
    const shown =
      selection?.type === "route"
        ? selection.route.path.map((moniker) => this.nodeOf(moniker))
        : selection?.type === "component"
          ? [selection.node]
          : [];
    for (const ancestor of shown.flatMap(ancestorsOf)) ancestor.isFolded = false;
    this.onChange(shown[0]);
  }

  search(query: string): void {
    this.query = query;
    this.select(undefined);
  }

  toggle(node: TreeNode): void {
    node.isFolded = !node.isFolded && isFoldable(node);
    this.onChange();
  }

  unfoldAll(): void {
    for (const node of this.nodes.values()) node.isFolded = false;
    this.onChange();
  }

  foldAll(): void {
    for (const node of this.nodes.values()) node.isFolded = isFoldable(node) && node.parent !== this.top;
    this.select(undefined);
  }

  showAllRoutes(isOn: boolean): void {
    this.showsAllRoutes = isOn;
    this.onChange();
  }

  #add(component: Component, needsFix: boolean): TreeNode {
    const parent = this.nodes.get(component.parent ?? OUTSIDE);
    const below = { all: 0, running: 0, toFix: 0 };
    const node = { component, parent, children: [], routes: [], below, needsFix, isFolded: false };
    parent?.children.push(node);
    for (const ancestor of ancestorsOf(node)) {
      ancestor.below.all++;
      if (component.state === "running") ancestor.below.running++;
      if (needsFix) ancestor.below.toFix++;
    }
    this.nodes.set(component.moniker, node);
    return node;
  }

  /** Opens whole levels while they fit, and the root's children whatever their number. */
  #foldToFit(): void {
    let level = this.top.children.flatMap(({ children }) => children);
    for (let shown = level.length; level.length > 0; ) {
      const next = level.flatMap(({ children }) => children);
      shown += next.length;
      if (shown > FIRST_VIEW_NODES) for (const node of level) node.isFolded = isFoldable(node);
      level = next;
    }
  }
}

export function isFoldable({ children, parent }: TreeNode): boolean {
  return children.length > 0 && parent !== undefined;
}

/** Nearest first. */
function ancestorsOf(node: TreeNode): TreeNode[] {
  const ancestors = [];
  for (let at = node.parent; at; at = at.parent) ancestors.push(at);
  return ancestors;
}
