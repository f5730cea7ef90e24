import { Status, type Zx, ZxError } from "../../kernel/index.ts";
import type { ClientEnd, ServerEnd } from "../v1.ts";
import type { Protocol } from "../wire/index.ts";
import { bindingOf, facadeOf } from "./binding.ts";
import { Client } from "./client.ts";
import { SyncClient } from "./sync-client.ts";
import type {
  Bound,
  Endpoints,
  EventHandlers,
  EventName,
  EventPayload,
  ProxyOf,
  SyncProxyOf,
  TaggedEvent,
} from "./types.ts";

/** Both ends of a new connection as values, to send in messages or to bind. */
export function createEnds<P extends Protocol>(zx: Zx, _protocol: P): { client: ClientEnd<P>; server: ServerEnd<P> } {
  const [client, server] = zx.createChannel();
  return { client, server };
}

export function createEndpoints<P extends Protocol>(zx: Zx, protocol: P): Endpoints<P> {
  const { client, server } = createEnds(zx, protocol);
  return { proxy: bind(protocol, client), server };
}

/** Makes a proxy, which then owns the client end. */
export function bind<P extends Protocol>(protocol: P, end: ClientEnd<NoInfer<P>>): ProxyOf<P> {
  return proxyOf(new Client(protocol, end));
}

/** As `bind`, for a proxy whose calls block. Only a program on a worker can have one. */
export function bindSync<P extends Protocol>(protocol: P, end: ClientEnd<NoInfer<P>>): SyncProxyOf<P> {
  return proxyOf(new SyncClient(protocol, end));
}

/** Blocks until a synchronous proxy's next event. Its events stay unread on the channel until this is called. */
export function nextEventSync<P extends Protocol>(
  proxy: Bound<P, "client">,
  { deadline }: { deadline?: bigint } = {},
): TaggedEvent<P> {
  return bindingOf(proxy, SyncClient, "a synchronous proxy").waitForEvent(deadline) as TaggedEvent<P>;
}

/** Gives back a proxy's client end, to send it elsewhere. The proxy is then closed. No call may be pending. */
export function unbind<P extends Protocol>(proxy: Bound<P, "client">): ClientEnd<P> {
  const client = clientOf(proxy);
  if (client.closure) throw client.closure;
  if (client.hasPendingCalls) throw new ZxError(Status.BAD_STATE, "a proxy cannot be unbound while it awaits a reply");
  client.end(new ZxError(Status.CANCELED, "the proxy was unbound"));
  return client.channel;
}

/**
 * The same connection, with calls that reject with `TIMED_OUT` at `deadline` (monotonic nanoseconds). A timeout leaves
 * the connection good, and the late reply is dropped.
 */
export function withDeadline<Facade extends Bound<unknown, "client">>(proxy: Facade, deadline: bigint): Facade {
  if (typeof deadline !== "bigint") throw new TypeError("a deadline is a bigint of nanoseconds: see zx.deadlineAfter");
  return proxyOf(clientOf(proxy), deadline);
}

/** The next event of this name, which may have arrived already. Rejects if the channel closes or the deadline passes. */
export async function nextEvent<P extends Protocol, Name extends EventName<P>>(
  proxy: Bound<P, "client">,
  name: Name,
  { deadline }: { deadline?: bigint } = {},
): Promise<EventPayload<P, Name>> {
  const client = listeningClientOf(proxy);
  const { payload } = await client.nextEvent(requireEvent(client, name), deadline);
  return payload as EventPayload<P, Name>;
}

/** Every event in order. It ends when the channel closes, and throws if that was with an epitaph other than `OK`. */
export async function* events<P extends Protocol>(proxy: Bound<P, "client">): AsyncGenerator<TaggedEvent<P>, void> {
  const client = listeningClientOf(proxy);
  const ORDINARY_ENDS: unknown[] = [Status.OK, Status.PEER_CLOSED, Status.CANCELED];
  try {
    for (;;) yield (await client.nextEvent(undefined)) as TaggedEvent<P>;
  } catch (error) {
    if (!ORDINARY_ENDS.includes(client.closure?.status)) throw error;
  }
}

/** Calls a handler for each event of its name, starting with any that have arrived already. */
export function onEvents<P extends Protocol>(proxy: Bound<P, "client">, handlers: EventHandlers<NoInfer<P>>): void {
  const client = listeningClientOf(proxy);
  const entries = Object.entries(handlers as Record<string, (payload: unknown) => unknown>);
  for (const [name] of entries) requireEvent(client, name);
  client.listen();
  client.events.setHandlers(entries);
}

export function closeClient(client: Client): void {
  client.close(ZxError.stackless(Status.CANCELED, "the proxy was closed"));
}

function proxyOf<Facade>(client: Client, deadline?: bigint): Facade {
  const methods = client.methods.all
    .filter(({ kind }) => kind !== "event")
    .map((method): [string, unknown] => [
      method.key,
      method.kind === "twoway"
        ? (request: unknown) => client.call(method, request, deadline)
        : (request: unknown) => client.notify(method, request),
    ]);
  return facadeOf(client, () => closeClient(client), methods);
}

function clientOf(proxy: object): Client {
  return bindingOf(proxy, Client, "a proxy");
}

function listeningClientOf(proxy: object): Client {
  const client = clientOf(proxy);
  if (client instanceof SyncClient) throw new TypeError("a synchronous proxy's events are read with nextEventSync");
  return client;
}

function requireEvent({ methods, protocol }: Client, name: PropertyKey): string {
  const known = methods.all.filter(({ kind }) => kind === "event").map(({ key }) => key);
  if (typeof name === "string" && known.includes(name)) return name;
  throw new TypeError(`${protocol.name} has no event "${String(name)}"; it has ${known.join(", ") || "none"}`);
}
