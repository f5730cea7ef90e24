import { type NodeWorker, Session } from "node:inspector";
import type { WebSocket } from "ws";
import { host } from "../../../kernel/index.ts";
import { forWorker } from "../../../program/index.ts";

/** A message of the Chrome DevTools Protocol. One with a `sessionId` is to or from a worker. */
interface Message {
  readonly id?: number | undefined;
  readonly method?: string;
  readonly params?: Record<string, unknown> | undefined;
  readonly sessionId?: string;
}

/** Our own commands' `id`, which no client uses. */
const OURS = -1;
const FAILED = -32000;
/** Node's title for a worker, around the moniker in our name for it. */
const TITLE = /^\[worker \d+\] (.*) \([\da-f-]{36}\)$/;
/** For the window that the "inspect" link of chrome://inspect opens. */
const NO_WORKERS =
  'This window cannot show workers, and each program is one. Use "Open dedicated DevTools for Node" in chrome://inspect.';

/**
 * Connects one client to this thread's inspector. An editor finds the workers through Node's `NodeWorker` domain.
 * Chrome knows only the `Target` domain, so for Chrome the relay translates between the two.
 */
export class Relay {
  readonly #socket: WebSocket;
  readonly #onReady: () => void;
  readonly #main = new Session();
  /** Each worker's title, by the id of its session. */
  readonly #workers = new Map<string, string>();
  /** The domain through which the client asked for the workers. */
  #domain: "Target" | "NodeWorker" | undefined;
  #isClosed = false;

  constructor(socket: WebSocket, onReady: () => void) {
    this.#socket = socket;
    this.#onReady = onReady;
    this.#main.connect();
    // The inspector calls back in the middle of whatever this thread is doing.
    this.#main.on("inspectorNotification", (event) => {
      if (event.method === "NodeWorker.attachedToWorker") {
        const { sessionId, workerInfo } = event.params as NodeWorker.AttachedToWorkerEventDataType;
        this.#workers.set(sessionId, workerInfo.title);
      }
      host.setImmediate(() => this.#onEvent(event as Message));
    });
    socket.on("close", () => this.close()).on("error", () => this.close());
    socket.on("message", (data) => {
      try {
        this.#onCommand(JSON.parse(String(data)) as Message);
      } catch (error) {
        this.#send({ error: { code: FAILED, message: (error as Error).message } });
      }
    });
  }

  detachFrom(name: string): void {
    for (const [sessionId, title] of this.#workers) {
      if (!title.endsWith(name)) continue;
      for (const method of ["Debugger.disable", "Runtime.runIfWaitingForDebugger"])
        this.#toWorker(sessionId, { id: OURS, method });
      // Node can abort the host if a message reaches a worker as it ends.
      this.#workers.delete(sessionId);
    }
  }

  /** Leaves no worker waiting for this client. */
  close(): void {
    if (this.#isClosed) return;
    for (const title of this.#workers.values()) this.detachFrom(title);
    this.#isClosed = true;
    this.#main.disconnect();
    this.#socket.terminate();
  }

  #onCommand({ sessionId, ...command }: Message): void {
    if (sessionId) return this.#toWorker(sessionId, command);
    const { id, method = "", params } = command;
    const reply = (error: Error | null, result: object = {}): void =>
      void host.setImmediate(() =>
        this.#send(error ? { id, error: { code: FAILED, message: error.message } } : { id, result }),
      );
    switch (method) {
      // Chrome's dedicated window for Node sends only `setDiscoverTargets`.
      case "Target.setDiscoverTargets":
      case "Target.setAutoAttach":
        if (this.#domain) return reply(null);
        this.#domain = "Target";
        return this.#main.post("NodeWorker.enable", { waitForDebuggerOnStart: true }, reply);
      case "NodeWorker.enable":
        this.#domain = "NodeWorker";
        return this.#main.post(method, params, reply);
      case "NodeWorker.sendMessageToWorker":
        this.#toWorker(String(params?.sessionId), JSON.parse(String(params?.message)) as Message);
        return reply(null);
      case "Runtime.runIfWaitingForDebugger":
        if (!this.#domain) this.#warn(NO_WORKERS);
        this.#onReady();
        return reply(null);
      // The kernel and this relay run on this thread, so nothing could resume it after a pause.
      case "Debugger.pause":
      case "Debugger.setSkipAllPauses":
        return reply(null);
      case "Debugger.enable":
        this.#main.post(method, params, reply);
        return this.#main.post("Debugger.setSkipAllPauses", { skip: true });
      default:
        return this.#main.post(method, params, reply);
    }
  }

  #onEvent(event: Message): void {
    const sessionId = String(event.params?.sessionId);
    if (event.method === "NodeWorker.detachedFromWorker") this.#workers.delete(sessionId);
    if (this.#domain !== "Target") return this.#send(event);
    switch (event.method) {
      case "NodeWorker.attachedToWorker": {
        const { workerInfo, waitingForDebugger } = event.params as object as NodeWorker.AttachedToWorkerEventDataType;
        const title = this.#monikerOf(sessionId);
        // Chrome names a target by the end of its URL.
        const url = `realm://program/${title}`;
        const targetInfo = { targetId: workerInfo.workerId, type: "node_worker", title, url, attached: true };
        return this.#send({ method: "Target.attachedToTarget", params: { sessionId, targetInfo, waitingForDebugger } });
      }
      case "NodeWorker.detachedFromWorker":
        return this.#send({ method: "Target.detachedFromTarget", params: { sessionId } });
      case "NodeWorker.receivedMessageFromWorker":
        return this.#fromWorker(sessionId, JSON.parse(String(event.params?.message)) as Message);
      default:
        return this.#send(event);
    }
  }

  #fromWorker(sessionId: string, message: Message): void {
    if (message.method === "Runtime.executionContextCreated")
      Object.assign(message.params?.context ?? {}, { name: this.#monikerOf(sessionId) });
    // Node pauses a worker that has waited for its debugger, at the first line of our runtime.
    if (message.method === "Debugger.paused" && message.params?.reason === "Break on start")
      this.#toWorker(sessionId, { id: OURS, method: "Debugger.resume" });
    else if (message.id !== OURS) this.#send({ ...message, sessionId });
  }

  #monikerOf(sessionId: string): string | undefined {
    return this.#workers.get(sessionId)?.replace(TITLE, "$1");
  }

  #warn(value: string): void {
    const params = { type: "warning", args: [{ type: "string", value }], executionContextId: 1, timestamp: Date.now() };
    host.setImmediate(() => this.#send({ method: "Runtime.consoleAPICalled", params }));
  }

  #toWorker(sessionId: string, command: Message): void {
    if (this.#workers.has(sessionId))
      this.#main.post("NodeWorker.sendMessageToWorker", { sessionId, message: forWorker(command) });
  }

  #send(message: object): void {
    if (!this.#isClosed) this.#socket.send(JSON.stringify(message));
  }
}
