import { Queue, Status } from "../../kernel/index.ts";
import type { ServerEnd } from "../v1.ts";
import type { Protocol } from "../wire/index.ts";
import { closeAll, facadeOf } from "./binding.ts";
import type { MethodEntry } from "./methods.ts";
import { type Dispatch, Server } from "./server.ts";
import type { Connection, Implementation, TaggedRequest } from "./types.ts";

type Handler = (request: unknown) => unknown;

/** Serves one connection until either side closes it. An error that a handler does not catch is the program's crash. */
export function serve<P extends Protocol>(
  protocol: P,
  end: ServerEnd<NoInfer<P>>,
  implementation: Implementation<NoInfer<P>>,
): Connection<P> {
  const server = new Server(protocol, end);
  const connection = connectionOf<P>(server);
  const handlers: unknown = typeof implementation === "function" ? implementation(connection) : implementation;
  if (typeof handlers !== "object" || handlers === null || handlers instanceof Promise) {
    throw new TypeError(
      `to serve ${protocol.name}, give an object of handlers, or a function that returns one at once`,
    );
  }
  const dispatch: Dispatch = (method, payload, txid, handles) => {
    const handler = handlerOf(handlers, method);
    if (!handler) {
      closeAll(handles);
      return server.abort(Status.NOT_SUPPORTED, `the server has no handler "${method.key}" for ${method.label}`);
    }
    const reply = handler.call(handlers, payload);
    if (method.kind !== "twoway") return;
    // No rejection handler, so that a rejection is unhandled: it is the program's own uncaught error.
    if (isThenable(reply)) void Promise.resolve(reply).then((settled) => server.reply(method, txid, settled));
    else server.reply(method, txid, reply);
  };
  server.start(dispatch, (method) => handlerOf(handlers, method) !== undefined);
  return connection;
}

export interface RequestStream<P> extends AsyncIterable<TaggedRequest<P>> {
  /** For sending events, and for closing. */
  readonly connection: Connection<P>;
}

/** A server as a stream of requests, which ends when the connection does. Leaving the loop closes the connection. */
export function requests<P extends Protocol>(protocol: P, end: ServerEnd<NoInfer<P>>): RequestStream<P> {
  const server = new Server(protocol, end);
  const unread = new Queue<{ request: unknown; discard: () => void }>();
  let wake = (): void => {};
  server.start((method, payload, txid, handles) => {
    const request = { method: method.key, fidlName: method.name, payload };
    const responder = method.kind === "twoway" && { responder: responderOf(server, method, txid) };
    unread.push({ request: { ...request, ...responder }, discard: () => closeAll(handles) });
    wake();
  });
  server.onClose(() => wake());

  return {
    connection: connectionOf(server),
    async *[Symbol.asyncIterator]() {
      try {
        while (unread.size > 0 || !server.closure) {
          const next = unread.shift();
          if (next) yield next.request as TaggedRequest<P>;
          else
            await new Promise<void>((resolve) => {
              wake = resolve;
            });
        }
      } finally {
        for (const { discard } of unread.drain()) discard();
        server.closeWith(undefined);
      }
    },
  };
}

function responderOf(server: Server, method: MethodEntry, txid: number): { send(reply: unknown): void } {
  let hasReplied = false;
  return {
    send(reply) {
      if (hasReplied) throw new TypeError(`this call of ${method.label} has already been answered`);
      hasReplied = true;
      server.reply(method, txid, reply);
    },
  };
}

function connectionOf<P>(server: Server): Connection<P> {
  const senders = server.methods.all
    .filter(({ kind }) => kind === "event")
    .map((method): [string, unknown] => [method.key, (payload: unknown) => server.sendEvent(method, payload)]);
  return facadeOf(server, () => server.closeWith(undefined), senders);
}

/** Handlers may be a class's methods, but never the ones that every object inherits. */
function handlerOf(handlers: object, { key, inherited }: MethodEntry): Handler | undefined {
  const handler = (handlers as Record<string, unknown>)[key];
  return typeof handler === "function" && handler !== inherited ? (handler as Handler) : undefined;
}

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === "function";
}
