import type { Process, ProxyOf, Socket, Thread } from "realm-runner";
import type { ProcessLimbo } from "realm-runner/fidl/fuchsia.exception";
import type { AttachedProcess } from "./attached-process.ts";
import { type Attacher, notInLimbo, type ProcessWatcher } from "./attacher.ts";
import { Breakpoints } from "./breakpoints.ts";
import { DebuggedProcess, ignoreRequestError, type Pause, RequestError, reasonOf } from "./debugged-process.ts";
import { LineSocket } from "./line-socket.ts";
import { canBePaused, isNamedBy } from "./pattern.ts";
import type { Notification, Reply, Requests, Stop } from "./protocol.ts";
import { unlessGone } from "./tasks.ts";

interface Parts {
  readonly socket: Socket;
  readonly attacher: Attacher;
  readonly limbo: ProxyOf<ProcessLimbo>;
  /** Tells the agent's FIDL clients of a stop. */
  announce(process: Process, thread: Thread): Promise<void>;
}

type Handlers = {
  readonly [Name in keyof Requests]: (
    params: Requests[Name]["params"],
  ) => Requests[Name]["result"] | Promise<Requests[Name]["result"]>;
};

/** The agent's side of its socket: it does what the debugger asks, and decides what each pause stops. */
export class DebugSession implements ProcessWatcher {
  readonly #parts: Parts;
  readonly #socket: LineSocket;
  readonly #processes = new Map<number, DebuggedProcess>();
  readonly #breakpoints = new Breakpoints(this.#processes);
  /** Whether the last stop halted every process. If so, the end of a step does too. */
  #stopsAll = true;
  #isAllStopped = false;
  /** Until the debugger's first request, only faulted processes are held. */
  #hasFirstRequest = false;
  /** Requests and pauses are handled one at a time, in order. */
  #queue: Promise<unknown> = Promise.resolve();

