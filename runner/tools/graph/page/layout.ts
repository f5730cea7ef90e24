// Places the unfolded part of the tree. Folding changes it at each click, so the page cannot use a finished drawing.
//
// Each box has a row to itself, as in an outline. An arrow runs along its source's row to a track beyond every box, and
// back along its target's row, so it can pass behind none.
import { labelOf, type Orientation } from "../model.ts";
import { isFoldable, type TreeNode } from "./view.ts";

export interface Point {
  readonly x: number;
  readonly y: number;
}

/** `x` and `y` are its top left corner. */
export interface Box extends Point {
  readonly width: number;
  readonly height: number;
  readonly label: string;
}

export interface Arrow {
  readonly from: TreeNode;
  readonly to: TreeNode;
  readonly label: string;
}

interface Line {
  readonly d: string;
  /** On its last stretch, which no other line shares. */
  readonly mark: Point;
}

/** A position that is independent of orientation: `depth` is away from the root, and `breadth` is from row to row. */
interface Place {
  readonly depth: number;
  readonly breadth: number;
}

/** A box's two opposite corners. */
interface Row {
  readonly start: Place;
  readonly end: Place;
}

export const BOX_HEIGHT = 26;
export const PADDING = 10;
/** Of the monospace fonts that boxes and arrows are labelled in. */
const [CHAR_WIDTH, SMALL_CHAR_WIDTH] = [7.3, 6.1];
const MAX_LABEL_CHARS = 32;
const MARGIN = 28;
const ROW_GAP = 10;
const INDENT = 36;
/** Between two arrows at one box, with room for a label. */
const PORT_GAP = 16;
const TRACK_GAP = 10;
/** From a box to an arrow's label, with room for its head and a badge. */
const LABEL_GAP = 34;
const CORNER = 6;

export class Layout {
  readonly boxes = new Map<TreeNode, Box>();
  readonly #isAcross: boolean;
  readonly #rows = new Map<TreeNode, Row>();
  /** The breadth at which each arrow arrives, and at which all of a box's arrows leave. */
  readonly #ports = new Map<Arrow | TreeNode, number>();
  /** The depth of the track that all of a box's arrows share. */
  readonly #tracks = new Map<TreeNode, number>();
  #breadth = MARGIN;
  #depth = 0;

  constructor(top: TreeNode, arrows: readonly Arrow[], orientation: Orientation) {
    this.#isAcross = orientation === "lr";
    const [leaving, arriving] = [groupedBy(arrows, "from"), groupedBy(arrows, "to")];
    const pending = [{ node: top, level: 0 }];
    for (let next = pending.pop(); next; next = pending.pop()) {
      const { node, level } = next;
      this.#place(node, level, [...(arriving.get(node) ?? []), ...(leaving.has(node) ? [node] : [])]);
      for (const child of node.isFolded ? [] : node.children.toReversed())
        pending.push({ node: child, level: level + 1 });
    }
    this.#layTracks(leaving);
  }

  get size(): Point {
    return this.#point({ depth: this.#depth + MARGIN, breadth: this.#breadth + MARGIN });
  }

