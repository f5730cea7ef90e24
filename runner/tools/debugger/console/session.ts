import type { Duplex } from "node:stream";
import { UserError } from "../../../source/index.ts";
import { AgentClient, type Notification } from "./agent-client.ts";
import { BreakpointList } from "./breakpoint-list.ts";
import { excerpt, frameText, PENDING, summary } from "./format.ts";
import type { Breakpoint, Process } from "./model.ts";

/** A realm that the console can start. */
export interface Target {
  /** Awaits `attach` before any program starts, and resolves when the realm has ended. Rejects with `UserError`. */
  run(attach: (agentSocket: Duplex) => Promise<void>): Promise<unknown>;
  /** Asks for the run to end. */
  end(): void;
}

/** What the console knows of the realm. */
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
  /** Called for each of the agent's notifications, one at a time. */
  onNotification: (notification: Notification) => Promise<void> = async () => {};
  #queue: Promise<unknown> = Promise.resolve();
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
    const agent = new AgentClient(socket, (notification) => this.#enqueue(() => this.onNotification(notification)));
    this.agent = agent;
    void agent.closed.then(() => this.#enqueue(() => this.#onClosed(agent)));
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

  /** Resolves when every notification so far has been handled. */
  async settled(): Promise<void> {
    await this.#queue;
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

  /** The source lines around an address. `isCurrent` marks its line as the current one. */
  around(process: Process, address: number, { before = 2, after = 2, isCurrent = true } = {}): string[] {
    const place = process.symbols.placeOf(address);
    if (!place) return [];
    const { source, line } = place;
    return excerpt(
      { source, from: line - before, to: line + after, current: isCurrent ? line : undefined },
      this.breakpoints.all,
    );
  }

  /** The source around a breakpoint, or a note that it is pending. */
  contextOf({ places: [first] }: Breakpoint, before: number, after: number): string[] {
    return first ? this.around(first.process, first.address, { before, after, isCurrent: false }) : [PENDING];
  }

  showBreakpoint(breakpoint: Breakpoint, prefix = ""): void {
    this.print(prefix + summary(breakpoint, { saysPending: false }), ...this.contextOf(breakpoint, 2, 2));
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

  #enqueue(task: () => unknown): void {
    // The agent refuses what is asked about a process that has just ended.
    this.#queue = this.#queue.then(task).catch((error: unknown) => {
      if (!(error instanceof UserError)) throw error;
    });
  }

  #onClosed(agent: AgentClient): void {
    if (this.agent !== agent) return;
    this.agent = undefined;
    for (const process of this.processes.values()) this.forget(process);
    if (!this.target) this.wake();
  }
}
