// The side panel, which describes the selection.
import type { Edit, HopRow } from "../../../routing/index.ts";
import { type Edge, labelOf, OUTSIDE, type Route } from "../model.ts";
import { type Child, classes, counted, html } from "./dom.ts";
import type { TreeNode, View } from "./view.ts";

const MAX_ROWS = 200;

const MARKS: Readonly<Record<Route["outcome"], string>> = {
  ok: "✓",
  external: "↗",
  void: "~",
  unresolved: "?",
  error: "×",
};

export function panelOf(view: View): HTMLElement {
  const { selection, query } = view;
  if (!selection) return html("div", {}, query.trim() ? results(view) : overview(view));
  const back = html("button", { class: "back", click: () => view.select(undefined) }, query ? "← results" : "← realm");
  if (selection.type === "component") return html("div", {}, back, component(view, selection.node));
  return html(
    "div",
    {},
    back,
    selection.type === "route" ? route(view, selection.route) : edgeDetails(view, selection.edge),
  );
}

function overview(view: View): Child {
  const { components, routes } = view.data;
  const broken = routes.filter(({ outcome }) => outcome === "error");
  const running = components.filter(({ state }) => state === "running");
  const listed = components.filter(({ state }) => state !== "omitted");
  const key = (className: string, text: string): Child => html("li", {}, html("i", { class: className }), text);
  return [
    html("h2", {}, counted(listed.length, "component")),
    html(
      "p",
      { class: "quiet" },
      `${running.length} running, ${counted(routes.length, "route")}, ${broken.length} broken`,
    ),
    routeList(view, "Broken routes", broken),
    routeList(
      view,
      "Cannot be checked",
      routes.filter(({ outcome }) => outcome === "unresolved"),
    ),
    html("h3", {}, "Key"),
    html(
      "ul",
      { class: "key" },
      key("running", "running"),
      key("unresolved", "not resolved"),
      key("needs-fix", "its manifest must change"),
      key("arrow routed", "from provider to user"),
      key("arrow broken", "the hop that breaks"),
    ),
    html("p", { class: "quiet" }, "Click a component or an arrow. Drag to move, and Ctrl-scroll to zoom."),
  ];
}

function results(view: View): Child {
  const { nodes, routes } = view.matches();
  if (nodes.length + routes.length === 0) return html("p", {}, `No component or capability matches “${view.query}”.`);
  const row = (node: TreeNode): Child => {
    const { moniker, url } = node.component;
    return rowButton(() => view.select({ type: "component", node }), "", moniker, url ?? "");
  };
  return [list("Components", nodes, row), routeList(view, "Routes", routes)];
}

function component(view: View, { component: { moniker, url, state }, routes: own }: TreeNode): Child {
  const shown = own.filter(({ isRoutine }) => view.showsAllRoutes || !isRoutine);
  const declared = (decl: Route["decl"]): Route[] => shown.filter((each) => each.decl === decl);
  const others = view.routes.filter((each) => each.moniker !== moniker);
  const served = others.filter(({ decl, path, breaksAt }) => decl === "use" && !breaksAt && path.at(-1) === moniker);
  const hidden = own.length - shown.length;
  return [
    html("h2", {}, moniker === "." || moniker === OUTSIDE ? labelOf(moniker) : moniker),
    url !== undefined && html("p", { class: "quiet" }, html("span", { class: `state ${state}` }, state), url),
    moniker !== OUTSIDE &&
      state === "omitted" &&
      html("p", { class: "quiet" }, "Shown only for the routes that reach it."),
    routeList(view, "Its manifest", declared("child"), moniker),
    routeList(view, "Uses", declared("use"), moniker),
    routeList(view, "Exposes", declared("expose"), moniker),
    routeList(view, "Provides", served),
    routeList(
      view,
      "Breaks here",
      others.filter(({ brokenAt }) => brokenAt === moniker),
    ),
    hidden > 0 &&
      html(
        "button",
        { class: "back", click: () => view.showAllRoutes(true) },
        `show ${counted(hidden, "route")} for logging and runners`,
      ),
  ];
}

