// A program's servers and sockets. They close when it ends, and virtual time does not run ahead of their traffic.
import dgram from "node:dgram";
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import type { ClientRequest } from "node:http";
import net from "node:net";
import { type HoldKind, host } from "../../kernel/index.ts";
import { hostWorkOf, nextEvent, type Resource, watchRef } from "../host-work.ts";
import type { Call, Patcher } from "../patcher.ts";
import { currentScope, type Scope } from "../scope.ts";

/** After any traffic, time waits this long for more. */
const TRAFFIC_MS = 25;
/** It waits this long for a peer outside the realm to answer. */
const REPLY_MS = 10_000;
/** The realm is not idle until a connection to such a peer has been quiet for this long. */
const QUIET_MS = 250;

const connections = new WeakMap<object, Connection>();
const servers = new Map<net.Server, Scope>();
/** The HTTP requests of `fetch` and undici that are in progress. */
const requests = new WeakMap<object, Connection>();

export function patchSockets(patcher: Patcher): void {
  patcher.intercept(net.Server.prototype, "listen", listen);
  patcher.intercept(dgram.Socket.prototype, "bind", bindDatagram);
  patcher.intercept(net.Socket.prototype, "connect", connect);
  // Whoever makes these calls, they are traffic of the socket's user.
  for (const key of ["write", "end", "push", "ref", "unref"] as const) {
    patcher.wrap(net.Socket.prototype, key, {
      apply(target, socket: net.Socket, args) {
        connectionOf(socket, key)?.note(key);
        return Reflect.apply(target, socket, args);
      },
    });
  }
  for (const [name, listener] of Object.entries(HTTP_CHANNELS)) {
    subscribe(name, listener as () => void);
    patcher.onUndo(() => unsubscribe(name, listener as () => void));
  }
}

/** A response may come in parts, with long pauses. Only the HTTP client knows when it is whole. */
const HTTP_CHANNELS = {
  "undici:client:sendHeaders"({ request, socket }: { request: object; socket: net.Socket }): void {
    const connection = connections.get(socket);
    if (connection) requests.set(request, connection.beginRequest(request));
  },
  "undici:request:trailers": ({ request }: { request: object }) => requests.get(request)?.endRequest(request),
  "undici:request:error": ({ request }: { request: object }) => requests.get(request)?.endRequest(request),
  "http.client.response.finish"({ request }: { request: ClientRequest }): void {
    const connection = connections.get(request.socket as object)?.beginRequest(request);
    request.once("close", () => connection?.endRequest(request));
  },
};

/** One TCP or Unix socket. */
class Connection implements Resource {
  readonly #socket: net.Socket;
  /** Whether its program connected it, and did not accept it. Only a client waits for replies. */
  readonly #isClient: boolean;
  readonly #requests = new Set<object>();
  #scope: Scope | undefined;
  #hasRef = true;
  #lastTraffic = host.milliseconds();
  #awaitsReply = false;
  /** Set when a reply never came, so that a socket which only sends holds time back just once. */
  #isOneWay = false;
  #isPeerInRealm: boolean | undefined;

  constructor(socket: net.Socket, scope: Scope, isClient: boolean) {
    this.#socket = socket;
    this.#isClient = isClient;
    this.#scope = scope;
    connections.set(socket, this);
    socket.once("close", () => {
      connections.delete(socket);
      this.#moveTo(undefined);
    });
    hostWorkOf(scope).update(this);
  }

  get name(): string {
    const { remoteAddress, remotePort } = this.#socket;
    return remotePort ? `a socket to ${remoteAddress}:${remotePort}` : "a socket";
  }

