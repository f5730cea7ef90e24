// Runs all of a suite, in as many batches as that takes.
import type { Batch, BatchEvent, PlannedCase } from "./batch.ts";
import { type CaseResult, isFailure, type Outcome, type SuiteResult } from "./results.ts";
import type { SuiteOptions } from "./suite-options.ts";

/** Why a batch did not reach its end: its process had to be killed, or died. */
export interface Interruption {
  readonly outcome: Outcome;
  readonly reason: string;
}

export type RunBatch = (batch: Batch, emit: (event: BatchEvent) => void) => Promise<Interruption | undefined>;

interface Pass {
  readonly cases: CaseResult[];
  readonly errors: string[];
}

/** With `explore`, each case has the result of the first seed that it fails under, and so has the suite. */
export async function runSuite(
  manifest: string,
  options: SuiteOptions,
  run: RunBatch,
  onEvent: (event: BatchEvent) => void = () => {},
): Promise<SuiteResult> {
  const began = performance.now();
  let { cases, errors } = await runPass({ manifest, options }, run, onEvent);
  const { explore = 0, seed = 0 } = options;
  for (let step = 1; step <= explore && cases.some(({ outcome }) => outcome === "passed"); step++) {
    // Every case runs again, so that `--seed` alone repeats a failure.
    const next = await runPass({ manifest, options: { ...options, seed: seed + step } }, run, onEvent);
    cases = cases.map((kept, index) => {
      const other = next.cases[index];
      return !isFailure(kept) && other && isFailure(other) ? other : kept;
    });
    if (errors.length === 0) errors = next.errors;
  }
  const ok = errors.length === 0 && !cases.some(isFailure);
  return { manifest, ok, milliseconds: performance.now() - began, cases, errors };
}

/** The names of the cases that the options choose, and what kept the suite from giving them. */
export async function listSuite(
  manifest: string,
  options: SuiteOptions,
  run: RunBatch,
): Promise<{ names: string[]; errors: string[] }> {
  let names: string[] = [];
  const batch = { manifest, options: { ...options, count: 1 }, cases: [] };
  const { errors } = await runPass(batch, run, (event) => {
    if (event.type === "listed") names = event.planned.map(({ name }) => name);
  });
  return { names, errors };
}

async function runPass(first: Batch, run: RunBatch, onEvent: (event: BatchEvent) => void): Promise<Pass> {
  const { cases, errors }: Pass = { cases: [], errors: [] };
  const finish = (planned: PlannedCase, result: CaseResult): void => {
    cases[planned.index] = result;
    onEvent({ type: "finished", planned, result });
  };
  for (let batch = first; ; ) {
    let chosen: readonly PlannedCase[] | undefined;
    const running = new Map<number, { planned: PlannedCase; began: number }>();
    const interruption = await run(batch, (event) => {
      if (event.type === "finished") {
        running.delete(event.planned.index);
        return finish(event.planned, event.result);
      }
      if (event.type === "listed") chosen = batch.cases ?? event.planned;
      if (event.type === "listed" && event.total === 0) errors.push("it has no cases");
      if (event.type === "started") running.set(event.planned.index, { ...event, began: performance.now() });
      if (event.type === "error") errors.push(event.message);
      onEvent(event);
    });

    const [culprit, another] = running.values();
    if (interruption && !culprit) errors.push(`between cases, ${interruption.reason}`);
    if (interruption && culprit && !another) {
      const { planned, began } = culprit;
      const nothing = { stdout: "", stderr: "", logs: [], brokenRoutes: [], seed: batch.options.seed };
      finish(planned, { name: planned.name, ...interruption, milliseconds: performance.now() - began, ...nothing });
    }
    const left = chosen?.filter(({ index }) => !cases[index]) ?? [];
    const hasMadeNoProgress = left.length === chosen?.length && !another;
    if (left.length === 0 || hasMadeNoProgress) return { cases: cases.filter(Boolean), errors };
    // Of several that were running, only running them one at a time shows which is at fault.
    batch = { ...batch, cases: left, options: another ? { ...batch.options, parallel: 1 } : batch.options };
  }
}
