// The work of `realm routes`: the audits, the baseline, and the three ways of printing them.
import { resolve } from "node:path";
import { describeEdit, type RouteRow } from "../../routing/index.ts";
import {
  type Diagnostic,
  displayPath,
  isFolder,
  isWithin,
  type Location,
  packagePath,
  printable,
  withDisplayPath,
} from "../../source/index.ts";
import { annotationOf, asPlainText } from "../check-output.ts";
import { ExitCode, print } from "../output.ts";
import { routeName } from "../querying/route-text.ts";
import { paint } from "../style.ts";
import { Baseline } from "./baseline.ts";
import { type Fixes, fixesText, fixRoutes } from "./fix.ts";
import { auditText, count, faultsByCause, type ReportOptions, warningsOf } from "./report.ts";
import { type AuditFlags, auditFolder, auditRoot, type RootAudit } from "./roots.ts";

export interface RoutesFlags extends AuditFlags {
  readonly format: "text" | "json" | "github";
  readonly json?: boolean;
  readonly fix?: boolean;
  readonly all?: boolean;
  readonly hops?: boolean;
  readonly baseline?: string;
  readonly updateBaseline?: boolean;
}

/** An audit, and which of its faults the baseline accepts. */
interface Verdict extends RootAudit, Pick<ReportOptions, "fails" | "isAccepted"> {
  readonly ok: boolean;
}

export async function routes(target: string, flags: RoutesFlags): Promise<void> {
  const { updateBaseline = false } = flags;
  const baseline =
    flags.baseline === undefined ? undefined : new Baseline(flags.baseline, { mayBeMissing: updateBaseline });
  const isMany = isFolder(target);
  const auditAll = (): RootAudit[] => (isMany ? auditFolder(target, flags) : [auditRoot(target, flags)]);
  const fixes = flags.fix ? fixRoutes(auditAll, flags) : undefined;
  const audits = auditAll();
  if (updateBaseline) baseline?.update(audits);
  const verdicts = audits.map((audit): Verdict => {
    const isAccepted = (row: RouteRow): boolean => audit.failures.has(row) && baseline?.has(audit.root, row) === true;
    const fails = (row: RouteRow): boolean => audit.failures.has(row) && !isAccepted(row);
    return { ...audit, fails, isAccepted, ok: ![...audit.failures].some(fails) };
  });
  process.exitCode = verdicts.every(({ ok }) => ok) ? ExitCode.OK : ExitCode.FAULT;
  if (flags.json || flags.format === "json")
    return printLines(isMany ? rootsJson(verdicts, fixes) : json(verdicts[0] as Verdict, fixes));
  const plain = (lines: Iterable<string>): Iterable<string> =>
    flags.format === "github" ? Array.from(lines, asPlainText) : lines;
  if (fixes) await printLines(plain(fixesText(fixes)));
  await printLines(flags.format === "github" ? annotations(verdicts) : text(verdicts, flags, isMany));
  await printLines(
    plain(closingLines(verdicts, isMany || flags.format === "github", baseline?.countFixed(audits) ?? 0)),
  );
}

function* text(verdicts: readonly Verdict[], { all, hops }: RoutesFlags, isMany: boolean): Generator<string> {
  for (const { root, audit, components, fails, isAccepted } of verdicts) {
    if (isMany) yield paint("bold", `── ${printable(displayPath(root))}`);
    // For many roots, the tables would bury the faults.
    yield* auditText(audit, components, { fails, isAccepted, all, hops, hasTables: !isMany || all || hops });
    if (isMany) yield "";
  }
}

function* closingLines(verdicts: readonly Verdict[], listsRoots: boolean, fixed: number): Generator<string> {
  const total = (rows: (verdict: Verdict) => readonly RouteRow[]): number => verdicts.flatMap(rows).length;
  const failed = verdicts.filter(({ ok }) => !ok).map(({ root }) => `\n  ${printable(displayPath(root))}`);
  if (listsRoots)
    yield `${count(verdicts.length, "root")}${failed.length === 0 ? ": all ok" : `, of which ${failed.length} failed:${failed.join("")}`}`;
  const accepted = total(({ failures, isAccepted }) => [...failures].filter(isAccepted));
  if (accepted > 0) yield `The baseline accepts ${count(accepted, "fault")}.`;
  if (fixed > 0)
    yield `The baseline lists ${count(fixed, "fault")} that the audit no longer finds. Add --update-baseline to drop them.`;
  const preset = listsRoots ? undefined : verdicts[0]?.suggestedPreset;
  if (preset) yield `Add --preset ${preset} to check what leaves the root against what Fuchsia offers there.`;
  const missing = total(({ audit, failures }) =>
    audit.routes.filter((row) => row.decl === "child" && !failures.has(row)),
  );
  if (missing > 0)
    yield paint(
      "yellow",
      `Part of the realm was not audited: no manifest was found for ${count(missing, "component")}. Add --strict to fail on that.`,
    );
}