  /** From a parent to its child, or back. */
  branch(from: TreeNode, to: TreeNode): Line {
    const [parent, child] = to.parent === from ? [this.#row(from), this.#row(to)] : [this.#row(to), this.#row(from)];
    const depth = parent.start.depth + PADDING;
    const breadth = (child.start.breadth + child.end.breadth) / 2;
    const places = [
      { depth, breadth: parent.end.breadth },
      { depth, breadth },
      { depth: child.start.depth, breadth },
    ];
    return { d: this.#path(to.parent === from ? places : places.toReversed()), mark: this.#point({ depth, breadth }) };
  }

  /** With the transform that puts its label just above its last stretch. */
  arrow(arrow: Arrow): Line & { readonly transform: string } {
    const end = { depth: this.#row(arrow.to).end.depth, breadth: this.#ports.get(arrow) ?? 0 };
    const { x, y } = this.#point({ depth: end.depth + LABEL_GAP, breadth: end.breadth + (this.#isAcross ? -3 : 3) });
    const transform = `translate(${x},${y})${this.#isAcross ? "" : " rotate(90)"}`;
    return { ...this.#around(this.#exitOf(arrow.from), this.#tracks.get(arrow.from) ?? this.#depth, end), transform };
  }

  /** For one step of a route, while no arrow is drawn. */
  between(from: TreeNode, to: TreeNode): Line {
    if (from.parent === to || to.parent === from) return this.branch(from, to);
    const [start, end] = [this.#row(from).end, this.#row(to).end];
    const inside = BOX_HEIGHT / 4;
    return this.#around({ ...start, breadth: start.breadth - inside }, this.#depth, {
      ...end,
      breadth: end.breadth - 3 * inside,
    });
  }

  #place(node: TreeNode, level: number, ports: readonly (Arrow | TreeNode)[]): void {
    const [along, across] = this.#isAcross ? [BOX_HEIGHT, widthOf(node)] : [widthOf(node), BOX_HEIGHT];
    const extent = Math.max(along, (ports.length + 0.5) * PORT_GAP);
    const start = { depth: MARGIN + level * INDENT, breadth: this.#breadth };
    const end = { depth: start.depth + across, breadth: start.breadth + extent };
    const first = start.breadth + (extent - (ports.length - 1) * PORT_GAP) / 2;
    for (const [index, port] of ports.entries()) {
      this.#ports.set(port, first + index * PORT_GAP);
      const label = "label" in port ? port.label.length * SMALL_CHAR_WIDTH : 0;
      this.#depth = Math.max(this.#depth, end.depth + LABEL_GAP + label + TRACK_GAP);
    }
    const { x: width, y: height } = this.#point({ depth: across, breadth: extent });
    this.#rows.set(node, { start, end });
    this.boxes.set(node, { ...this.#point(start), width, height, label: textOf(node) });
    this.#depth = Math.max(this.#depth, end.depth + LABEL_GAP);
    this.#breadth = end.breadth + ROW_GAP;
  }

  /** Short ones go nearest, where they cross the fewest. Those that do not overlap share a depth. */
  #layTracks(leaving: ReadonlyMap<TreeNode, readonly Arrow[]>): void {
    const spans = Array.from(leaving, ([node, arrows]) => {
      const breadths = [node, ...arrows].map((port) => this.#ports.get(port) ?? 0).sort((a, b) => a - b);
      return { node, start: breadths[0] ?? 0, end: breadths.at(-1) ?? 0 };
    });
    const taken: (typeof spans)[] = [];
    for (const span of spans.sort((a, b) => a.end - a.start - (b.end - b.start))) {
      const free = taken.findIndex((others) => others.every(({ start, end }) => end < span.start || start > span.end));
      const index = free < 0 ? taken.push([]) - 1 : free;
      taken[index]?.push(span);
      this.#tracks.set(span.node, this.#depth + index * TRACK_GAP);
    }
    this.#depth += taken.length * TRACK_GAP;
  }

  #row(node: TreeNode): Row {
    return this.#rows.get(node) as Row;
  }

  #exitOf(node: TreeNode): Place {
    return { depth: this.#row(node).end.depth, breadth: this.#ports.get(node) ?? 0 };
  }

  #around(start: Place, depth: number, end: Place): Line {
    const d = this.#path([start, { depth, breadth: start.breadth }, { depth, breadth: end.breadth }, end]);
    return { d, mark: this.#point({ depth: end.depth + LABEL_GAP * 0.6, breadth: end.breadth }) };
  }

  /** Its corners are rounded, which tells a turn from a crossing. */
  #path(places: readonly Place[]): string {
    const points = places.map((place) => this.#point(place));
    const towards = ({ x, y }: Point, other: Point): string =>
      `${x + Math.sign(other.x - x) * CORNER},${y + Math.sign(other.y - y) * CORNER}`;
    const steps = points.map((point, index) => {
      const [before, after, at] = [points[index - 1], points[index + 1], `${point.x},${point.y}`];
      return !before ? `M${at}` : !after ? `L${at}` : `L${towards(point, before)} Q${at} ${towards(point, after)}`;
    });
    return steps.join(" ");
  }

  #point({ depth, breadth }: Place): Point {
    return this.#isAcross ? { x: depth, y: breadth } : { x: breadth, y: depth };
  }
}

export function foldWidthOf(node: TreeNode): number {
  return isFoldable(node) ? Math.ceil(foldTextOf(node).length * CHAR_WIDTH) + 14 : 0;
}

export function foldTextOf({ isFolded, below }: TreeNode): string {
  return isFolded ? `+${below.all}` : "−";
}

export function shortened(text: string, most = MAX_LABEL_CHARS): string {
  return text.length > most ? `${text.slice(0, most - 1)}…` : text;
}

function groupedBy(arrows: readonly Arrow[], end: "from" | "to"): Map<TreeNode, Arrow[]> {
  const groups = new Map<TreeNode, Arrow[]>();
  for (const arrow of arrows) {
    const group = groups.get(arrow[end]) ?? [];
    groups.set(arrow[end], group);
    group.push(arrow);
  }
  return groups;
}

function textOf({ component }: TreeNode): string {
  return shortened(labelOf(component.moniker));
}

function widthOf(node: TreeNode): number {
  return Math.ceil(textOf(node).length * CHAR_WIDTH) + 2 * PADDING + foldWidthOf(node);
}
