import { Session } from "node:inspector";
import type { Worker } from "node:worker_threads";
import { runAsHost } from "../../host/scope.ts";
import { host, type InspectorEvent, Status, ZxError } from "../../kernel/index.ts";

interface Command {
  readonly id: number;
  readonly method: string;
  readonly params: object;
}

interface Reply {
  readonly id: number;
  readonly result?: unknown;
  readonly error?: { readonly message: string };
}

const POLL_TIMEOUT_MS = 1000;
const POLL_MS = 2;
/** A worker's `threadId` once it has gone. */
const EXITED = -1;

/** A Chrome DevTools Protocol session with one worker, by way of the main thread's `NodeWorker` domain. */
export class WorkerSession {
  readonly #worker: Worker;
  readonly #main = new Session();
  readonly #onEvent: (event: InspectorEvent) => void;
  readonly #pending = new Map<number, PendingCall>();
  readonly #unsent: Command[] = [];
  /** An evaluation that has neither ended nor paused. If a command reaches it then and it pauses, Node reads no other. */
  #evaluating: number | undefined;
  #sessionId: string | undefined;
  #lastId = 0;
  #failure: ZxError | undefined;

  /** `name` is the worker's, and no other's. */
  constructor(worker: Worker, name: string, onEvent: (event: InspectorEvent) => void) {
    this.#worker = worker;
    this.#onEvent = onEvent;
    const main = this.#main;
    main.connect();
    // The inspector calls back in the middle of whatever this thread is doing.
    const later = (task: () => void): void => void runAsHost(() => host.setImmediate(task));
    main.on("NodeWorker.attachedToWorker", ({ params: { sessionId, workerInfo } }) => {
      if (workerInfo.title.endsWith(name)) later(() => this.#onAttached(sessionId));
      else later(() => this.#failure ?? main.post("NodeWorker.detach", { sessionId }));
    });
    main.on("NodeWorker.receivedMessageFromWorker", ({ params }) => later(() => this.#receive(params.message)));
    main.post("NodeWorker.enable", { waitForDebuggerOnStart: false }, (error) => {
      if (error) this.#fail(new ZxError(Status.NOT_SUPPORTED, "workers can be inspected only from the main thread"));
    });
    open.add(this);
    if (worker.threadId === EXITED) this.#close();
    else worker.once("exit", () => this.#close());
    if (!process.listeners("exit").includes(resumeAll)) process.on("exit", resumeAll);
  }

  post<T = unknown>(method: string, params: object = {}): Promise<T> {
    if (this.#failure) return Promise.reject(this.#failure);
    const id = ++this.#lastId;
    this.#send({ id, method, params });
    // A reply that is due does not keep the host alive, but its worker does.
    this.#worker.ref();
    return new Promise<T>((resolve, reject) => void this.#pending.set(id, { resolve, reject }));
  }

  /** As `post`, for when neither the reply nor a failure matters. */
  tell(method: string, params: object = {}): void {
    if (!this.#failure) this.#send({ id: 0, method, params });
  }

  /**
   * Terminates the worker, and only then lets it out of any pause, so that it runs no more of the program.
   * V8 aborts the host if a worker is terminated while the inspector has interrupted its `Atomics.wait`, so calls in flight
   * are given time to end first, and it is let run for as long as `mustRunOn`.
   */
  async endWorker(mustRunOn: () => boolean): Promise<void> {
    await pollUntil(() => {
      if (this.#worker.threadId === EXITED) return true;
      if (!mustRunOn()) return this.#pending.size === 0;
      if (this.#unsent.length === 0) this.tell("Debugger.disable");
      return false;
    });
    // Node aborts the host if a message, or a disconnection, closely follows the one that lets a worker go to its end.
    this.#fail(ended());
    // The first `terminate` may end only an endless evaluation, and not the worker.
    while (this.#worker.threadId !== EXITED) {
      void this.#worker.terminate();
      this.#transmit({ id: 0, method: "Debugger.disable", params: {} });
      await pollUntil(() => this.#worker.threadId === EXITED);
    }
  }

  #close(): void {
    if (!open.delete(this)) return;
    this.#fail(ended());
    this.#main.disconnect();
  }

  #onAttached(sessionId: string): void {
    this.#sessionId = sessionId;
    this.#flush();
  }

  #send(command: Command): void {
    this.#unsent.push(command);
    this.#flush();
  }

  #flush(): void {
    while (this.#sessionId !== undefined && this.#evaluating === undefined && !this.#failure) {
      const command = this.#unsent.shift();
      if (!command) return;
      if (command.method === "Runtime.evaluate") this.#evaluating = command.id;
      this.#transmit(command);
    }
  }

  #transmit(command: Command): void {
    const sessionId = this.#sessionId;
    if (sessionId) this.#main.post("NodeWorker.sendMessageToWorker", { sessionId, message: forWorker(command) });
  }

  #receive(text: string): void {
    if (this.#failure) return;
    const message = JSON.parse(text) as Reply | InspectorEvent;
    if ("method" in message ? message.method === "Debugger.paused" : message.id === this.#evaluating) {
      this.#evaluating = undefined;
      this.#flush();
    }
    if ("method" in message) return this.#onEvent(message);
    const call = this.#pending.get(message.id);
    if (this.#pending.delete(message.id) && this.#pending.size === 0) this.#worker.unref();
    if (message.error) call?.reject(new ZxError(Status.INVALID_ARGS, message.error.message));
    else call?.resolve(message.result);
  }

  #fail(failure: ZxError): void {
    this.#failure ??= failure;
    for (const { reject } of this.#pending.values()) reject(failure);
    this.#pending.clear();
  }
}

/** A command as JSON. Node garbles all but ASCII on the way to a worker. */
export function forWorker(command: object): string {
  return JSON.stringify(command).replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

function ended(): ZxError {
  return new ZxError(Status.BAD_STATE, "the process has ended");
}

interface PendingCall {
  resolve(result: unknown): void;
  reject(error: ZxError): void;
}

/** Resolves when `condition` holds, or at the timeout. */
async function pollUntil(condition: () => boolean): Promise<void> {
  for (let waited = 0; waited < POLL_TIMEOUT_MS && !condition(); waited += POLL_MS)
    await new Promise((resolve) => host.setTimeout(resolve, POLL_MS));
}

const open = new Set<WorkerSession>();

/** Node cannot exit while a worker is paused. */
function resumeAll(): void {
  for (const session of open) session.tell("Debugger.disable");
}
