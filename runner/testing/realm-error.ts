import { formatLogRecord, type LogRecord } from "../manager/index.ts";
import type { Realm } from "../realm/index.ts";
import { audit, describeEdit, type RouteRow } from "../routing/index.ts";
import { describeSeed, section } from "./suites/results.ts";

const SHOWN_RECORDS = 50;
const SHOWN_ROUTES = 10;

/** Something in a realm has failed its test. The message ends with what is needed to understand and repeat it. */
export class RealmError extends Error {
  override readonly name = "RealmError";
  /** Undefined if messages were delivered in the order that they were sent. */
  readonly seed: number | undefined;
  readonly #report: RealmReport;

  constructor(summary: string, report: RealmReport, cause?: unknown) {
    super(`${summary}\n\n${describeReport(report)}`, cause === undefined ? undefined : { cause });
    this.seed = report.seed;
    this.#report = report;
  }

  // Getters, so that a test runner does not print them a second time.
  get logs(): readonly LogRecord[] {
    return this.#report.logs;
  }

  get brokenRoutes(): readonly RouteRow[] {
    return this.#report.brokenRoutes;
  }
}

export interface RealmReport {
  readonly seed: number | undefined;
  readonly logs: readonly LogRecord[];
  readonly brokenRoutes: readonly RouteRow[];
}

/** @internal */
export function reportOn(realm: Realm, seed: number | undefined): RealmReport {
  return { seed, logs: realm.logs.records(), brokenRoutes: brokenRoutesOf(realm) };
}

/** @internal */
export function brokenRoutesOf(realm: Realm): RouteRow[] {
  const resolved = realm.root.subtree().filter(({ decl }) => decl);
  return audit(realm.router, resolved).routes.filter(({ outcome }) => outcome === "error");
}

export function describeReport({ seed, logs, brokenRoutes }: RealmReport): string {
  const routes = brokenRoutes.slice(0, SHOWN_ROUTES).map(describeRoute);
  const logTitle = logs.length > SHOWN_RECORDS ? `Log (the last ${SHOWN_RECORDS} of ${logs.length} records)` : "Log";
  return [
    ...section(`Broken routes (${brokenRoutes.length})`, routes),
    ...section(logTitle, logs.slice(-SHOWN_RECORDS).map(formatLogRecord)),
    describeSeed(seed),
  ].join("\n");
}

export function describeRoute({ moniker, message, edits = [] }: RouteRow): string {
  return [`${moniker}: ${message}`, ...edits.map((edit) => `  fix: ${describeEdit(edit)}: ${edit.cml}`)].join("\n");
}
