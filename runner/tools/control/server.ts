import { createServer, type Server, type Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import type { Realm } from "../../realm/index.ts";
import { UserError } from "../../source/index.ts";
import { type Identity, type Listing, register } from "./listing.ts";
import { type Answer, linesOf, MAX_REQUEST_BYTES, type RequestMessage, toLine } from "./protocol.ts";
import type { RunningRealm } from "./registry.ts";
import { answer } from "./requests/index.ts";
import type { Context } from "./requests/request.ts";

/** The process that runs the realm. */
export interface Owner {
  /** Undefined between two runs of a watched realm. */
  current(): Realm | undefined;
  /** Asks it to shut the realm down, and then to close the server. */
  end(): void;
}

const REQUEST_TIMEOUT_MS = 10_000;
const LAST_ANSWERS_MS = 1000;

/** Answers commands about a running realm. A bad client affects only itself. It does not keep the process alive. */
export class ControlServer {
  readonly #owner: Owner;
  readonly #server: Server;
  readonly #listing: Listing;
  readonly #connections = new Map<Socket, { readonly over: AbortController; readonly done: Promise<void> }>();

  /** Throws `UserError`. */
  static async open(identity: Identity, owner: Owner): Promise<ControlServer> {
    const server = createServer().unref();
    return new ControlServer(server, await register(server, identity), owner);
  }

  private constructor(server: Server, listing: Listing, owner: Owner) {
    this.#server = server;
    this.#listing = listing;
    this.#owner = owner;
    // Ignore errors such as running out of file descriptors while accepting a connection.
    server.on("error", () => {});
    server.on("connection", (socket) => {
      const over = new AbortController();
      socket
        .unref()
        .on("error", () => {})
        .once("close", () => over.abort());
      const done = this.#serve(socket, over.signal).finally(() => this.#connections.delete(socket));
      this.#connections.set(socket, { over, done });
    });
  }

  get realm(): RunningRealm {
    return this.#listing.realm;
  }

  /** Leaves the registry, and gives the answers under way a moment to be sent. */
  async close(): Promise<void> {
    this.#listing.remove();
    this.#server.close();
    const connections = [...this.#connections.values()];
    for (const { over } of connections) over.abort();
    const waited = new AbortController();
    await Promise.race([
      Promise.all(connections.map(({ done }) => done)),
      sleep(LAST_ANSWERS_MS, undefined, { signal: waited.signal }),
    ]);
    waited.abort();
    for (const socket of this.#connections.keys()) socket.destroy();
  }

  async #serve(socket: Socket, signal: AbortSignal): Promise<void> {
    // It resolves once the host has taken the bytes, so a client that does not read holds up only its own request.
    const send = (reply: Answer): Promise<void> => new Promise((sent) => socket.write(toLine(reply), () => sent()));
    try {
      const message = await readRequest(socket);
      if (message) {
        await send({ accepted: true });
        await send({
          result: (await this.#answer(message, { signal, input: socket, emit: (item) => send({ item }) })) ?? null,
        });
      }
    } catch (error) {
      await send(refusalOf(error));
    }
    socket.destroy();
  }

  #answer({ type, params }: RequestMessage, client: Pick<Context<unknown>, "signal" | "input" | "emit">): unknown {
    const owner = this.#owner;
    const context: Context<unknown> = {
      get realm() {
        const realm = owner.current();
        if (!realm) throw new UserError("the realm is not up: it is restarting, or waits for a file to be fixed");
        return realm;
      },
      ...client,
      endRealm: () => owner.end(),
    };
    return answer(type, params, context);
  }
}

/** Undefined if the client disconnects without a request, as a liveness check does. */
async function readRequest(socket: Socket): Promise<RequestMessage | undefined> {
  socket.setTimeout(REQUEST_TIMEOUT_MS, () => socket.destroy());
  try {
    for await (const line of linesOf(socket, MAX_REQUEST_BYTES)) {
      const message = JSON.parse(line) as Partial<RequestMessage> | null;
      if (typeof message?.type !== "string") throw new Error('it has no "type"');
      return { type: message.type, params: message.params ?? {} };
    }
    return undefined;
  } catch (error) {
    throw new UserError(`the request cannot be read: ${(error as Error).message}`);
  } finally {
    // Keep reading and dropping input, or the socket would not report a disconnect.
    socket.setTimeout(0).resume();
  }
}

function refusalOf(error: unknown): Answer {
  if (error instanceof UserError) return { error: error.message, diagnostics: error.diagnostics };
  return { error: `the realm failed to answer, which is a fault of realm-runner: ${(error as Error).stack}` };
}