function edgeDetails(view: View, { from, to, routes }: Edge): Child {
  return [html("h2", {}, `${labelOf(from)} → ${labelOf(to)}`), routeList(view, "Routes", routes)];
}

function route(view: View, chosen: Route): Child {
  const { name, type, decl, moniker, availability, outcome, message, hops, edits = [], diagnostics = [] } = chosen;
  const verb = decl === "use" ? "used by" : decl === "expose" ? "exposed by" : "for";
  return [
    html("h2", {}, name),
    html("p", { class: "quiet" }, `${availability} ${type}, ${verb} `, mention(view, moniker)),
    html(
      "div",
      { class: `verdict ${outcome}` },
      html("b", {}, `${MARKS[outcome]} ${verdictOf(chosen)}`),
      message !== undefined && html("p", {}, message),
      diagnostics.map((diagnostic) => html("p", { class: "place" }, `${diagnostic.file}:${diagnostic.line}`)),
    ),
    hops.length > 0 && html("h3", {}, "Hops"),
    html(
      "ol",
      { class: "hops" },
      hops.map((each) => hop(view, each)),
    ),
    edits.length > 0 && [html("h3", {}, "To fix it"), edits.map(remedy)],
  ];
}

function hop(view: View, { moniker, decl, cml, file, line }: HopRow): Child {
  return html(
    "li",
    {},
    html("div", {}, html("b", {}, decl), " in ", mention(view, moniker)),
    html("div", { class: "place" }, `${file}:${line}`),
    html("code", {}, cml),
  );
}

function remedy({ action, section, file, line, shared, cml }: Edit): Child {
  const what =
    action === "add" ? `Add to “${section}”` : shared ? "Take it out of its declaration, and add" : "Change to";
  return html(
    "div",
    { class: "remedy" },
    html("div", {}, what),
    html("div", { class: "place" }, line === undefined ? file : `${file}:${line}`),
    html("code", {}, cml),
  );
}

function verdictOf({ outcome, source, brokenAt = "" }: Route): string {
  if (outcome === "error") return `broken at ${nameOf(brokenAt)}`;
  if (outcome === "void") return "from void";
  if (outcome === "unresolved") return "a manifest is missing";
  return source === undefined || source === "parent" ? "from outside the realm" : `from ${nameOf(source)}`;
}

function nameOf(moniker: string): string {
  return moniker === "." ? "the root" : moniker;
}

function mention(view: View, moniker: string): Child {
  const click = (): void => view.select({ type: "component", node: view.nodeOf(moniker) });
  return html("button", { class: "mention", click }, nameOf(moniker));
}

/** `owner` need not be named in each row. */
function routeList(view: View, heading: string, routes: readonly Route[], owner?: string): Child {
  return list(heading, routes, (each) => {
    const detail = `${each.moniker === owner ? each.type : nameOf(each.moniker)} · ${verdictOf(each)}`;
    return rowButton(() => view.select({ type: "route", route: each }), each.outcome, each.as ?? each.name, detail);
  });
}

function list<T>(heading: string, items: readonly T[], row: (item: T) => Child): Child {
  if (items.length === 0) return undefined;
  return html(
    "section",
    { "aria-label": heading },
    html("h3", {}, heading, html("span", {}, String(items.length))),
    items.slice(0, MAX_ROWS).map(row),
    items.length > MAX_ROWS && html("p", { class: "quiet" }, `and ${items.length - MAX_ROWS} more; search finds them`),
  );
}

function rowButton(click: () => void, outcome: Route["outcome"] | "", title: string, detail: string): Child {
  return html(
    "button",
    { class: classes("row", outcome), click },
    html("i", {}, outcome ? MARKS[outcome] : "▢"),
    html("span", {}, title),
    html("small", {}, detail),
  );
}
