// A batch is the cases that run in one realm. It reports as it goes, so little is lost if its process has to be killed.
import { UserError } from "../../source/index.ts";
import { openSuite, type ProjectOf } from "./open-suite.ts";
import type { CaseResult } from "./results.ts";
import { nameFilter, type SuiteOptions } from "./suite-options.ts";
import { SuiteRealm } from "./suite-realm.ts";

/** One run of a case. `index` is its place among all those of its suite. */
export interface PlannedCase {
  readonly index: number;
  readonly name: string;
}

export interface Batch {
  readonly manifest: string;
  readonly options: SuiteOptions;
  /** Default: all that the options choose. */
  readonly cases?: readonly PlannedCase[] | undefined;
}

export type BatchEvent =
  | { readonly type: "listed"; readonly planned: readonly PlannedCase[]; readonly total: number }
  | { readonly type: "started"; readonly planned: PlannedCase }
  | { readonly type: "finished"; readonly planned: PlannedCase; readonly result: CaseResult }
  | { readonly type: "error"; readonly message: string }
  /** The user's files that have been read, for `--watch`. */
  | { readonly type: "files"; readonly files: readonly string[] };

/** It ends early, with cases left over, after one that has no verdict. */
export async function runBatch(batch: Batch, projectOf: ProjectOf, emit: (event: BatchEvent) => void): Promise<void> {
  const { manifest, options } = batch;
  try {
    const opened = openSuite(manifest, projectOf);
    const realm = new SuiteRealm(opened, options);
    const emitFiles = (): void => emit({ type: "files", files: [...opened.project.files, ...realm.programFiles()] });
    try {
      const listed = await realm.start().finally(emitFiles);
      const planned = plan(listed, options);
      emit({ type: "listed", planned, total: listed.length });
      // The loops share the one iterator.
      const waiting = (batch.cases ?? planned).values();
      const runInTurn = async (): Promise<void> => {
        for (const planned of waiting) {
          if (realm.isSpoiled) return;
          emit({ type: "started", planned });
          emit({ type: "finished", planned, result: await realm.run(planned.name) });
        }
      };
      await Promise.all(Array.from({ length: options.parallel ?? 1 }, runInTurn));
      emitFiles();
    } finally {
      await realm.destroy();
      const message = realm.takeSevereLogs();
      if (message) emit({ type: "error", message });
    }
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    emit({ type: "files", files: error.diagnostics.map(({ file }) => file) });
    emit({ type: "error", message: error.message });
  }
}

function plan(listed: readonly { readonly name: string }[], { filter, count = 1 }: SuiteOptions): PlannedCase[] {
  const chosen = listed.map(({ name }) => name).filter(nameFilter(filter));
  return Array.from({ length: count }, () => chosen)
    .flat()
    .map((name, index) => ({ index, name }));
}
