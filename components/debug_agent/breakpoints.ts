import { type DebuggedProcess, ignoreRequestError, type Pause, reasonOf } from "./debugged-process.ts";
import type { BreakpointRecord, Stop } from "./protocol.ts";

export interface HitResult {
  readonly hit: readonly BreakpointRecord[];
  /** Those of them whose conditions hold, or could not be evaluated. */
  readonly triggered: readonly BreakpointRecord[];
  readonly failures: Stop["failures"];
}

const isData = ({ type }: BreakpointRecord): boolean => type === "write" || type === "read-write";

/** A debugger's enabled breakpoints. */
export class Breakpoints {
  readonly #all = new Map<number, BreakpointRecord>();
  readonly #processes: ReadonlyMap<number, DebuggedProcess>;

  constructor(processes: ReadonlyMap<number, DebuggedProcess>) {
    this.#processes = processes;
  }

  /** Adds or changes one, or with no `record` removes it. */
  async put(id: number, record?: BreakpointRecord): Promise<void> {
    const places = [...(this.#all.get(id)?.places ?? []), ...(record?.places ?? [])];
    if (record) this.#all.set(id, record);
    else this.#all.delete(id);
    await Promise.all([...new Set(places.map(({ koid }) => koid))].map((koid) => this.#install(koid)));
  }

  async evaluateHit(process: DebuggedProcess, { addresses, access }: Pause): Promise<HitResult> {
    const isHit = ({ record, address }: Installed): boolean =>
      isData(record)
        ? address === access?.address && (access.kind === "write" || record.type === "read-write")
        : addresses.includes(address);
    const hit = this.#in(process.koid)
      .filter(isHit)
      .map(({ record }) => record)
      .sort((a, b) => a.id - b.id);
    const triggered: BreakpointRecord[] = [];
    const failures: Stop["failures"][number][] = [];
    for (const record of hit) {
      try {
        if (!record.condition || (await process.call("isTrue", { expression: record.condition })))
          triggered.push(record);
      } catch (error) {
        failures.push({ id: record.id, reason: reasonOf(error) });
        triggered.push(record.stop === "none" ? { ...record, stop: "all" } : record);
      }
    }
    return { hit, triggered, failures };
  }

  #in(koid: number): Installed[] {
    return [...this.#all.values()].flatMap((record) =>
      record.places.filter((place) => place.koid === koid).map(({ address }) => ({ record, address })),
    );
  }

  async #install(koid: number): Promise<void> {
    const installed = this.#in(koid);
    const code = installed.filter(({ record }) => !isData(record)).map(({ address }) => address);
    const data = installed
      .filter(({ record }) => isData(record))
      .map(({ record, address }) => ({ address, onRead: record.type === "read-write" }));
    await this.#processes.get(koid)?.call("setBreakpoints", { code, data }).catch(ignoreRequestError);
  }
}

interface Installed {
  readonly record: BreakpointRecord;
  readonly address: number;
}
