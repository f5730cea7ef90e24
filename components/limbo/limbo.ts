import { type Exception, type Process, Signals, Status, type Thread, ZxError } from "realm-runner";
import { type ExceptionInfo, MAX_EXCEPTIONS, MAX_FILTERS_PER_CALL } from "realm-runner/fidl/fuchsia.exception";

/** A crashed process, suspended in its exception. */
export interface CrashedProcess {
  readonly exception: Exception;
  readonly info: ExceptionInfo;
  readonly process: Process;
  readonly thread: Thread;
}

/** The state that every connection shares. */
export class Limbo {
  /** Each counts its changes, so that a watcher can tell whether it has missed one. */
  readonly versions = { active: 0, processes: 0 };
  readonly #held = new Map<bigint, CrashedProcess>();
  readonly #watchers = new Set<() => void>();
  #filters: ReadonlySet<string>;
  #isActive = false;

  constructor(filters: readonly string[]) {
    this.#filters = new Set(filters);
  }

  get isActive(): boolean {
    return this.#isActive;
  }

  get processes(): CrashedProcess[] {
    return [...this.#held.values()].sort((a, b) => Number(a.info.processKoid - b.info.processKoid));
  }

  get filters(): string[] {
    return [...this.#filters].sort((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)));
  }

  watch(onChange: () => void): () => void {
    this.#watchers.add(onChange);
    return () => this.#watchers.delete(onChange);
  }

  /** Called separately from a change, so that the client that made it gets its reply before the watchers do. */
  notifyWatchers(): void {
    for (const onChange of this.#watchers) onChange();
  }

  setActive(isActive: boolean): void {
    if (isActive === this.#isActive) return;
    this.#isActive = isActive;
    this.versions.active++;
    this.versions.processes++;
    for (const koid of this.#held.keys()) this.release(koid);
  }

  /** Returns undefined if the process is kept. Otherwise it closes the exception, and returns the reason. */
  capture(held: CrashedProcess): string | undefined {
    this.releaseExited();
    const koid = held.info.processKoid;
    const refusal = this.#refusalOf(koid, held.process);
    if (refusal) {
      closeHandles(held);
      return refusal;
    }
    this.release(koid);
    this.#held.set(koid, held);
    this.versions.processes++;
    void this.#releaseOnExit(held);
    return undefined;
  }

  /** A process that has been killed waits on no exception, so it leaves the list and frees its place. */
  releaseExited(): void {
    for (const [koid, { process }] of this.#held) if (process.status().exited) this.release(koid);
  }

  take(koid: bigint): CrashedProcess | undefined {
    const held = this.#held.get(koid);
    if (this.#held.delete(koid)) this.versions.processes++;
    return held;
  }

  release(koid: bigint): boolean {
    const held = this.take(koid);
    if (held) closeHandles(held);
    return held !== undefined;
  }

  appendFilters(filters: readonly string[]): number {
    const all = new Set([...this.#filters, ...filters]);
    if (all.size > MAX_FILTERS_PER_CALL) return Status.NO_RESOURCES;
    this.#filters = all;
    return Status.OK;
  }

  removeFilters(filters: readonly string[]): void {
    this.#filters = new Set([...this.#filters].filter((filter) => !filters.includes(filter)));
  }

  async #releaseOnExit({ process }: CrashedProcess): Promise<void> {
    try {
      await process.wait(Signals.TERMINATED);
    } catch (error) {
      // The process has left limbo, or its handle lacks WAIT. In that case the next request or crash notices the exit.
      if (error instanceof ZxError) return;
      throw error;
    }
    this.releaseExited();
    this.notifyWatchers();
  }

  #refusalOf(koid: bigint, process: Process): string | undefined {
    if (!this.#isActive) return "limbo is not active";
    if (process.status().exited) return "it has already exited";
    const { name } = process;
    const filter = name === "" ? undefined : this.filters.find((each) => name.includes(each));
    if (filter !== undefined) return `its name contains the filter "${filter}"`;
    const isFull = this.#held.size >= MAX_EXCEPTIONS && !this.#held.has(koid);
    return isFull ? `limbo already holds ${MAX_EXCEPTIONS} processes` : undefined;
  }
}

function closeHandles({ exception, process, thread }: CrashedProcess): void {
  for (const handle of [exception, process, thread]) handle.close();
}
