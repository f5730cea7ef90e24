import type { Duplex } from "node:stream";
import { displayPath, UserError } from "../diagnostics/index.ts";
import { AgentClient, type Notification, type ProcessRecord, type Stop } from "./agent-client.ts";
import { BreakpointList } from "./breakpoint-list.ts";
import { excerpt, frameText, processText, summary } from "./format.ts";
import type { Breakpoint, Process } from "./model.ts";
import { Symbols } from "./symbols.ts";

/** A realm that the console can start. */
export interface Target {
  /** Awaits `attach` before any program starts, and resolves when the realm has ended. Rejects with `UserError`. */
  run(attach: (agentSocket: Duplex) => Promise<void>): Promise<unknown>;
  /** Asks for the run to end. */
  end(): void;
}

/** What the console knows of the realm. It follows the agent's news, and tells the user. */
export class Session {
  readonly print: (...lines: string[]) => void;
  readonly breakpoints: BreakpointList = new BreakpointList(this);
  /** By koid. */
  readonly processes = new Map<number, Process>();
  /** Undefined when the console has joined a realm that runs elsewhere. */
  readonly target: Target | undefined;
  agent: AgentClient | undefined;
  current: Process | undefined;
  /** Resolves when the run has ended. Undefined if there is none. */
  running: Promise<void> | undefined;
  #lastProcessId = 0;
  #news: Promise<unknown> = Promise.resolve();
  #lastHit: Breakpoint[] = [];
  #waiters: (() => void)[] = [];

  constructor(print: (text: string) => void, target: Target | undefined) {
    this.print = (...lines) => void (lines.length > 0 && print(lines.join("\n")));
    this.target = target;
  }

  requireAgent(): AgentClient {
    if (this.agent) return this.agent;
    throw new UserError(this.target ? 'The realm is not running. Start it with "run".' : "The realm has ended.");
  }

  connect(socket: Duplex): AgentClient {
    const agent = new AgentClient(socket, (notification) => this.#inTurn(() => this.#onNotification(notification)));
    this.agent = agent;
    void agent.closed.then(() => this.#inTurn(() => this.#onClosed(agent)));
    return agent;
  }

  /** Starts the realm, with every program attached. */
  run(target: Target): void {
    const attach = async (socket: Duplex): Promise<void> =>
      void (await this.connect(socket).ask("attach", { pattern: "" }));
    this.running = target
      .run(attach)
      .catch((error: unknown) => this.report(error))
      .then(async () => {
        this.agent?.close();
        await this.agent?.closed;
        await this.settled();
        this.running = undefined;
        this.print("The realm has ended.");
        this.wake();
      });
  }

  /** Resolves when all the news so far has been dealt with. */
  async settled(): Promise<void> {
    await this.#news;
  }

  /** Resolves at the next stop, or when there can be none. */
  nextStop(): Promise<void> {
    return new Promise((resolve) => this.#waiters.push(resolve));
  }

  wake(): void {
    for (const resolve of this.#waiters.splice(0)) resolve();
  }

  report(error: unknown): void {
    if (!(error instanceof UserError)) throw error;
    this.print(error.message);
  }

  setRunning(koids: readonly number[]): void {
    for (const process of this.processes.values())
      if (koids.includes(process.koid))
        Object.assign(process, { isStopped: false, frames: undefined, fault: undefined, frame: 0 });
  }

  async framesOf(process: Process): Promise<readonly number[]> {
    process.frames ??= (await this.requireAgent().ask("stack", { koid: process.koid })).frames;
    return process.frames;
  }

  /** The source around an address, which is marked as the current line or else is a breakpoint's. */
  around(process: Process, address: number, { before = 2, after = 2, isCurrent = true } = {}): string[] {
    const place = process.symbols.placeOf(address);
    if (!place) return [];
    const { source, line } = place;
    return excerpt(
      { source, from: line - before, to: line + after, current: isCurrent ? line : undefined },
      this.breakpoints.all,
    );
  }

  /** Says where a process has stopped, and makes it the current one. */
  showStop(process: Process, { cause = "", details = [] as string[] } = {}): void {
    const [address] = process.frames ?? [];
    const who = this.processes.size > 1 ? `process ${process.id} ` : "";
    this.current = process;
    process.frame = 0;
    if (address === undefined) this.print(`🛑 ${who}${cause}outside the program's own code`, ...details);
    else this.print(`🛑 ${who}${cause}${frameText(process, address)}`, ...details, ...this.around(process, address));
  }

  forget(process: Process, how?: string): void {
    if (!this.processes.delete(process.koid)) return;
    this.breakpoints.forget(process);
    if (this.current === process) [this.current] = this.processes.values();
    if (how) this.print(`Process ${process.id} ${how}.`);
    if (!this.target && this.processes.size === 0) this.wake();
  }

  #inTurn(task: () => unknown): void {
    // The agent refuses what is asked about a process that has just ended.
    this.#news = this.#news.then(task).catch((error: unknown) => {
      if (!(error instanceof UserError)) throw error;
    });
  }

  async #onNotification(news: Notification): Promise<void> {
    if (news.event === "attached") return this.#onAttached(news);
    if (news.event === "hit") return this.#onHit(news.ids, news.spent);
    const process = this.processes.get(news.koid);
    if (process && news.event === "exited") this.forget(process, `exited with code ${news.code}`);
    if (process && news.event === "stopped") this.#onStopped(process, news);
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
    this.processes.set(process.koid, process);
    this.current ??= process;
    this.print(`Attached ${processText(process)}`);
    for (const path of symbols.missing)
      this.print(`${displayPath(path)} has changed since it was loaded, so it has no symbols.`);
    for (const breakpoint of this.breakpoints.all) {
      const before = breakpoint.places.length;
      await this.breakpoints.update(breakpoint);
      const { id, places, settings } = breakpoint;
      if (places.length > before)
        this.print(`Breakpoint ${id} now matching ${places.length} addrs for ${settings.location.text}`);
    }
    process.isStopped = (await this.requireAgent().ask("ready", { koid: process.koid })).isStopped;
  }

  async #onHit(ids: readonly number[], spent: readonly number[]): Promise<void> {
    this.#lastHit = ids.flatMap((id) => this.breakpoints.get(id) ?? []);
    for (const breakpoint of this.#lastHit) {
      breakpoint.hitCount++;
      if (spent.includes(breakpoint.id)) await this.breakpoints.remove(breakpoint);
    }
  }

  #onStopped(process: Process, { frames, stopped, breakpoints, failures, access, fault }: Stop): void {
    for (const each of this.processes.values()) each.isStopped ||= stopped.includes(each.koid);
    Object.assign(process, { frames, fault });
    if (breakpoints.length > 0) this.breakpoints.current = this.breakpoints.get(Math.max(...breakpoints));
    for (const { id, reason } of failures) {
      const breakpoint = this.#lastHit.find((each) => each.id === id);
      if (breakpoint)
        this.print(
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
    this.showStop(process, { cause, details });
    this.wake();
  }

  #onClosed(agent: AgentClient): void {
    if (this.agent !== agent) return;
    this.agent = undefined;
    for (const process of this.processes.values()) this.forget(process);
    if (!this.target) this.wake();
  }
}
