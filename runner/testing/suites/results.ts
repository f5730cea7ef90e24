// The results of running test components. They are plain data, so that they can come from another process.
import type { Verdict } from "../../program/index.ts";

export type Outcome = Verdict | "timed_out";

export interface CaseResult {
  readonly name: string;
  readonly outcome: Outcome;
  /** Of the host's time. */
  readonly milliseconds: number;
  /** Why it has no verdict of its own, such as what it was waiting for. */
  readonly reason?: string | undefined;
  readonly stdout: string;
  /** A failed assertion is here. */
  readonly stderr: string;
  /** What the realm logged while it ran, as lines. */
  readonly logs: readonly string[];
  /** If it did not pass, each broken route of the realm with its fix. */
  readonly brokenRoutes: readonly string[];
  readonly seed?: number | undefined;
}

export interface SuiteResult {
  readonly manifest: string;
  readonly ok: boolean;
  readonly milliseconds: number;
  readonly cases: readonly CaseResult[];
  /** What fails the suite apart from its cases: it cannot start, has none, or logged an error. */
  readonly errors: readonly string[];
}

export function isFailure({ outcome }: Pick<CaseResult, "outcome">): boolean {
  return outcome === "failed" || outcome === "timed_out";
}

/** Why a case failed: its assertion, and then its output, the log, the broken routes and the seed. */
export function describeFailure({ reason, stdout, stderr, logs, brokenRoutes, seed }: CaseResult): string {
  return [
    ...[stderr.trimEnd(), reason].filter(Boolean),
    ...section("Output", stdout === "" ? [] : [stdout.trimEnd()]),
    ...section("Log", logs),
    ...section("Broken routes", brokenRoutes),
    describeSeed(seed),
  ].join("\n");
}

export function section(title: string, entries: readonly string[]): string[] {
  return entries.length === 0 ? [] : [`${title}:`, ...entries.map((entry) => entry.replace(/^/gm, "  "))];
}

export function describeSeed(seed: number | undefined): string {
  return `Seed: ${seed ?? "none (messages were delivered in the order sent)"}`;
}
