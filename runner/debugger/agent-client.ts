import { createInterface } from "node:readline";
import type { Duplex } from "node:stream";
import type { Notification, Reply, Requests } from "../../components/debug_agent/protocol.ts";
import { UserError } from "../diagnostics/index.ts";

export type {
  BreakpointType,
  ModuleRecord,
  Notification,
  ProcessRecord,
  StepKind,
  Stop,
  StopMode,
} from "../../components/debug_agent/protocol.ts";

const GONE = "The realm has ended.";

/** The console's end of a debug agent's socket. */
export class AgentClient {
  readonly closed: Promise<void>;
  readonly #socket: Duplex;
  readonly #pending = new Map<number | null, (reply: Omit<Reply, "id">) => void>();
  #lastId = 0;

  constructor(socket: Duplex, onNotification: (notification: Notification) => void) {
    this.#socket = socket;
    createInterface({ input: socket }).on("line", (line) => {
      const message = JSON.parse(line) as Notification | Reply;
      if ("event" in message) return onNotification(message);
      this.#pending.get(message.id)?.(message);
      this.#pending.delete(message.id);
    });
    this.closed = new Promise<void>((resolve) => socket.once("close", resolve)).then(() => {
      for (const settle of this.#pending.values()) settle({ error: GONE });
    });
  }

  /** Rejects with `UserError` if the agent refuses, or has gone. */
  ask<Name extends keyof Requests>(method: Name, params: Requests[Name]["params"]): Promise<Requests[Name]["result"]> {
    return new Promise((resolve, reject) => {
      if (this.#socket.destroyed) return reject(new UserError(GONE));
      const id = ++this.#lastId;
      this.#pending.set(id, ({ result, error }) =>
        error === undefined ? resolve(result as Requests[Name]["result"]) : reject(new UserError(error)),
      );
      this.#socket.write(`${JSON.stringify({ id, method, params })}\n`);
    });
  }

  close(): void {
    this.#socket.destroy();
  }
}
