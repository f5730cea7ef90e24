import { displayPath } from "../../../source/index.ts";
import type { Notification, ProcessRecord, Stop } from "./agent-client.ts";
import { processText, summary } from "./format.ts";
import type { Breakpoint, Process } from "./model.ts";
import type { Session } from "./session.ts";
import { Symbols } from "./symbols.ts";

/** Updates a session from the agent's notifications, and prints them. */
export class NotificationHandler {
  readonly #session: Session;
  #lastProcessId = 0;
  /** Kept because a one-shot breakpoint is removed from the list before its stop is reported. */
  #lastHit: Breakpoint[] = [];

  constructor(session: Session) {
    this.#session = session;
  }

  async handle(notification: Notification): Promise<void> {
    if (notification.event === "attached") return this.#onAttached(notification);
    if (notification.event === "hit") return this.#onHit(notification.ids, notification.spent);
    const process = this.#session.processes.get(notification.koid);
    if (process && notification.event === "loaded") {
      process.symbols = new Symbols(notification.modules);
      process.lineTable = undefined;
      return this.#setBreakpointsIn(process);
    }
    if (process && notification.event === "exited")
      this.#session.forget(process, `exited with code ${notification.code}`);
    if (process && notification.event === "stopped") this.#onStopped(process, notification);
  }

  async #onAttached(record: ProcessRecord): Promise<void> {
    const symbols = new Symbols(record.modules);
    const process: Process = {
      ...record,
      id: ++this.#lastProcessId,
      symbols,
      isStopped: false,
      frame: 0,
      cells: new Map(),
    };
    this.#session.processes.set(process.koid, process);
    this.#session.current ??= process;
    this.#session.print(`Attached ${processText(process)}`);
    for (const path of symbols.missing)
      this.#session.print(`${displayPath(path)} is gone, or has changed since it was loaded, so it has no symbols.`);
    await this.#setBreakpointsIn(process);
  }

  /** The process waits for this. */
  async #setBreakpointsIn(process: Process): Promise<void> {
    for (const breakpoint of this.#session.breakpoints.all) {
      const before = breakpoint.places.length;
      await this.#session.breakpoints.update(breakpoint);
      const { id, places, settings } = breakpoint;
      if (places.length > before)
        this.#session.print(`Breakpoint ${id} now matching ${places.length} addrs for ${settings.location.text}`);
    }
    process.isStopped = (await this.#session.requireAgent().ask("ready", { koid: process.koid })).isStopped;
  }

  async #onHit(ids: readonly number[], spent: readonly number[]): Promise<void> {
    this.#lastHit = ids.flatMap((id) => this.#session.breakpoints.get(id) ?? []);
    for (const breakpoint of this.#lastHit) {
      breakpoint.hitCount++;
      if (spent.includes(breakpoint.id)) await this.#session.breakpoints.remove(breakpoint);
    }
  }

  #onStopped(process: Process, { frames, stopped, breakpoints, failures, access, fault }: Stop): void {
    for (const each of this.#session.processes.values()) each.isStopped ||= stopped.includes(each.koid);
    Object.assign(process, { frames, fault });
    if (breakpoints.length > 0)
      this.#session.breakpoints.current = this.#session.breakpoints.get(Math.max(...breakpoints));
    for (const { id, reason } of failures) {
      const breakpoint = this.#lastHit.find((each) => each.id === id);
      if (breakpoint)
        this.#session.print(
          `Error updating ${summary(breakpoint)}`,
          `Hit conditional breakpoint, but expression evaluation failed:\n  ${reason}`,
        );
    }
    const cause =
      fault !== undefined ? "on exception " : breakpoints.length > 0 ? `on bp ${breakpoints.join(", ")} ` : "";
    const details = fault === undefined ? [] : [fault];
    if (access) {
      const name = process.cells.get(access.address);
      details.push(
        access.kind === "read"
          ? `${name} was read: ${access.after}`
          : `${name} was written: old value = ${access.before}, new value = ${access.after}`,
      );
    }
    this.#session.showStop(process, { cause, details });
    this.#session.wake();
  }
}
