// An audit as lines of text.
import { BUNDLED_SHARD_CODE } from "../../manifest/index.ts";
import {
  type Audit,
  BUILT_IN_RUNNERS,
  describeEdit,
  type HopRow,
  isFailure,
  monikerLabel,
  type Outcome,
  type RouteRow,
} from "../../routing/index.ts";
import { type Diagnostic, diagnosticRenderer, groupBy, printable, withCommas } from "../../source/index.ts";
import type { ComponentRow, FoundBy } from "../../workspace/index.ts";
import { routeName } from "../querying/route-text.ts";
import { type Colour, paint } from "../style.ts";

export interface ReportOptions {
  fails(row: RouteRow): boolean;
  /** Whether it would fail, but is in the baseline. */
  isAccepted(row: RouteRow): boolean;
  /** Without them, only the warnings and faults are shown. */
  readonly hasTables: boolean | undefined;
  /** Also list the routes that nearly every component has. */
  readonly all?: boolean | undefined;
  /** Show the hops of good routes too. */
  readonly hops?: boolean | undefined;
}

const MARKS: Readonly<Record<Outcome, { mark: string; colour: Colour; word: string }>> = {
  ok: { mark: "✓", colour: "green", word: "ok" },
  void: { mark: "~", colour: "dim", word: "void" },
  external: { mark: "↑", colour: "cyan", word: "external" },
  unresolved: { mark: "?", colour: "yellow", word: "unresolved" },
  error: { mark: "✗", colour: "red", word: "broken" },
};

const LOGGING = ["fuchsia.logger.LogSink", "fuchsia.inspect.InspectSink", "diagnostics"];

/** One long name should not push every other row's source off the screen. */
const MAX_COLUMN = 60;

/** The table, then the warnings, then each fault in full. The faults come last so that they stay on the screen. */
export function* auditText(
  audit: Audit,
  components: readonly ComponentRow[],
  options: ReportOptions,
): Generator<string> {
  const rows = [...audit.routes, ...audit.collectionOffers];
  const listed = options.all ? rows : rows.filter((row) => !isRoutine(row));
  const render = diagnosticRenderer();

  if (options.hasTables) {
    yield* manifestTable(components);
    yield* table(listed, options);
  }
  const warnings = warningsOf(audit);
  for (const warning of warnings) yield `${render(warning)}\n`;
  for (const [first, ...others] of faultsByCause(audit.routes.filter((row) => !options.isAccepted(row))))
    if (first) yield* fault(first, others, options, render);
  yield summary({ ...audit, warnings });
  if (warnings.length < audit.warnings.length)
    yield paint("dim", "Bundled shards stood in for includes that were not found. `realm check` lists them.");
  const hidden = rows.length - listed.length;
  if (hidden > 0 && options.hasTables)
    yield paint("dim", `Not listed: ${count(hidden, "route")} to built-in runners and logging. Add --all to see them.`);
}

/** `realm check` lists the bundled shards that stood in. */
export function warningsOf({ warnings }: Audit): Diagnostic[] {
  return warnings.filter(({ code }) => code !== BUNDLED_SHARD_CODE);
}

const RULES: Readonly<Record<FoundBy, string>> = {
  urls: 'by "urls"',
  builtin: "bundled",
  "file-url": "by its URL",
  package: "in its parent's package",
  subpackage: "in a subpackage",
  "package-name": "in the package that its URL names",
  "build-target": "by a build target's name",
  beside: "beside its parent's manifest",
  "file-name": "by its file's name",
  prebuilt: "bundled, for the SDK's compiled package",
};

/** Which file each child resolved to. A bundled one's path would say nothing more than its URL. */
function* manifestTable(components: readonly ComponentRow[]): Generator<string> {
  const rows = components.flatMap(({ moniker, manifest, foundBy }) =>
    manifest && foundBy && foundBy !== "builtin" ? { moniker, path: printable(manifest), foundBy } : [],
  );
  if (rows.length === 0) return;
  const [monikers, paths] = [widest(rows, ({ moniker }) => moniker), widest(rows, ({ path }) => path)];
  yield paint("bold", "Manifests");
  for (const { moniker, path, foundBy } of rows)
    yield `  ${moniker.padEnd(monikers)}  ${path.padEnd(paths)}  ${paint("dim", RULES[foundBy])}`;
  yield "";
}

function isRoutine({ outcome, type, name, source }: RouteRow): boolean {
  if (outcome !== "external" && !(outcome === "ok" && source === "parent")) return false;
  return (type === "runner" ? BUILT_IN_RUNNERS : LOGGING).includes(name);
}

function* table(rows: readonly RouteRow[], options: ReportOptions): Generator<string> {
  const [verbs, kinds, names] = [
    widest(rows, ({ decl }) => decl),
    widest(rows, ({ type }) => type),
    widest(
      rows.filter(({ decl }) => decl !== "child"),
      routeName,
    ),
  ];
  for (const [index, row] of rows.entries()) {
    if (row.moniker !== rows[index - 1]?.moniker) yield paint("bold", heading(row));
    const { mark, colour } = markOf(row, options);
    const cells = [row.decl.padEnd(verbs), row.type.padEnd(kinds), printable(routeName(row)).padEnd(names)];
    yield `  ${paint(colour, mark)} ${cells.join("  ")}  ${paint(row.outcome === "ok" ? "dim" : colour, resultOf(row))}`;
    if (options.hops) yield* hopLines(row.hops, "      ");
    if (row.moniker !== rows[index + 1]?.moniker) yield "";
  }
}

function markOf(row: RouteRow, { fails }: ReportOptions): { mark: string; colour: Colour } {
  const isHarmless = row.outcome === "error" && !fails(row);
  return isHarmless ? { mark: "!", colour: "yellow" } : MARKS[row.outcome];
}

