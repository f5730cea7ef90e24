import type { TreeSnapshot } from "../../../manager/diagnostics/archive.ts";
import { sorted } from "../../../manager/diagnostics/inspect/hierarchy.ts";
import { inspectJson, jsonText } from "../../../manager/diagnostics/schema.ts";
import { escapeMoniker, parseSelector } from "../../../manager/diagnostics/selector-text.ts";
import { matchesComponent, type Selector } from "../../../manager/diagnostics/selectors.ts";
import { type Realm, whyNoInspect } from "../../../realm/index.ts";
import { printable, UserError } from "../../../source/index.ts";
import { findOne, matching, noMatch, viewOfRealm } from "../../queries/index.ts";
import { selectorsOf, showText } from "../../queries/inspect-text.ts";
import type { ParamsOf } from "./params.ts";
import type { Context } from "./request.ts";

/** The realm writes the output itself, since the control socket's JSON would not keep 64-bit integers. */
export interface InspectAnswer {
  readonly output: string;
  /** What could not be read, or why nothing matched. */
  readonly faults: readonly string[];
}

type Params = ParamsOf<"inspect">;

const MAX_EXPLAINED = 5;

export async function inspect(params: Params, { realm }: Context): Promise<InspectAnswer> {
  const selectors = selectorsFor(realm, params);
  const read = await realm.readInspect(selectors);
  const trees = read.map((tree) => ({ ...tree, root: tree.root && sorted(tree.root) }));
  const faults = trees.flatMap(({ moniker, errors }) => errors.map((error) => `${moniker}: ${error}`));
  if (trees.length === 0 && params.queries?.length) faults.push(...whyNothingMatches(realm, selectors));
  return { output: VIEWS[params.view](trees, params), faults };
}

const VIEWS: Readonly<Record<Params["view"], (trees: readonly TreeSnapshot[], params: Params) => string>> = {
  list(trees, { json, withUrl }) {
    const urls = [...new Map(trees.map(({ moniker, url }) => [moniker, url]))];
    if (!json) return urls.map(([moniker, url]) => (withUrl ? `${moniker}:\n  ${printable(url)}` : moniker)).join("\n");
    return JSON.stringify(
      urls.map(([moniker, url]) => (withUrl ? { moniker, component_url: url } : moniker)),
      null,
      2,
    );
  },
  show: (trees, { json }) => (json ? jsonText(trees.map(inspectJson), "") : trees.flatMap(showText).join("\n")),
  selectors(trees, { json }) {
    const all = trees.flatMap((tree) => selectorsOf(tree, !json)).sort();
    return json ? JSON.stringify(all, null, 2) : all.join("\n");
  },
};

/** As in `ffx`, a selector that names no tree is for all of them. */
function selectorsFor(realm: Realm, { view, queries = [], data = [], tree }: Params): Selector[] {
  const components = viewOfRealm(realm);
  const textsOf = (query: string): string[] => {
    const found = matching(components, query);
    if (found.length > 0) {
      const chosen = view === "list" ? found : [findOne(components, query)];
      return chosen.flatMap(({ moniker }) =>
        (data.length > 0 ? data : ["root"]).map((path) => `${escapeMoniker(moniker)}:${path}`),
      );
    }
    if (data.length > 0 || !/[:*<\\]/.test(query)) throw noMatch(components, query);
    return [/(?<!\\):/.test(query) ? query : `${query}:root`];
  };
  if (data.length > 0 && queries.length !== 1) throw new UserError("--data needs exactly one component to apply to");
  return (queries.length > 0 ? queries.flatMap(textsOf) : ["**:*"])
    .map(parseSelector)
    .map(({ trees, ...selector }) => ({
      ...selector,
      trees: tree === undefined || trees === "all" ? (trees ?? "all") : [...(trees ?? []), tree],
    }));
}

function whyNothingMatches(realm: Realm, selectors: readonly Selector[]): string[] {
  const publishers = new Set(realm.inspectTrees.all().map(({ moniker }) => moniker));
  const instances = [...realm.root.subtree()].filter(({ moniker }) =>
    selectors.some(({ component }) => matchesComponent(component, moniker)),
  );
  if (instances.length === 0) return ["no component matches; realm inspect list shows those that have Inspect data"];
  if (instances.some(({ moniker }) => publishers.has(moniker)))
    return ["no data matches; realm inspect selectors shows what there is"];
  return instances.slice(0, MAX_EXPLAINED).map((instance) => whyNoInspect(realm, instance));
}
