// A response may come in parts, with long pauses. Only the HTTP client knows when it is whole, so it is asked.
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import type { ClientRequest } from "node:http";
import type { ClientHttp2Session, ClientHttp2Stream, Http2Session, Http2Stream } from "node:http2";
import type net from "node:net";
import type { Cancel } from "../../kernel/index.ts";
import { type Connection, connectionOf } from "../connection.ts";
import { afterCalls, hostWorkOf } from "../host-work.ts";
import type { Call, Patcher } from "../patcher.ts";
import { emitAs, type Scope } from "../scope.ts";
import { Timeout } from "../timeout.ts";

/** The requests of `fetch` and undici that are in progress. */
const requests = new WeakMap<object, Connection>();

const CHANNELS = {
  "undici:client:sendHeaders"({ request, socket }: { request: object; socket: net.Socket }): void {
    // It times all requests with one timer, which it does not refresh while an earlier request is still listed.
    Timeout.adopt("undici");
    const connection = connectionOf(socket);
    if (connection) requests.set(request, connection.beginRequest(request));
  },
  "undici:request:trailers": ({ request }: { request: object }) => requests.get(request)?.endRequest(request),
  "undici:request:error": ({ request }: { request: object }) => requests.get(request)?.endRequest(request),
  "http.client.response.finish"({ request }: { request: ClientRequest }): void {
    const connection = connectionOf(request.socket)?.beginRequest(request);
    request.once("close", () => connection?.endRequest(request));
  },
};

export function patchHttp(patcher: Patcher): void {
  for (const [name, listener] of Object.entries(CHANNELS)) {
    subscribe(name, listener as () => void);
    patcher.onUndo(() => unsubscribe(name, listener as () => void));
  }
}

export function patchHttp2(patcher: Patcher): void {
  patcher.intercept(process.getBuiltinModule("node:http2"), "connect", connectHttp2);
}

function connectHttp2(_scope: Scope, _: unknown[], { proceed }: Call): unknown {
  const session = proceed() as ClientHttp2Session;
  let socket: net.Socket | undefined;
  session.prependOnceListener("connect", (_, given: net.Socket) => {
    socket = given;
    connectionOf(socket)?.awaitHandshake(session, "remoteSettings");
  });
  afterCalls<ClientHttp2Stream>(session, "request", (stream) => {
    const begin = (): void => {
      const connection = connectionOf(socket)?.beginRequest(stream);
      stream.once("close", () => connection?.endRequest(stream));
    };
    if (socket) begin();
    else stream.once("ready", begin);
    watchStream(stream, () => connectionOf(socket)?.note("traffic"));
  });
  return session;
}

/** Only a server of HTTP/2 has this event. Returns how to stop. */
export function watchHttp2Server(scope: Scope, server: net.Server): Cancel {
  const onSession = (session: Http2Session): void => {
    emitAs(session, () => scope);
    session.prependListener("stream", (stream: Http2Stream) => {
      emitAs(stream, () => scope);
      watchStream(stream, () => hostWorkOf(scope).noteTraffic());
    });
  };
  server.prependListener("session", onSession);
  return () => server.off("session", onSession);
}

/** HTTP/2 reads and writes its socket in native code, so its traffic shows only on its streams. */
function watchStream(stream: Http2Stream, onTraffic: () => void): void {
  for (const method of ["push", "write", "end", "close", "respond"])
    if (method in stream) afterCalls(stream, method, onTraffic);
  onTraffic();
}
