// What `realm test` prints for people.
import { displayPath, printable } from "../../source/index.ts";
import type { BatchEvent } from "../../testing/suites/batch.ts";
import {
  type CaseResult,
  describeFailure,
  isFailure,
  type Outcome,
  type SuiteResult,
  section,
} from "../../testing/suites/results.ts";
import { print } from "../output.ts";
import { type Colour, inline, paint } from "../style.ts";

const MARKS: Readonly<Record<Outcome, readonly [Colour, string]>> = {
  passed: ["green", "PASS"],
  failed: ["red", "FAIL"],
  timed_out: ["red", "TIMEOUT"],
  skipped: ["yellow", "SKIP"],
};
const CLEAR_LINE = "\r\x1b[K";
const REDRAW_MS = 50;

export class Reporter {
  readonly #isVerbose: boolean;
  readonly #showsProgress = process.stdout.isTTY && process.env.TERM !== "dumb";
  readonly #began = performance.now();
  #progress = "";
  #redraw: NodeJS.Timeout | undefined;

  constructor(isVerbose: boolean) {
    this.#isVerbose = isVerbose;
  }

  /** Gives the listener that keeps a line of progress up to date, on a terminal. */
  follow(manifest: string): (event: BatchEvent) => void {
    let total = 0;
    this.#showProgress(displayPath(manifest));
    return (event) => {
      if (event.type === "listed") total = event.planned.length;
      if (event.type !== "started") return;
      this.#showProgress(`${displayPath(manifest)} [${event.planned.index + 1}/${total}] ${event.planned.name}`);
    };
  }

  suiteEnded({ manifest, ok, cases, errors, milliseconds }: SuiteResult): void {
    this.clearProgress();
    const outcome = !ok ? "failed" : cases.some((each) => each.outcome === "passed") ? "passed" : "skipped";
    const counts = [...tally(cases), ...(errors.length > 0 ? [plural(errors.length, "error")] : [])];
    const detail = `(${counts.join(", ") || "no case matches"}; ${duration(milliseconds)})`;
    print(`${mark(outcome)} ${inline(displayPath(manifest))} ${paint("dim", detail)}`);
    for (const result of cases) {
      if (!this.#isVerbose && !isFailure(result)) continue;
      print(`  ${mark(result.outcome)} ${inline(result.name)} ${paint("dim", `(${duration(result.milliseconds)})`)}`);
      const output = (result.stdout + result.stderr).trimEnd();
      const details = [...section("Output", output ? [output] : []), ...section("Log", result.logs)];
      if (!isFailure(result) && details.length > 0) print(indented(details.join("\n"), "    "));
    }
  }

  runEnded(suites: readonly SuiteResult[]): void {
    for (const { manifest, cases, errors } of suites) {
      const path = inline(displayPath(manifest));
      for (const result of cases.filter(isFailure)) {
        const replay = result.seed === undefined ? "" : ` (--seed ${result.seed} replays it)`;
        print(`\n${mark(result.outcome)} ${path} > ${paint("bold", inline(result.name))}`);
        print(indented(describeFailure(result) + replay));
      }
      for (const error of errors) print(`\n${mark("failed")} ${path}\n${indented(error)}`);
    }
    const ofSuites = tally(suites.map(({ ok }) => ({ outcome: ok ? "passed" : "failed" })));
    const cases = suites.flatMap((suite) => suite.cases);
    print(`\nSuites: ${ofSuites.join(", ")}\nCases:  ${tally(cases).join(", ") || "none"}`);
    print(`Time:   ${duration(performance.now() - this.#began)}`);
  }

  clearProgress(): void {
    clearTimeout(this.#redraw);
    this.#redraw = undefined;
    if (this.#showsProgress) process.stdout.write(CLEAR_LINE);
  }

  #showProgress(text: string): void {
    if (!this.#showsProgress) return;
    this.#progress = text;
    this.#redraw ??= setTimeout(() => {
      this.#redraw = undefined;
      // With wrapping off, a long line cannot spill onto a row that is never cleared.
      process.stdout.write(`${CLEAR_LINE}\x1b[?7l${paint("cyan", "RUN")}  ${inline(this.#progress)}\x1b[?7h`);
    }, REDRAW_MS);
  }
}

/** Every line is indented, so that no message can pass for a line of the report. */
export function indented(text: string, indent = "  "): string {
  return printable(text).replace(/^(?=.)/gm, indent);
}

const mark = (outcome: Outcome): string => paint(...MARKS[outcome]);
const plural = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;

function tally(results: readonly Pick<CaseResult, "outcome">[]): string[] {
  return (["failed", "timed_out", "passed", "skipped"] as const).flatMap((outcome) => {
    const { length } = results.filter((result) => result.outcome === outcome);
    return length > 0 ? [`${length} ${outcome.replace("_", " ")}`] : [];
  });
}

function duration(milliseconds: number): string {
  return milliseconds < 1000 ? `${Math.round(milliseconds)} ms` : `${(milliseconds / 1000).toFixed(1)} s`;
}