function annotations(verdicts: readonly Verdict[]): Set<string> {
  const diagnostics = verdicts.flatMap(({ audit, fails, isAccepted }) => [
    ...warningsOf(audit),
    ...[...faultsByCause(audit.routes.filter((row) => !isAccepted(row)))].flatMap((rows) =>
      rows.slice(0, 1).flatMap((row) =>
        diagnosticsOf(row).map((each) => ({
          ...each,
          severity: rows.some(fails) ? ("error" as const) : ("warning" as const),
        })),
      ),
    ),
  ]);
  return new Set(diagnostics.map(annotationOf));
}

/** A broken route is marked where it starts, or else in the repository: GitHub shows no file of an SDK or a package. */
function diagnosticsOf(row: RouteRow): readonly Omit<Diagnostic, "severity">[] {
  if (row.diagnostics?.length) return row.diagnostics;
  const places: Partial<Location>[] = [...row.hops, ...(row.edits ?? [])];
  const isInRepository = ({ file = "" }): boolean =>
    isWithin(resolve(file), ".") && !isWithin(resolve(file), packagePath("manifests"));
  const { file = "", line = 1, column = 1 } = places.find(isInRepository) ?? places[0] ?? {};
  const help = row.edits?.map((edit) => `${describeEdit(edit)}: ${edit.cml}`).join("\n");
  return [
    {
      code: "broken-route",
      message: `${row.moniker}: ${row.type} ${routeName(row)}: ${row.message}`,
      ...(help && { help }),
      file,
      line,
      column,
    },
  ];
}

/** One row on each line, so that a large audit can be streamed. */
function* json({ audit, components, isAccepted, ok }: Verdict, more: object = {}): Generator<string> {
  const shown = (row: RouteRow): object =>
    row.diagnostics || isAccepted(row)
      ? { ...row, diagnostics: row.diagnostics?.map(withDisplayPath), inBaseline: isAccepted(row) || undefined }
      : row;
  const { routes, collectionOffers, warnings } = audit;
  yield "{";
  for (const [key, value] of Object.entries(more)) yield `  "${key}": ${JSON.stringify(value)},`;
  const lists = { components, routes: routes.map(shown), collectionOffers, warnings: warnings.map(withDisplayPath) };
  for (const [key, items] of Object.entries(lists)) {
    yield `  "${key}": [`;
    for (const [index, item] of items.entries())
      yield `    ${JSON.stringify(item)}${index < items.length - 1 ? "," : ""}`;
    yield "  ],";
  }
  yield `  "ok": ${ok}`;
  yield "}";
}

function* rootsJson(verdicts: readonly Verdict[], fixes: Fixes | undefined): Generator<string> {
  const members = Object.entries(fixes ?? {}).map(([key, value]) => `"${key}": ${JSON.stringify(value)}, `);
  yield `{ ${members.join("")}"roots": [`;
  for (const [index, verdict] of verdicts.entries()) {
    if (index > 0) yield ",";
    yield* json(verdict, { root: displayPath(verdict.root) });
  }
  yield `], "ok": ${verdicts.every(({ ok }) => ok)} }`;
}

/** In pieces, since the report of a large realm can be longer than a string may be. */
async function printLines(all: Iterable<string>): Promise<void> {
  const lines: string[] = [];
  for (const line of all) {
    if (lines.push(line) < 1000) continue;
    print(lines.splice(0).join("\n"));
    if (process.stdout.writableNeedDrain) await new Promise((resolve) => process.stdout.write("", resolve));
  }
  if (lines.length > 0) print(lines.join("\n"));
}
