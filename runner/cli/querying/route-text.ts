// `doctor` and `route`, in the shapes of `ffx`, with the hops and the fix added.

import type { RouteRow } from "../../routing/index.ts";
import type { CheckedRoute, RouteCheck } from "../../tools/queries/index.ts";
import { type Colour, columns, inline, paint } from "../style.ts";

interface Verdict {
  readonly mark: string;
  readonly colour: Colour;
  readonly words: string;
}

/** `whereToLook` holds the flags, such as `--name x`, that point a suggested command at the same realm. */
export function doctorText({ monikers, routes }: RouteCheck, plain: boolean, whereToLook: string): string[] {
  const byMoniker = new Map(monikers.map((moniker): [string, CheckedRoute[]] => [moniker, []]));
  for (const row of routes) byMoniker.get(row.moniker)?.push(row);
  const sections = [...byMoniker].flatMap(([moniker, rows]) => [
    paint("bold", `Moniker: ${moniker}`),
    ...capabilityTable(
      "Resolver",
      rows.filter(({ decl }) => decl === "child"),
      plain,
    ),
    ...capabilityTable(
      "Used Capability",
      rows.filter(({ decl }) => decl === "use"),
      plain,
    ),
    ...capabilityTable(
      "Exposed Capability",
      rows.filter(({ decl }) => decl === "expose"),
      plain,
    ),
    ...(rows.length === 0 ? ["  It uses and exposes nothing."] : []),
    "",
  ]);
  const faults = routes.filter(({ isFault }) => isFault);
  const advice = faults.flatMap((row) => [
    paint("red", inline(`${row.moniker}: ${row.decl} ${row.type} ${row.name}`)),
    ...remedyLines(row).map((line) => `  ${line}`),
    ...(row.decl === "child"
      ? []
      : [inline(`  for each hop: realm route ${row.moniker} ${row.decl}:${row.name}${whereToLook}`)]),
    "",
  ]);
  const broken = `${faults.length} of ${routes.length} routes ${faults.length === 1 ? "is" : "are"} broken.`;
  const scope = monikers.length === 1 ? ` of ${monikers[0] === "." ? "the root itself" : monikers[0]}` : "";
  return [...sections, ...advice, faults.length > 0 ? broken : `No route${scope} is broken.`];
}

export function routeText({ monikers, routes }: RouteCheck): string[] {
  const blocks = routes.flatMap((row) => {
    const { mark, colour, words } = verdictOf(row);
    const source = row.source && `${row.source}${row.sourceName === row.name ? "" : `, where it is ${row.sourceName}`}`;
    const hops = row.hops.map(({ moniker, file, line, decl, cml }) => [moniker, `${file}:${line}`, decl, cml]);
    return [
      "",
      ...labelled("Capability", [paint("bold", inline(`${routeName(row)} (${row.decl})`))]),
      ...labelled("Result", [paint(colour, `${mark} ${inline(words)}`)]),
      ...labelled("Source", source ? [inline(source)] : []),
      ...labelled(
        "Instances",
        row.members?.map(({ moniker, outcome }) => `${moniker}${outcome === "ok" ? "" : ` (${outcome})`}`),
      ),
      ...labelled("Keys", row.keys),
      ...labelled(
        "Hops",
        columns(hops, (cell, _, column) => (column === 1 ? paint("dim", cell) : cell)),
      ),
      ...remedyLines(row).map((line) => `  ${line}`),
    ];
  });
  return [
    paint("bold", `Moniker: ${monikers.join()}`),
    ...(blocks.length > 0 ? blocks : ["  It uses and exposes nothing."]),
  ];
}

function capabilityTable(heading: string, rows: readonly CheckedRoute[], plain: boolean): string[] {
  if (rows.length === 0) return [];
  const verdicts = rows.map(verdictOf);
  const cells = rows.map((row, index) => [
    verdicts[index]?.mark ?? "",
    `${row.type} ${routeName(row)}`,
    verdicts[index]?.words ?? "",
  ]);
  if (plain)
    return cells.map(([mark, name, words], index) => inline(`  ${mark} ${rows[index]?.decl} ${name}: ${words}`));
  const lines = columns([["", heading, "Result"], ...cells], (cell, row, column) =>
    row > 0 && column === 1 ? cell : paint(verdicts[row - 1]?.colour ?? "dim", cell),
  );
  return lines.map((line) => `  ${line}`);
}

function verdictOf({ outcome, isFault, message = "" }: CheckedRoute): Verdict {
  if (isFault) return { mark: "[✗]", colour: "red", words: message };
  switch (outcome) {
    case "ok":
      return { mark: "[✓]", colour: "green", words: "Success" };
    case "external":
      return { mark: "[✓]", colour: "green", words: "Success, as far as the root's parent" };
    case "void":
      return { mark: "[~]", colour: "dim", words: "Routed from void" };
    case "unresolved":
      return { mark: "[?]", colour: "yellow", words: message };
    case "error":
      return { mark: "[!]", colour: "yellow", words: message };
  }
}

function remedyLines({ remedies = [], diagnostics = [] }: CheckedRoute): string[] {
  return [
    ...diagnostics.map(({ file, line, column, message }) => inline(`${file}:${line}:${column}: ${message}`)),
    ...remedies.flatMap(({ where, cml }, index) => [
      `${paint("green", index === 0 ? "fix:" : "and:")} ${inline(where)}`,
      `  ${paint("green", `${inline(cml)},`)}`,
    ]),
  ];
}

function labelled(label: string, lines: readonly string[] = []): string[] {
  return lines.map((line, index) => `${(index === 0 ? `${label}:` : "").padStart(11)}  ${line}`);
}

/** The capability's name, with any new name and any availability but the default. */
export function routeName({ name, as, availability }: Pick<RouteRow, "name" | "as" | "availability">): string {
  return `${name}${as === undefined ? "" : ` as ${as}`}${availability === "required" ? "" : ` (${availability})`}`;
}
