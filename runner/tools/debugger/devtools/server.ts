import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { WebSocketServer } from "ws";
import type { DevTools } from "../../../program/index.ts";
import { UserError } from "../../../source/index.ts";
import { protocolDescription } from "./protocol-description.ts";
import { Relay } from "./relay.ts";

/** Whoever reaches the inspector can run any code, so it is never offered to another machine. */
const LOOPBACK = "127.0.0.1";
/** A web page can point its own name at the loopback address, but its requests still carry that name. */
const LOCAL_HOST = /^(localhost|127\.0\.0\.1|\[::1\])(:\d+)?$/i;
/** Unlike the page that Node names, this one shows workers. */
const FRONT_END = "devtools://devtools/bundled/inspector.html?v8only=true&ws=";

/** Stands in for Node's inspector server, through which Chrome cannot see a worker. It keeps no process alive. */
export class DevToolsServer implements DevTools {
  readonly #title: string;
  /** Secret: a client can learn it only from `/json`. */
  readonly #id = randomUUID();
  readonly #http = createServer((request, response) => this.#describe(request, response)).unref();
  readonly #relays = new Set<Relay>();
  #onReady = (): void => {};

  /** Throws `UserError`. */
  static async open(port: number, title: string): Promise<DevToolsServer> {
    const server = new DevToolsServer(title);
    await once(server.#http.listen(port, LOOPBACK), "listening").catch(() => {
      throw new UserError(`cannot listen on ${LOOPBACK}:${port}; choose another port with --inspect-port`);
    });
    // Node cannot exit while a worker is paused.
    process.once("exit", server.close);
    return server;
  }

  private constructor(title: string) {
    this.#title = title;
    const sockets = new WebSocketServer({ noServer: true, path: `/${this.#id}` });
    this.#http.on("connection", (socket) => socket.unref());
    this.#http.on("upgrade", (request, stream, head) => {
      if (!isLocal(request)) return void stream.destroy();
      sockets.handleUpgrade(request, stream, head, (socket) => {
        const relay = new Relay(socket, () => this.#onReady());
        this.#relays.add(relay);
        socket.once("close", () => this.#relays.delete(relay));
      });
    });
  }

  get hasClients(): boolean {
    return this.#relays.size > 0;
  }

  detachFrom(workerName: string): void {
    for (const relay of this.#relays) relay.detachFrom(workerName);
  }

  get url(): string {
    return `ws://${this.#address}`;
  }

  /** What to open in Chrome. */
  get frontEndUrl(): string {
    return FRONT_END + this.#address;
  }

  get #address(): string {
    return `${LOOPBACK}:${(this.#http.address() as AddressInfo).port}/${this.#id}`;
  }

  /** Resolves when a client has attached and has said that it is ready. Until then, the process does stay alive. */
  async awaitClient(): Promise<void> {
    this.#http.ref();
    await new Promise<void>((resolve) => {
      this.#onReady = resolve;
    });
    this.#http.unref();
  }

  readonly close = (): void => {
    process.off("exit", this.close);
    for (const relay of this.#relays) relay.close();
    this.#http.close().closeAllConnections();
  };

  /** The pages by which clients find a target. */
  #describe(request: IncomingMessage, response: ServerResponse): void {
    if (!isLocal(request)) return void response.writeHead(400).end();
    const address = `${request.headers.host}/${this.#id}`;
    const target = {
      id: this.#id,
      type: "node",
      title: this.#title,
      description: "realm-runner",
      url: "file://",
      webSocketDebuggerUrl: `ws://${address}`,
      devtoolsFrontendUrl: FRONT_END + address,
    };
    const version = { Browser: `node.js/${process.version}`, "Protocol-Version": "1.1" };
    const [, isJson, page] = /^(\/json)(?:\/(list|version|protocol))?\/?(?:\?|$)/.exec(request.url ?? "") ?? [];
    if (!isJson) return void response.writeHead(404).end();
    const send = (json: string): void =>
      void response.writeHead(200, { "Content-Type": "application/json; charset=UTF-8" }).end(json);
    if (page === "protocol") protocolDescription().then(send, () => response.writeHead(500).end());
    else send(JSON.stringify(page === "version" ? version : [target]));
  }
}

function isLocal({ headers }: IncomingMessage): boolean {
  return LOCAL_HOST.test(headers.host ?? "");
}
