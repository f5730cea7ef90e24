// Pictures of a realm: its instance tree and its routes.
export { toDot, toSvg } from "./dot.ts";
export { graphOf } from "./graph-of.ts";
export { toHtml } from "./html.ts";
export type { Graph, Orientation } from "./model.ts";
