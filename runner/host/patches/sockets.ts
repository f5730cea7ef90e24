// A program's servers and sockets. They close when it ends, and virtual time does not run ahead of their traffic.
import dgram from "node:dgram";
import net from "node:net";
import { Connection, connectionOf, servers } from "../connection.ts";
import { afterCalls, hostWorkOf, nextEvent, type Resource, watchRef } from "../host-work.ts";
import type { Call, Patcher } from "../patcher.ts";
import { currentScope, type Scope, warn } from "../scope.ts";
import { watchHttp2Server } from "./http.ts";

export function patchSockets(patcher: Patcher): void {
  patcher.intercept(net.Server.prototype, "listen", listen);
  patcher.intercept(dgram.Socket.prototype, "bind", bindDatagram);
  patcher.intercept(net.Socket.prototype, "connect", connect);
  // Whoever makes these calls, they are traffic of the socket's user.
  for (const key of ["write", "end", "destroy", "push", "ref", "unref"] as const) {
    patcher.wrap(net.Socket.prototype, key, {
      apply(target, socket: net.Socket, args) {
        (connectionOf(socket) ?? (key === "ref" ? borrow(socket) : undefined))?.note(key);
        return Reflect.apply(target, socket, args);
      },
    });
  }
}

/** The test opened the socket, and a pool now lends it to a program. */
function borrow(socket: net.Socket): Connection | undefined {
  const scope = currentScope();
  return scope && !scope.hasEnded && socket.remotePort ? new Connection(socket, scope, true) : undefined;
}

function connect(scope: Scope, args: unknown[], { self: socket, proceed }: Call<net.Socket>): unknown {
  // It neither connects nor fails, since a program that retries would do so for ever.
  if (scope.hasEnded) return socket;
  proceed();
  // `net.connect` passes its arguments on as one array.
  const [target] = args.flat() as [string | { path?: string }];
  const connection = connectionOf(socket) ?? new Connection(socket, scope, true);
  connection.path = typeof target === "object" ? target.path : target;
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
      if (!server.listening) return undefined;
      server.close();
      return nextEvent(server, "close");
    },
  };
  const onConnection = (socket: net.Socket): void => {
    const { remotePort } = socket;
    ports.add(remotePort);
    socket.once("close", () => ports.delete(remotePort));
    new Connection(socket, scope, false);
  };
  servers.set(server, { scope, clientPorts: ports, hasRef });
  const unwatch = watchHttp2Server(scope, server);
  server.prependListener("connection", onConnection);
  server.once("close", () => {
    server.off("connection", onConnection);
    unwatch();
    servers.delete(server);
    work.remove(resource);
  });
  work.update(resource);
  return server;
}

/** For a program that exits because its main function has returned. In Node, its server would have kept it running. */
export function warnOfOpenServer(scope: Scope): void {
  if (![...servers].some(([{ listening }, server]) => server.scope === scope && listening && server.hasRef())) return;
  warn(
    scope,
    "its main function has returned, so it exits and its server closes; " +
      'to keep serving, await the server\'s "close" event in the main function',
  );
}

function bindDatagram(scope: Scope, _: unknown[], { self: socket, proceed }: Call<dgram.Socket>): unknown {
  if (scope.hasEnded) return socket;
  proceed();
  const work = hostWorkOf(scope);
  const hasRef = watchRef(socket, () => work.update(resource));
  const resource: Resource = {
    name: "a datagram",
    state: () => (hasRef() ? "listening" : undefined),
    release: () => nextEvent(socket.close(), "close"),
  };
  afterCalls(socket, "send", () => work.noteTraffic());
  afterCalls(socket, "close", () => work.remove(resource));
  work.update(resource);
  work.noteTraffic();
  return socket;
}
