import { formatLogRecord, type LogRecord } from "../../manager/index.ts";
import { describeStuck, type Realm, type RunResult } from "../../realm/index.ts";
import { monikerLabel } from "../../routing/index.ts";
import { printable, renderDiagnostic } from "../../source/index.ts";
import { print } from "../output.ts";
import type { LogOutput } from "./log-output.ts";

/** A fault in the user's files goes to stderr in full, in place of the line that says a component cannot start. */
export function printRecord(record: LogRecord, output: LogOutput): void {
  if (!record.diagnostics) return output.print(formatLogRecord(record));
  for (const diagnostic of record.diagnostics) printNotice(renderDiagnostic(diagnostic));
  printNotice(`note: ${monikerLabel(record.moniker)} cannot start`);
}

export function printOutcome({ faults, stuck, anyProgramRan }: RunResult, { root }: Realm): void {
  if (stuck.length > 0) {
    const lines = stuck.map((program) => `  ${describeStuck(program)}`);
    printNotice(["error: nothing more can happen, and not every program has returned:", ...lines].join("\n"));
  }
  const child = likeliestClient(root);
  // A run may also be interrupted before its eager children start.
  const areAllLazy = root.decl?.children.every(({ startup }) => startup !== "eager");
  if (!anyProgramRan && areAllLazy && faults.length === 0 && child !== undefined) {
    printNotice(`note: no program ran, since every child is lazy; name one to start, as in --start ${child}`);
  }
}

/** A child that provides nothing to its siblings, or else the first. */
function likeliestClient({ children, decl }: Realm["root"]): string | undefined {
  const providers = decl?.offers.flatMap(({ source }) => ("name" in source ? [source.name] : [])) ?? [];
  const names = [...children.keys()];
  return names.find((name) => !providers.includes(name)) ?? names[0];
}

export function printNotice(text: string): void {
  print(printable(text), process.stderr);
}
