import type { AgentClient } from "./agent-client.ts";
import { type InputLocation, isSameLocation } from "./location.ts";
import { type Breakpoint, isData, type Process, type Settings } from "./model.ts";

interface SessionState {
  readonly agent: AgentClient | undefined;
  readonly processes: ReadonlyMap<number, Process>;
}

/** The user's breakpoints. They outlive any process or realm, and the agent is told of those that can be hit. */
export class BreakpointList {
  /** The one that was last made, selected or hit. */
  current: Breakpoint | undefined;
  readonly #session: SessionState;
  readonly #all = new Map<number, Breakpoint>();
  #lastId = 0;

  constructor(session: SessionState) {
    this.#session = session;
  }

  get all(): Breakpoint[] {
    return [...this.#all.values()];
  }

  get(id: number): Breakpoint | undefined {
    return this.#all.get(id);
  }

  /** Those that have an address of the location's, or that were given the same location and may be pending. */
  async at(location: InputLocation): Promise<Breakpoint[]> {
    const found: Breakpoint[] = [];
    for (const breakpoint of this.all) {
      const { settings, places } = breakpoint;
      const shared = places.map(async ({ process, address }) =>
        (await this.#addressesIn(process, { ...settings, location })).includes(address),
      );
      if (isSameLocation(settings.location, location) || (await Promise.all(shared)).includes(true))
        found.push(breakpoint);
    }
    return found;
  }

  async create(settings: Settings): Promise<Breakpoint> {
    const breakpoint = { id: ++this.#lastId, settings, hitCount: 0, places: [] };
    this.#all.set(breakpoint.id, breakpoint);
    this.current = breakpoint;
    await this.update(breakpoint);
    return breakpoint;
  }

  /** Changes its settings, and matches it against the processes afresh. */
  async update(breakpoint: Breakpoint, changes: Partial<Settings> = {}): Promise<void> {
    breakpoint.settings = { ...breakpoint.settings, ...changes };
    const { agent, processes } = this.#session;
    const found = [...processes.values()].map(async (process) =>
      (await this.#addressesIn(process, breakpoint.settings)).map((address) => ({ process, address })),
    );
    breakpoint.places = (await Promise.all(found)).flat();
    const { id, settings } = breakpoint;
    const { type, stop, oneShot, condition, enabled } = settings;
    const places = enabled ? breakpoint.places.map(({ process: { koid }, address }) => ({ koid, address })) : [];
    if (this.#all.has(id)) await agent?.ask("setBreakpoint", { id, type, stop, oneShot, condition, places });
  }

  async remove(breakpoint: Breakpoint): Promise<void> {
    this.#all.delete(breakpoint.id);
    if (this.current === breakpoint) this.current = undefined;
    await this.#session.agent?.ask("removeBreakpoint", { id: breakpoint.id });
  }

  /** Removes the process's locations, and disables the breakpoints that were scoped to it. */
  forget(process: Process): void {
    for (const breakpoint of this.#all.values()) {
      breakpoint.places = breakpoint.places.filter((place) => place.process !== process);
      if (breakpoint.settings.scope.process === process.id)
        breakpoint.settings = { ...breakpoint.settings, scope: {}, enabled: false };
    }
  }

  async lineTableOf(process: Process): Promise<readonly number[]> {
    // This fails if the process has just exited. A notification of that will follow.
    process.lineTable ??= (await this.#session.agent?.ask("lineTable", { koid: process.koid }).catch(() => [])) ?? [];
    return process.lineTable;
  }

  async #addressesIn(process: Process, { location, scope, type }: Settings): Promise<number[]> {
    if ((scope.process ?? process.id) !== process.id) return [];
    if (location.kind === "address" && (location.koid ?? process.koid) !== process.koid) return [];
    if (isData(type))
      return location.kind === "address" && process.cells.has(location.address) ? [location.address] : [];
    if (location.kind === "line" && !process.symbols.fileNamed(location.file)) return [];
    return process.symbols.resolve(location, await this.lineTableOf(process));
  }
}
