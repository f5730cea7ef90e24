import type net from "node:net";
import { host } from "../kernel/index.ts";
import { hostWorkOf, nextEvent, type Resource, TRAFFIC_MS, timeWaited } from "./host-work.ts";
import { currentScope, emitAs, type Scope, warn } from "./scope.ts";

/** Time waits this long for a peer outside the realm to answer. */
const REPLY_MS = 10_000;
/** And then this long for more, since nothing tells whether the answer is whole. */
const QUIET_MS = 250;

const connections = new WeakMap<object, Connection>();

interface Server {
  readonly scope: Scope;
  readonly clientPorts: Set<number | undefined>;
  hasRef(): boolean;
}

/** The servers that programs on this thread have open. */
export const servers = new Map<net.Server, Server>();

/** One TCP or Unix socket. */
export class Connection implements Resource {
  /** For a Unix socket, what it connected to. */
  path: unknown;
  readonly #socket: net.Socket;
  /** Whether its program connected it, and did not accept it. Only a client waits for replies. */
  readonly #isClient: boolean;
  readonly #requests = new Set<object>();
  #scope: Scope | undefined;
  #hasRef = true;
  #lastTraffic = timeWaited();
  #handshakes = 0;
  #awaitsReply = false;
  /** Set when a reply never came, so that a socket which only sends holds time back just once. */
  #isOneWay = false;
  #isPeerInRealm = false;
  /** How far the realm's clock was ahead of the host's at the last traffic, in milliseconds. */
  #lead: number | undefined;

  constructor(socket: net.Socket, scope: Scope, isClient: boolean) {
    this.#socket = socket;
    this.#isClient = isClient;
    this.#scope = scope;
    connections.set(socket, this);
    emitAs(socket, () => this.#scope);
    if (socket.connecting && "encrypted" in socket) this.awaitHandshake(socket, "secureConnect");
    socket.once("close", () => {
      connections.delete(socket);
      this.#moveTo(undefined);
    });
    hostWorkOf(scope).update(this);
    this.warnIfTimeJumped();
  }

  get name(): string {
    const { remoteAddress, remotePort } = this.#socket;
    return remotePort ? `a socket to ${remoteAddress}:${remotePort}` : "a socket";
  }

  note(call: "write" | "end" | "destroy" | "push" | "traffic" | "ref" | "unref"): void {
    if (call === "ref" || call === "unref") this.#hasRef = call === "ref";
    else this.#lastTraffic = timeWaited();
    if (call !== "unref") this.warnIfTimeJumped({ isAsking: !["push", "end", "destroy"].includes(call) });
    if (call === "push") this.#awaitsReply = this.#isOneWay = false;
    if (call === "write") this.#awaitsReply = !this.#isOneWay;
    // A pool that a package shares lends the socket to one program after another, or to the test.
    if (call === "ref" && this.#isClient) this.#moveTo(currentScope());
    if (this.#scope && !this.#scope.hasEnded) hostWorkOf(this.#scope).update(this);
  }

  /** Time waits for `event` even if the socket is unreferenced, as a pool leaves it until it is ready for use. */
  awaitHandshake(emitter: NodeJS.EventEmitter, event: string): void {
    this.#handshakes++;
    emitter.once(event, () => {
      this.#handshakes--;
      this.note("traffic");
    });
    this.note("traffic");
  }

  beginRequest(request: object): this {
    this.#requests.add(request);
    this.note("traffic");
    return this;
  }

  endRequest(request: object): void {
    this.#requests.delete(request);
    this.#awaitsReply = false;
  }

  state(): "paced" | "listening" | undefined {
    // Its `close` event is still to come.
    if (this.#socket.destroyed) return "paced";
    const quietFor = timeWaited() - this.#lastTraffic;
    const isOpening = this.#socket.connecting || (this.#handshakes > 0 && !this.#hasPeerInRealm());
    if (quietFor < (isOpening ? REPLY_MS : TRAFFIC_MS)) return "paced";
    if (!this.#hasRef) return undefined;
    // A peer in the realm may be waiting for a timer, so time must not wait for that peer.
    if (!this.#isClient || this.#hasPeerInRealm()) return "listening";
    if (quietFor >= REPLY_MS) this.#isOneWay ||= this.#awaitsReply;
    else if (this.#awaitsReply || this.#requests.size > 0) return "paced";
    return quietFor < QUIET_MS ? "paced" : "listening";
  }

  release(): Promise<unknown> {
    const socket = this.#socket.on("error", () => {});
    return nextEvent(socket.destroy(), "close");
  }

  /** A server that speaks after a jump, or a client that gives up after one, was probably being waited for. */
  warnIfTimeJumped({ isAsking = false } = {}): void {
    const scope = this.#scope;
    if (scope?.time !== "virtual" || scope.hasEnded || scope.isShuttingDown || !this.#isClient) return;
    const before = this.#lead ?? Number.POSITIVE_INFINITY;
    this.#lead = Number(scope.zx.monotonic()) / 1e6 - host.milliseconds();
    const jump = this.#lead - before;
    if (jump < QUIET_MS || isAsking || !this.#hasRef || this.#hasPeerInRealm()) return;
    warn(
      scope,
      `virtual time jumped ${(jump / 1000).toFixed(1)} s while ${this.name} was quiet, since nothing was asked of that ` +
        "server; if the program waits for it to speak unasked, use real or manual time",
    );
  }

  #moveTo(scope: Scope | undefined): void {
    if (this.#scope && this.#scope !== scope) hostWorkOf(this.#scope).remove(this);
    this.#scope = scope;
  }

  /** Whether a server of this realm, on this thread, accepted the connection. */
  #hasPeerInRealm(): boolean {
    const { localPort, remotePort } = this.#socket;
    const scheduler = this.#scope?.runner.scheduler;
    // A no is not kept, since the server may not have accepted the connection yet.
    this.#isPeerInRealm ||= [...servers].some(([server, { scope, clientPorts }]) => {
      const address = server.address();
      if (scope.runner.scheduler !== scheduler) return false;
      if (typeof address === "string") return address === this.path;
      return address?.port === remotePort && clientPorts.has(localPort);
    });
    return this.#isPeerInRealm;
  }
}

/** For a program that has failed, perhaps by a timeout. */
export function warnOfTimeJumps(scope: Scope): void {
  for (const resource of hostWorkOf.peek(scope)?.resources ?? [])
    if (resource instanceof Connection) resource.warnIfTimeJumped();
}

/** A TLS socket shares the connection of the socket beneath it. Only a private field leads there. */
export function connectionOf(socket: object | null | undefined): Connection | undefined {
  return socket ? (connections.get(socket) ?? connectionOf(Reflect.get(socket, "_parent"))) : undefined;
}