function heading({ moniker, decl }: RouteRow): string {
  return decl === "offer" ? `${moniker} (collection)` : moniker === "." ? ". (root)" : moniker;
}

function resultOf({ outcome, decl, moniker, name, source, sourceName, brokenAt }: RouteRow): string {
  switch (outcome) {
    case "ok": {
      const from =
        source === moniker
          ? "itself"
          : source === "framework" || source === "parent"
            ? `the ${source}`
            : component(source);
      return `from ${from}${sourceName === name ? "" : `, where it is ${sourceName}`}`;
    }
    case "void":
      return "from void, on purpose";
    case "external":
      return source === undefined
        ? "from outside the realm"
        : `from ${component(source)}, backed from outside the realm`;
    case "unresolved":
      return decl === "child" ? "no manifest" : "passes a child with no manifest";
    case "error":
      return `broken at ${component(brokenAt)}`;
  }
}

/** The rows that need an explanation, grouped by cause. */
export function faultsByCause(rows: readonly RouteRow[]): Iterable<RouteRow[]> {
  const causeOf = ({ diagnostics, edits, message }: RouteRow): string =>
    JSON.stringify(diagnostics?.map(({ file, line, column, code }) => [file, line, column, code]) ?? edits ?? message);
  const faulty = rows.filter(({ outcome, decl }) => outcome === "error" || decl === "child");
  return groupBy(faulty, causeOf).values();
}

function* fault(
  row: RouteRow,
  others: readonly RouteRow[],
  options: ReportOptions,
  render: (diagnostic: Diagnostic) => string,
): Generator<string> {
  const { mark, colour } = markOf(row, options);
  const claim =
    row.decl === "child" ? `cannot be resolved from "${row.name}"` : `${row.decl}s ${row.type} ${routeName(row)}`;
  yield `${paint(colour, mark)} ${paint("bold", printable(`${component(row.moniker)} ${claim}`))}`;
  if (row.diagnostics?.length) {
    const severity = options.fails(row) ? "error" : "warning";
    for (const diagnostic of row.diagnostics) yield render({ ...diagnostic, severity }).replace(/^/gm, "  ");
  } else {
    for (const clause of printable(row.message ?? "").split("; ")) yield `  ${clause}`;
    if (row.hops.length > 0) yield "";
    yield* hopLines([...row.hops, ...missingHop(row)], "    ");
  }
  for (const [index, edit] of (row.edits ?? []).entries()) {
    yield `\n  ${paint("green", index === 0 ? "fix:" : "and:")} ${printable(describeEdit(edit))}`;
    yield `    ${paint("green", `${printable(edit.cml)},`)}`;
    if (edit.rivals)
      yield printable(`  That is a guess: ${edit.rivals.map(({ from }) => from).join(" or ")} may be the provider.`);
  }
  const affected = [...new Set(others.map(({ moniker }) => component(moniker)))];
  const more = affected.length > 5 ? ` and ${affected.length - 5} more` : "";
  if (others.length > 0)
    yield `\n  The same cause stops ${count(others.length, "more route")}, of ${affected.slice(0, 5).join(", ")}${more}.`;
  yield "";
}

type ShownHop = Pick<HopRow, "moniker" | "file"> & {
  readonly decl: string;
  readonly line?: number;
  readonly cml?: string;
};

/** A placeholder for the offer or expose that is missing at the end of a broken route. */
function missingHop({ brokenAt = ".", hops, edits: [edit] = [] }: RouteRow): ShownHop[] {
  if (edit?.section !== "offer" && edit?.section !== "expose") return [];
  const isOnTrail = edit.action === "change" && hops.some(({ file, line }) => file === edit.file && line === edit.line);
  return isOnTrail ? [] : [{ moniker: brokenAt, file: edit.file, decl: edit.section }];
}

function* hopLines(hops: readonly ShownHop[], indent: string): Generator<string> {
  const place = ({ file, line }: ShownHop): string => printable(line === undefined ? file : `${file}:${line}`);
  const [monikers, verbs, places] = [
    widest(hops, ({ moniker }) => moniker),
    widest(hops, ({ decl }) => decl),
    widest(hops, place),
  ];
  for (const hop of hops) {
    yield `${indent}${hop.moniker.padEnd(monikers)}  ${paint("dim", place(hop).padEnd(places))}  ${hop.decl.padEnd(verbs)} ${hop.cml === undefined ? paint("red", "✗ missing") : printable(hop.cml)}`;
  }
}

function summary({ routes, components, warnings }: Audit): string {
  const tallies = Object.entries(MARKS).flatMap(([outcome, { colour, word }]) => {
    const total = routes.filter((row) => row.outcome === outcome).length;
    return total === 0 ? [] : paint(colour, `${withCommas(total)} ${word}`);
  });
  const excused = routes.filter((row) => row.outcome === "error" && !isFailure(row, false)).length;
  const notes = [
    excused > 0 ? ` (${excused} of them transitional, which is no fault)` : "",
    warnings.length > 0 ? `; ${count(warnings.length, "warning")}` : "",
  ];
  return `${count(routes.length, "route")} in ${count(components, "component")}${tallies.length > 0 ? ": " : ""}${tallies.join(", ")}${notes.join("")}`;
}

function component(moniker = "."): string {
  return monikerLabel(moniker);
}

export function count(total: number, noun: string): string {
  return `${withCommas(total)} ${noun}${total === 1 ? "" : "s"}`;
}

function widest<T>(items: readonly T[], text: (item: T) => string): number {
  return items.reduce((most, item) => Math.min(MAX_COLUMN, Math.max(most, text(item).length)), 0);
}
