import type { Duplex } from "node:stream";
import type { Notification, Reply, Requests } from "../../../../components/debug_agent/protocol.ts";
import { UserError } from "../../../source/index.ts";

export type {
  BreakpointType,
  ModuleRecord,
  Notification,
  ProcessRecord,
  StepKind,
  Stop,
  StopMode,
} from "../../../../components/debug_agent/protocol.ts";

const GONE = "The realm has ended.";

/** The console's end of a debug agent's socket. */
export class AgentClient {
  readonly closed: Promise<void>;
  readonly #socket: Duplex;
  readonly #pending = new Map<number | null, (reply: Omit<Reply, "id">) => void>();
  #lastId = 0;

  constructor(socket: Duplex, onNotification: (notification: Notification) => void) {
    this.#socket = socket;
    // Not `readline`, which in Node 24 also ends a line at U+2028, as JSON does not.
    let rest = "";
    socket.setEncoding("utf8").on("data", (text: string) => {
      const lines = (rest + text).split("\n");
      rest = lines.pop() ?? "";
      for (const message of lines.map((line) => JSON.parse(line) as Notification | Reply))
        "event" in message ? onNotification(message) : this.#onReply(message);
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

  #onReply(reply: Reply): void {
    this.#pending.get(reply.id)?.(reply);
    this.#pending.delete(reply.id);
  }
}
