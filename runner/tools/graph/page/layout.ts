// Places the unfolded part of the tree. Folding changes it at each click, so the page cannot use a finished drawing.
import { labelOf, type Orientation } from "../model.ts";
import { isFoldable, type TreeNode } from "./view.ts";

export interface Point {
  readonly x: number;
  readonly y: number;
}

/** `x` and `y` are its top left corner. */
export interface Box extends Point {
  readonly width: number;
  readonly label: string;
}

interface Curve {
  readonly d: string;
  readonly middle: Point;
}

export const BOX_HEIGHT = 26;
export const PADDING = 10;
/** Of the monospace font that labels are in. */
const CHAR_WIDTH = 7.3;
const MAX_LABEL_CHARS = 32;
const MARGIN = 28;
const SIBLING_GAP = 10;
const LEVEL_GAP = 64;
const MAX_BULGE = 220;

export class Layout {
  readonly boxes = new Map<TreeNode, Box>();
  readonly #isAcross: boolean;
  /** Where each level begins, and last where the deepest ends. */
  readonly #levels = [MARGIN];
  #breadth = MARGIN;

  constructor(top: TreeNode, orientation: Orientation) {
    this.#isAcross = orientation === "lr";
    for (let level = [top]; level.length > 0; level = level.flatMap(shownChildren)) {
      const depth = this.#isAcross ? level.reduce((most, node) => Math.max(most, widthOf(node)), 0) : BOX_HEIGHT;
      this.#levels.push((this.#levels.at(-1) ?? 0) + depth + LEVEL_GAP);
    }
    this.#place(top, 0);
  }

  get size(): Point {
    return this.#point((this.#levels.at(-1) ?? 0) + MAX_BULGE * 0.6, this.#breadth + MARGIN);
  }

  /** From a parent to its child, or back. */
  branch(from: TreeNode, to: TreeNode): Curve {
    const isDown = to.parent === from;
    const [start, end] = [this.#port(from, isDown), this.#port(to, !isDown)];
    const half = (start.depth + end.depth) / 2;
    return this.#curve(start, half, half, end);
  }

  /** A curve between any two nodes, which bends away from the root. */
  arc(from: TreeNode, to: TreeNode): Curve {
    const [start, end] = [this.#port(from, true), this.#port(to, true)];
    // Arrows leave and arrive a little apart, which also gives a loop its shape.
    start.breadth -= 5;
    end.breadth += 5;
    const bulge = Math.min(MAX_BULGE, 36 + 7 * Math.sqrt(Math.abs(start.breadth - end.breadth)));
    const far = Math.max(start.depth, end.depth) + bulge;
    return this.#curve(start, far, far, end);
  }

  between(from: TreeNode, to: TreeNode): Curve {
    return from.parent === to || to.parent === from ? this.branch(from, to) : this.arc(from, to);
  }

  /** Returns the node's middle, along its level. */
  #place(node: TreeNode, level: number): number {
    const width = widthOf(node);
    const extent = this.#isAcross ? BOX_HEIGHT : width;
    const least = this.#breadth + extent / 2;
    const middles = shownChildren(node).map((child) => this.#place(child, level + 1));
    const middle = Math.max(least, ((middles[0] ?? 0) + (middles.at(-1) ?? 0)) / 2);
    this.#breadth = Math.max(this.#breadth, middle + extent / 2 + SIBLING_GAP);
    this.boxes.set(node, { ...this.#point(this.#levels[level] ?? 0, middle - extent / 2), width, label: textOf(node) });
    return middle;
  }

  #port(node: TreeNode, isFarSide: boolean): Port {
    const { x, y, width } = this.boxes.get(node) as Box;
    return this.#isAcross
      ? { depth: isFarSide ? x + width : x, breadth: y + BOX_HEIGHT / 2 }
      : { depth: isFarSide ? y + BOX_HEIGHT : y, breadth: x + width / 2 };
  }

  #curve(start: Port, firstDepth: number, secondDepth: number, end: Port): Curve {
    const [a, b, c, d] = [
      this.#point(start.depth, start.breadth),
      this.#point(firstDepth, start.breadth),
      this.#point(secondDepth, end.breadth),
      this.#point(end.depth, end.breadth),
    ];
    const middle = { x: (a.x + 3 * (b.x + c.x) + d.x) / 8, y: (a.y + 3 * (b.y + c.y) + d.y) / 8 };
    return { d: `M${a.x},${a.y} C${b.x},${b.y} ${c.x},${c.y} ${d.x},${d.y}`, middle };
  }

  #point(depth: number, breadth: number): Point {
    return this.#isAcross ? { x: depth, y: breadth } : { x: breadth, y: depth };
  }
}

/** A position that is independent of orientation: `depth` is away from the root, and `breadth` is along a level. */
interface Port {
  depth: number;
  breadth: number;
}

export function foldWidthOf(node: TreeNode): number {
  return isFoldable(node) ? Math.ceil(foldTextOf(node).length * CHAR_WIDTH) + 14 : 0;
}

export function foldTextOf({ isFolded, below }: TreeNode): string {
  return isFolded ? `+${below.all}` : "−";
}

function shownChildren({ isFolded, children }: TreeNode): TreeNode[] {
  return isFolded ? [] : children;
}

function textOf({ component }: TreeNode): string {
  const label = labelOf(component.moniker);
  return label.length > MAX_LABEL_CHARS ? `${label.slice(0, MAX_LABEL_CHARS - 1)}…` : label;
}

function widthOf(node: TreeNode): number {
  return Math.ceil(textOf(node).length * CHAR_WIDTH) + 2 * PADDING + foldWidthOf(node);
}
