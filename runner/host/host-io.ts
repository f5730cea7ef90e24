import { createHook } from "node:async_hooks";
import { type Cancel, host, type Scheduler } from "../kernel/index.ts";
import { currentScope, runIn, type Scope } from "./scope.ts";

/**
 * `ondone` and `buffer` are private to Node, which has no public way to tell when thread-pool work ends. Where one is
 * missing, the work counts as finished, as a synchronous call's does.
 */
interface HostHandle {
  hasRef?(): boolean | undefined;
  unref?(): void;
  /** A crypto job's callback, if it is asynchronous. */
  ondone?: (...args: unknown[]) => unknown;
  /** What a zlib stream is working on. */
  buffer?: unknown;
}

/** Operations that end by themselves. */
const REQUESTS = new Set([
  "FSREQCALLBACK",
  "FSREQPROMISE",
  "FILEHANDLECLOSEREQ",
  "GETADDRINFOREQWRAP",
  "GETNAMEINFOREQWRAP",
  "TCPCONNECTWRAP",
  "PIPECONNECTWRAP",
]);
const ACTIVE_REQUEST = /Req|ConnectWrap/;
/** Handles that may stay open for ever. Time cannot wait for them, but the realm is not stuck while they are open. */
const SOCKETS = new Set(["TCPWRAP", "TCPSERVERWRAP", "PIPESERVERWRAP", "UDPWRAP", "FSEVENTWRAP"]);
const CHILD_PROCESS = "PROCESSWRAP";

/** Work in Node's thread pool that is no request: `node:crypto`'s jobs, and `node:zlib`'s streams. */
const isJob = (type: string): boolean => type.endsWith("REQUEST") && !type.startsWith("HTTP");
const ZLIB = "ZLIB";

const WORK_POLL_MS = 1;
const SOCKET_POLL_MS = 20;

const watchers = new WeakMap<Scope, HostIo>();

// Only `init`: any other callback would slow every promise in the process. So the end of an operation is polled for.
const hook = createHook({
  init(_id, type, _trigger, resource) {
    if (type === "PROMISE" || type === "Immediate") return;
    if (!(REQUESTS.has(type) || SOCKETS.has(type) || type === CHILD_PROCESS || type === ZLIB || isJob(type))) return;
    const scope = currentScope();
    if (scope) watchers.get(scope)?.add(type, resource);
  },
});

/** Tells a scheduler of one component's real I/O, which it could not otherwise tell from having nothing to do. */
export class HostIo {
  readonly #scheduler: Pick<Scheduler, "hold">;
  readonly #children = new Set<HostHandle>();
  readonly #jobs = new Set<HostHandle>();
  readonly #streams = new Set<HostHandle>();
  readonly #sockets = new Set<HostHandle>();
  #hasRequests = false;
  #release: Cancel | undefined;
  #poll: NodeJS.Timeout | undefined;

  constructor(scope: Scope, scheduler: Pick<Scheduler, "hold">) {
    this.#scheduler = scheduler;
    watchers.set(scope, this);
    hook.enable();
  }

  add(type: string, resource: HostHandle): void {
    if (REQUESTS.has(type)) this.#hasRequests = true;
    else if (isJob(type)) this.#addJob(resource);
    else if (type === ZLIB) this.#streams.add(resource);
    else (type === CHILD_PROCESS ? this.#children : this.#sockets).add(resource);
    this.#hold();
  }

  /** The component has ended, and what it left open must not keep the host alive. */
  abandon(scope: Scope): void {
    watchers.delete(scope);
    for (const handle of [...this.#children, ...this.#sockets]) handle.unref?.();
    this.#releaseHold();
  }

  /** Its callback is set just after it is made, and cannot be called before the next promise job. */
  #addJob(job: HostHandle): void {
    this.#jobs.add(job);
    void Promise.resolve().then(() => {
      const { ondone } = job;
      if (!ondone) return void this.#jobs.delete(job);
      job.ondone = (...args) => {
        this.#jobs.delete(job);
        return ondone.apply(job, args);
      };
    });
  }

  #hold(): void {
    const isWorking = this.#hasRequests || this.#children.size + this.#jobs.size + this.#streams.size > 0;
    // The new hold is taken before the old is let go: from a worker, a gap between them would be seen.
    const release = isWorking || this.#sockets.size > 0 ? this.#scheduler.hold({ stopsClock: isWorking }) : undefined;
    this.#releaseHold();
    this.#release = release;
    if (!release) return;
    this.#poll = runIn(undefined, () =>
      host.setTimeout(() => this.#check(), isWorking ? WORK_POLL_MS : SOCKET_POLL_MS),
    );
  }

  #releaseHold(): void {
    host.clearTimeout(this.#poll);
    this.#release?.();
  }

  #check(): void {
    this.#hasRequests &&= process.getActiveResourcesInfo().some((name) => ACTIVE_REQUEST.test(name));
    for (const stream of this.#streams) if (!stream.buffer) this.#streams.delete(stream);
    for (const handles of [this.#children, this.#sockets]) {
      for (const handle of handles) if (!handle.hasRef?.()) handles.delete(handle);
    }
    this.#hold();
  }
}
