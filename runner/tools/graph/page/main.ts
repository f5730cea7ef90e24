// The script of the page that `realm graph --format html` writes.
import type { PageData } from "../html.ts";
import { Canvas } from "./canvas.ts";
import { html } from "./dom.ts";
import { panelOf } from "./panel.ts";
import { pictureOf } from "./picture.ts";
import { View } from "./view.ts";

const ZOOM_STEP = 1.25;

const view = new View(JSON.parse(document.getElementById("data")?.textContent ?? "") as PageData);
const canvas = new Canvas(() => view.select(undefined));
const panel = html("aside");
const search = html("input", {
  type: "search",
  placeholder: "Search components and capabilities  ( / )",
  "aria-label": "Search",
  input: () => view.search(search.value),
});
const allRoutes = html("input", { type: "checkbox", change: () => view.showAllRoutes(allRoutes.checked) });

document.title = `${view.data.title} · realm graph`;
document.body.append(
  html(
    "header",
    {},
    html("h1", {}, view.data.title),
    search,
    html("label", {}, allRoutes, "Logging and runners"),
    html("button", { click: () => view.unfoldAll() }, "Unfold all"),
    html("button", { click: () => view.foldAll() }, "Fold all"),
    html("button", { "aria-label": "Zoom out", click: () => canvas.zoomBy(1 / ZOOM_STEP) }, "−"),
    html("button", { "aria-label": "Zoom in", click: () => canvas.zoomBy(ZOOM_STEP) }, "+"),
  ),
  canvas.element,
  panel,
);

document.addEventListener("keydown", (event) => {
  const isSearching = event.target === search;
  if (event.key === "/" && !isSearching) {
    event.preventDefault();
    search.select();
  } else if (event.key === "Enter" && isSearching) {
    panel.querySelector<HTMLElement>(".row")?.click();
  } else if (event.key === "Escape") {
    search.value = "";
    view.search("");
  }
});

view.onChange = (focus) => {
  allRoutes.checked = view.showsAllRoutes;
  canvas.show(pictureOf(view));
  panel.replaceChildren(panelOf(view));
  if (!focus) return;
  panel.scrollTo(0, 0);
  canvas.reveal(focus.component.moniker);
};
view.onChange(view.top);
