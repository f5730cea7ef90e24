import { html } from "./dom.ts";

const [MIN_ZOOM, MAX_ZOOM] = [0.1, 2.5];
/** How far the pointer may move before a click becomes a drag. */
const DRAG_PIXELS = 4;

/** Holds the picture, and lets it be dragged and zoomed. */
export class Canvas {
  readonly element = html("main");
  #picture: SVGSVGElement | undefined;
  #zoom = 1;

  constructor(onEmptyClick: () => void) {
    const { element } = this;
    let dragged = 0;
    element.addEventListener("pointerdown", () => {
      dragged = 0;
    });
    element.addEventListener("pointermove", ({ buttons, movementX, movementY, pointerType }) => {
      if (buttons !== 1 || pointerType !== "mouse") return;
      dragged += Math.hypot(movementX, movementY);
      element.scrollBy(-movementX, -movementY);
    });
    const onClick = (event: MouseEvent): void => {
      if (dragged > DRAG_PIXELS) event.stopPropagation();
      else if (event.target === element || event.target === this.#picture) onEmptyClick();
    };
    element.addEventListener("click", onClick, { capture: true });
    const onWheel = (event: WheelEvent): void => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.zoomBy(Math.exp(-event.deltaY / 400));
    };
    element.addEventListener("wheel", onWheel, { passive: false });
  }

  /** Replaces the picture. The focused control keeps its focus and screen position, so a fold stays under the pointer. */
  show(picture: SVGSVGElement): void {
    const active = this.element.contains(document.activeElement) ? document.activeElement : null;
    const before = active?.getBoundingClientRect();
    this.#picture = picture;
    this.#resize();
    this.element.replaceChildren(picture);
    const again = active && this.#find("aria-label", active.getAttribute("aria-label") ?? "");
    if (!again || !before) return;
    again.focus({ preventScroll: true });
    const after = again.getBoundingClientRect();
    this.element.scrollBy(after.x - before.x, after.y - before.y);
  }

  reveal(moniker: string): void {
    const node = this.#find("data-moniker", moniker);
    if (!node) return;
    const [box, frame] = [node.getBoundingClientRect(), this.element.getBoundingClientRect()];
    node.scrollIntoView({
      block: box.top < frame.top || box.bottom > frame.bottom ? "center" : "nearest",
      inline: box.left < frame.left || box.right > frame.right ? "center" : "nearest",
    });
  }

  /** Zooms around the centre of the visible area. */
  zoomBy(factor: number): void {
    const { element } = this;
    const { scrollLeft, scrollTop, clientWidth, clientHeight } = element;
    const zoom = Math.min(MAX_ZOOM, Math.max(MIN_ZOOM, this.#zoom * factor));
    const moved = (scroll: number, size: number): number => ((scroll + size / 2) * zoom) / this.#zoom - size / 2;
    const [left, top] = [moved(scrollLeft, clientWidth), moved(scrollTop, clientHeight)];
    this.#zoom = zoom;
    this.#resize();
    element.scrollTo(left, top);
  }

  #resize(): void {
    if (!this.#picture) return;
    const { style, viewBox } = this.#picture;
    style.width = `${viewBox.baseVal.width * this.#zoom}px`;
    style.height = `${viewBox.baseVal.height * this.#zoom}px`;
  }

  #find(attribute: string, value: string): SVGElement | null {
    return this.element.querySelector(`[${attribute}="${CSS.escape(value)}"]`);
  }
}
