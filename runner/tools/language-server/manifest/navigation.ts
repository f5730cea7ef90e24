// Following a name: to what it stands for, to all that mention it, and along its route.
import type { Hover, Location as Link } from "vscode-languageserver";
import type { Part } from "../../../manifest/index.ts";
import { type HopRow, monikerLabel, type RouteRow } from "../../../routing/index.ts";
import { displayPath, type Location, startOf } from "../../../source/index.ts";
import type { Cursor } from "../language.ts";
import { declarationsOf, kindOf, locationOf, mergedWith, nameAt, referencesOf, stringAt } from "./declarations.ts";

/** A hop of a large realm is on thousands of routes. */
const MAX_SHOWN_ROUTES = 5;

export function definitionOf(cursor: Cursor): Link[] | undefined {
  const { workspace, source } = cursor;
  const string = stringAt(cursor);
  if (!string) return undefined;
  const { part, keys } = string;
  const { name } = nameAt(cursor) ?? {};
  if (keys.join() === "include") {
    const path = workspace.projectOf(source.path).loader.findInclude(part.text, source.path);
    return linksTo(cursor, path === undefined ? [] : [startOf(path)]);
  }
  if (keys.join() === "children,url") return linksTo(cursor, manifestsAt(cursor, part.text).map(startOf));
  if (name !== undefined) return linksTo(cursor, declarationsOf(mergedWith(cursor), name).map(locationOf));

  const here = source.locate(part.start);
  const providers = routesThrough(cursor, part).flatMap((row) => providerOf(row) ?? []);
  const kind = kindOf(keys.at(-1));
  // A route may rename it, and either name may be the protocol's.
  const names = new Set([part.text, ...providers.flatMap((hop) => workspace.files.partAt(hop)?.text ?? [])]);
  const inFidl =
    kind === "protocol" || kind === "service"
      ? [...names].flatMap((each) => workspace.fidl.declarationsOf(each, workspace.projectOf(source.path)))
      : [];
  return linksTo(cursor, [...providers.filter((hop) => !isAt(hop, here)), ...inFidl]);
}

/** The manifests that a child's URL leads to, valid or not. */
export function manifestsAt({ workspace, source }: Cursor, url: string): string[] {
  const parents = workspace.instancesOf(source.path);
  const children = parents.flatMap(
    (parent) => parent.manifest?.decl.children.flatMap(({ name }) => parent.child(name) ?? []) ?? [],
  );
  const paths = children
    .filter((child) => child.url === url)
    .flatMap(({ manifest, failure }) => manifest?.path ?? failure?.path ?? []);
  if (paths.length > 0) return paths;
  // The parent is half typed, so it has no children in any realm.
  const resolution = workspace.projectOf(source.path).resolveUrl(url, { moniker: "", parentManifest: source.path });
  return [resolution.ok ? resolution.manifest.path : resolution.path].flatMap((path) => path ?? []);
}

export function referencesTo(cursor: Cursor): Link[] | undefined {
  const { part } = stringAt(cursor) ?? {};
  const { name } = nameAt(cursor) ?? {};
  if (!part) return undefined;
  if (name !== undefined) {
    const merged = mergedWith(cursor);
    return linksTo(cursor, [...declarationsOf(merged, name), ...referencesOf(merged, name)].map(locationOf));
  }
  // Routes are of one capability if they end at one declaration, or leave the realm by one name.
  const endOf = (row: RouteRow): string => {
    const last = providerOf(row) ?? row.hops.at(-1);
    const leaves = !providerOf(row) && (row.outcome === "external" || row.outcome === "ok");
    return leaves
      ? `${row.source} ${row.type} ${last && cursor.workspace.files.partAt(last)?.text}`
      : JSON.stringify(last);
  };
  const through = routesThrough(cursor, part);
  const [ends, types] = [new Set(through.map(endOf)), new Set(through.map(({ type }) => type))];
  const rows = routesOf(cursor).filter((row) => types.has(row.type) && ends.has(endOf(row)));
  return linksTo(
    cursor,
    rows.flatMap(({ hops }) => hops),
  );
}

export function routeHover(cursor: Cursor): Hover | undefined {
  const { part } = stringAt(cursor) ?? {};
  const all = part ? routesThrough(cursor, part) : [];
  // The route of an expose is the end of its users' routes.
  const uses = all.filter(({ decl }) => decl === "use");
  const rows = uses.length > 0 ? uses : all;
  if (!part || rows.length === 0) return undefined;
  const texts = rows.slice(0, MAX_SHOWN_ROUTES).map((row) => {
    const hops = row.hops.map(({ moniker, decl, cml, file, line }) => `${moniker}: ${decl} ${cml} // ${file}:${line}`);
    // A fence longer than any in the text, so that no name can end it.
    const fence = "`".repeat(Math.max(2, ...(hops.join().match(/`+/g) ?? []).map(({ length }) => length)) + 1);
    return [
      escaped(`${monikerLabel(row.moniker)} ${row.decl}s it ${outcomeOf(row)}`),
      `${fence}json5`,
      ...hops,
      fence,
    ].join("\n");
  });
  if (rows.length > texts.length) texts.push(`And ${rows.length - texts.length} more routes.`);
  return {
    contents: { kind: "markdown", value: texts.join("\n\n") },
    range: cursor.workspace.files.rangeOf(cursor.source, part),
  };
}

function outcomeOf({ outcome, source, message }: RouteRow): string {
  if (outcome === "ok")
    return `from ${source === "framework" || source === "parent" ? `the ${source}` : monikerLabel(source ?? ".")}:`;
  if (outcome === "void") return "from void:";
  return outcome === "external" ? "from outside the realm:" : `by a broken route: ${message}`;
}

function escaped(text: string): string {
  return text.replace(/[\\`*[\]<>]|\b_|_\b/g, "\\$&");
}

function routesOf({ workspace, source }: Cursor): RouteRow[] {
  const audits = workspace.realmsWith(source.path).flatMap(({ tree }) => (tree ? workspace.auditOf(tree) : []));
  return audits.flatMap(({ routes, collectionOffers }) => [...routes, ...collectionOffers]);
}

/** Those that have the declaration of this name as a hop. */
function routesThrough(cursor: Cursor, { start }: Part): RouteRow[] {
  const here = cursor.source.locate(start);
  return routesOf(cursor).filter(({ hops }) => hops.some((hop) => isAt(hop, here)));
}

function isAt(hop: HopRow, { file, line, column }: Location): boolean {
  return hop.line === line && hop.column === column && hop.file === displayPath(file);
}

/** The route of storage goes on to its backing directory, and one through a dictionary passes that one's declaration. */
function providerOf({ type, hops, outcome }: RouteRow): HopRow | undefined {
  if (type === "storage") return hops.find(({ decl }) => decl === "capability");
  const last = hops.at(-1);
  return outcome === "ok" && (last?.decl === "capability" || last?.decl === "parent") ? last : undefined;
}

function linksTo({ workspace }: Cursor, locations: readonly Location[]): Link[] {
  const distinct = new Map(locations.map((each) => [`${each.line} ${each.column} ${each.file}`, each]));
  return [...distinct.values()].map((each) => workspace.files.locationOf(each));
}