  readonly #handlers: Handlers = {
    attach: ({ pattern }) => this.#attach(pattern),
    ready: ({ koid }) => {
      const process = this.#find(koid);
      if (process.isLoading) {
        process.isLoading = false;
        process.send("ignore");
        if (process.isStopped) process.send("halt");
      }
      if (process.state === "starting") this.#isAllStopped ? process.halt("halted") : process.resume();
      return { isStopped: process.isStopped };
    },
    detach: ({ koid }) => this.#release(koid, (attached) => this.#parts.attacher.detach(attached)),
    kill: ({ koid }) => this.#release(koid, ({ process }) => process.kill()),
    limbo: () => this.#inLimbo(),
    lineTable: ({ koid }) => (this.#find(koid).canPause ? this.#find(koid).call("lineTable") : []),
    setBreakpoint: (record) => this.#breakpoints.put(record.id, record),
    removeBreakpoint: ({ id }) => this.#breakpoints.put(id),
    pause: ({ koids }) => {
      for (const process of this.#some(koids)) if (!process.isStopped) process.halt("halted");
      this.#stopsAll = this.#isAllStopped = [...this.#processes.values()].every(({ isStopped }) => isStopped);
      if (!this.#stopsAll) for (const process of this.#some(koids)) process.send("stopAlone");
    },
    resume: ({ koids }) => {
      this.#isAllStopped = false;
      for (const process of this.#some(koids)) if (process.isStopped) process.resume();
      for (const process of this.#processes.values()) if (process.isStopped) process.send("stopAlone");
    },
    step: ({ koid, kind }) => {
      this.#find(koid).step(kind);
      this.#isAllStopped = false;
      // The line being stepped may await any other process, so those resume too.
      const halted = [...this.#processes.values()].filter(({ state }) => state === "halted");
      for (const process of halted) process.resume();
      return { resumed: [koid, ...halted.map((process) => process.koid)] };
    },
    stack: ({ koid }) => this.#find(koid).stack(),
    locals: async ({ koid, frame }) => (await this.#find(koid).locals(frame)).variables,
    print: ({ koid, frame, expression }) => this.#find(koid).print(frame, expression),
    addressOf: ({ koid, ...params }) => this.#find(koid).call("addressOf", params),
  };

  constructor(parts: Parts) {
    this.#parts = parts;
    this.#socket = new LineSocket(parts.socket);
  }

  /** Resolves when the debugger has gone. */
  async serve(): Promise<void> {
    for await (const line of this.#socket.lines()) {
      if (!this.#hasFirstRequest) this.#begin();
      this.#enqueue(async () => this.#send(await this.#answer(line)));
    }
  }

  #begin(): void {
    this.#hasFirstRequest = true;
    for (const attached of this.#parts.attacher.processes) {
      this.onAttached(attached);
      this.onFault(attached);
    }
  }

  onAttached(attached: AttachedProcess): void {
    if (!this.#hasFirstRequest) return;
    unlessGone(() => {
      const process: DebuggedProcess = new DebuggedProcess(attached, (pause) =>
        this.#enqueue(() => this.#onPaused(process, pause)),
      );
      this.#processes.set(process.koid, process);
      this.#send({ event: "attached", ...process.record });
    });
  }

  onFault({ koid }: AttachedProcess): void {
    this.#enqueue(async () => this.#onFault(this.#find(Number(koid))));
  }

  onDetaching({ koid, process }: AttachedProcess): void {
    this.#processes.get(Number(koid))?.close();
    if (!this.#processes.delete(Number(koid))) return;
    const { exited, returnCode } = process.status();
    if (exited) this.#send({ event: "exited", koid: Number(koid), code: Number(returnCode) });
  }

  async #answer(line: string): Promise<Reply> {
    let id = null;
    try {
      const request = JSON.parse(line) as { id?: number; method: string; params?: object };
      id = request.id ?? null;
      if (!Object.hasOwn(this.#handlers, request.method))
        throw new RequestError(`There is no request "${request.method}".`);
      const handler = this.#handlers[request.method as keyof Requests] as (params: object) => unknown;
      return { id, result: await handler(request.params ?? {}) };
    } catch (error) {
      return { id, error: reasonOf(error) };
    }
  }

  async #attach(pattern: string): Promise<Requests["attach"]["result"]> {
    const { attacher } = this.#parts;
    const inLimbo = (await this.#inLimbo()).map(({ koid }) => BigInt(koid));
    const refused: string[] = [];
    const matched = await attacher.add({
      matches: () => true,
      accepts: (process, component) => {
        if (!isNamedBy(pattern, component, process)) return false;
        if (inLimbo.includes(process.koid) || this.#processes.has(Number(process.koid)) || canBePaused(process))
          return true;
        refused.push(process.name);
        return false;
      },
    });
    // Sends `stopped` for the processes taken from limbo before the reply.
    await Promise.all(
      this.#some(inLimbo.map(Number))
        .filter((process) => process.state === "starting" && process.fault)
        .map((process) => this.#onFault(process)),
    );
    return { matched, refused: [...refused] };
  }

  async #onFault(process: DebuggedProcess): Promise<void> {
    if (process.state === "stopped" || process.fault === undefined) return;
    // A process from limbo crashed earlier, so its fault does not halt the others.
    const stopsAll = process.state !== "starting";
    process.halt("stopped");
    await this.#stop(process, stopsAll, { fault: process.fault });
  }

  async #inLimbo(): Promise<Requests["limbo"]["result"]> {
    const listed = await this.#parts.limbo.listProcessesWaitingOnException().catch(notInLimbo);
    return (listed?.exceptionList ?? []).map(({ info, processName = "" }) => ({
      koid: Number(info?.processKoid),
      name: processName,
    }));
  }

  /** Detaches or kills an attached process. One that is in limbo instead is released from limbo. */
  async #release(koid: number, release: (attached: AttachedProcess) => void): Promise<void> {
    const process = this.#processes.get(koid);
    if (process) return release(process.attached);
    await this.#parts.limbo.releaseProcess({ processKoid: BigInt(koid) }).catch(() => {
      throw new RequestError(`No process with koid ${koid} is attached or in limbo.`);
    });
  }

  async #onPaused(process: DebuggedProcess, pause: Pause): Promise<void> {
    if (pause.hasLoaded) {
      process.isLoading = true;
      return this.#send({ event: "loaded", koid: process.koid, modules: process.record.modules });
    }
    const { hit, triggered, failures } = await this.#breakpoints.evaluateHit(process, pause);
    const spent = triggered.filter(({ oneShot }) => oneShot).map(({ id }) => id);
    const stopping = triggered.filter(({ stop }) => stop !== "none");
    for (const id of spent) await this.#breakpoints.put(id);
    if (hit.length > 0) this.#send({ event: "hit", ids: hit.map(({ id }) => id), spent });
    const isPassed = stopping.length === 0 && !pause.trap && (pause.addresses.length > 0 || pause.access !== undefined);
    if (isPassed && !(await process.call<boolean>("ignore"))) {
      if (process.isStopped) process.send("halt");
      return;
    }
    const stopsAll = stopping.length > 0 ? stopping.some(({ stop }) => stop === "all") : pause.trap || this.#stopsAll;
    process.halt("stopped");
    await this.#parts.announce(process.attached.process, process.thread);
    await this.#stop(process, stopsAll, { breakpoints: stopping.map(({ id }) => id), failures, access: pause.access });
  }

  async #stop(process: DebuggedProcess, stopsAll: boolean, why: Partial<Stop>): Promise<void> {
    this.#stopsAll = stopsAll;
    this.#isAllStopped ||= stopsAll;
    if (!this.#isAllStopped) process.send("stopAlone");
    else for (const other of this.#processes.values()) if (other.state === "running") other.halt("halted");
    const { frames } = await process.stack();
    const stopped = [...this.#processes.values()].filter(({ isStopped }) => isStopped).map(({ koid }) => koid);
    this.#send({ event: "stopped", koid: process.koid, frames, stopped, breakpoints: [], failures: [], ...why });
  }

  #find(koid: number): DebuggedProcess {
    const process = this.#processes.get(koid);
    if (!process) throw new RequestError(`No process with koid ${koid} is attached.`);
    return process;
  }

  #some(koids: readonly number[]): DebuggedProcess[] {
    return koids.flatMap((koid) => this.#processes.get(koid) ?? []);
  }

  #enqueue(task: () => Promise<void>): void {
    this.#queue = this.#queue.then(task).catch(ignoreRequestError);
  }

  #send(message: Notification | Reply): void {
    this.#socket.send(JSON.stringify(message));
  }
}