  note(call: "write" | "end" | "push" | "ref" | "unref"): void {
    if (call === "ref" || call === "unref") this.#hasRef = call === "ref";
    else this.#lastTraffic = host.milliseconds();
    if (call === "push") this.#awaitsReply = this.#isOneWay = false;
    if (call === "write") this.#awaitsReply = !this.#isOneWay;
    // A pool that a package shares lends the socket to one program after another, or to the test.
    if (call === "ref" && this.#isClient) this.#moveTo(currentScope());
    if (this.#scope && !this.#scope.hasEnded) hostWorkOf(this.#scope).update(this);
  }

  beginRequest(request: object): this {
    this.#requests.add(request);
    return this;
  }

  endRequest(request: object): void {
    this.#requests.delete(request);
  }

  state(): HoldKind | "listening" | undefined {
    if (!this.#hasRef || this.#socket.destroyed) return undefined;
    const quietFor = host.milliseconds() - this.#lastTraffic;
    if (quietFor < TRAFFIC_MS || (this.#socket.connecting && quietFor < REPLY_MS)) return "paced";
    // A peer in the realm may be waiting for a timer, so time must not wait for that peer.
    if (!this.#isClient || this.#hasPeerInRealm()) return "listening";
    if (quietFor >= REPLY_MS) this.#isOneWay ||= this.#awaitsReply;
    else if (this.#awaitsReply || this.#requests.size > 0) return "paced";
    return quietFor < QUIET_MS ? "open" : "listening";
  }

  release(): Promise<unknown> {
    const socket = this.#socket.on("error", () => {});
    return nextEvent(socket.destroy(), "close");
  }

  #moveTo(scope: Scope | undefined): void {
    if (this.#scope && this.#scope !== scope) hostWorkOf(this.#scope).remove(this);
    this.#scope = scope;
  }

  /** Whether a server of this realm, on this thread, accepted the connection. */
  #hasPeerInRealm(): boolean {
    const { localPort, remotePort } = this.#socket;
    const scheduler = this.#scope?.runner.scheduler;
    this.#isPeerInRealm ??= [...servers].some(([server, { runner }]) => {
      const address = server.address();
      if (runner.scheduler !== scheduler) return false;
      if (typeof address === "string") return address === paths.get(this.#socket);
      return address?.port === remotePort && acceptedPorts.get(server)?.has(localPort);
    });
    return this.#isPeerInRealm;
  }
}

/** The path that each Unix socket connected to. */
const paths = new WeakMap<net.Socket, unknown>();
/** The ports of each server's clients. */
const acceptedPorts = new WeakMap<net.Server, Set<number | undefined>>();

function connectionOf(socket: net.Socket, call: string): Connection | undefined {
  const known = connections.get(socket);
  if (known || call !== "ref" || !socket.remotePort) return known;
  // The test opened it, and a pool now lends it to a program.
  const scope = currentScope();
  return scope && !scope.hasEnded ? new Connection(socket, scope, true) : undefined;
}

function connect(scope: Scope, args: unknown[], { self: socket, proceed }: Call<net.Socket>): unknown {
  // It neither connects nor fails, since a program that retries would do so for ever.
  if (scope.hasEnded) return socket;
  proceed();
  // `net.connect` passes its arguments on as one array.
  const [target] = args.flat() as [string | { path?: string }];
  paths.set(socket, typeof target === "object" ? target.path : target);
  if (!connections.has(socket)) new Connection(socket, scope, true);
  return socket;
}

function listen(scope: Scope, _: unknown[], { self: server, proceed }: Call<net.Server>): unknown {
  if (scope.hasEnded) return server;
  proceed();
  if (servers.has(server)) return server;
  const work = hostWorkOf(scope);
  const ports = new Set<number | undefined>();
  const hasRef = watchRef(server, () => work.update(resource));
  const resource: Resource = {
    name: "a client of its server",
    state: () => (server.listening && hasRef() ? "listening" : undefined),
    release() {
      servers.delete(server);
      return server.listening ? nextEvent(server.close(), "close") : undefined;
    },
  };
  const onConnection = (socket: net.Socket): void => {
    const { remotePort } = socket;
    ports.add(remotePort);
    socket.once("close", () => ports.delete(remotePort));
    new Connection(socket, scope, false);
  };
  servers.set(server, scope);
  acceptedPorts.set(server, ports);
  server.prependListener("connection", onConnection);
  server.once("close", () => {
    server.off("connection", onConnection);
    servers.delete(server);
    work.remove(resource);
  });
  work.update(resource);
  return server;
}

function bindDatagram(scope: Scope, _: unknown[], { self: socket, proceed }: Call<dgram.Socket>): unknown {
  if (scope.hasEnded) return socket;
  proceed();
  const work = hostWorkOf(scope);
  let lastSend = host.milliseconds();
  const hasRef = watchRef(socket, () => work.update(resource));
  const resource: Resource = {
    name: "a datagram",
    state: () => (!hasRef() ? undefined : host.milliseconds() - lastSend < TRAFFIC_MS ? "paced" : "listening"),
    release: () => nextEvent(socket.close(), "close"),
  };
  const send = (...args: unknown[]): unknown => {
    lastSend = host.milliseconds();
    if (!scope.hasEnded) work.update(resource);
    return Reflect.apply(dgram.Socket.prototype.send, socket, args);
  };
  Object.defineProperty(socket, "send", { value: send, configurable: true, writable: true });
  const close = (...args: unknown[]): unknown => {
    work.remove(resource);
    return Reflect.apply(dgram.Socket.prototype.close, socket, args);
  };
  Object.defineProperty(socket, "close", { value: close, configurable: true, writable: true });
  work.update(resource);
  return socket;
}
