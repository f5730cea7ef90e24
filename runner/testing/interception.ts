import { inspect } from "node:util";
import { observeMessage, type Protocol, refuse } from "../fidl/bindings/index.ts";
import { type Channel, type Handle, Queue, type Zx } from "../kernel/index.ts";
import type { RoutedConnection } from "../manager/index.ts";
import type { Realm } from "../realm/index.ts";

/** A call or an event that was seen on an intercepted route. A handle in it is shown as `{type, rights}`. */
export interface RecordedCall {
  /** The moniker of the connection's client, or `test`. */
  readonly client: string;
  /** As in TypeScript: `echoString`. */
  readonly method: string;
  readonly kind: "twoway" | "oneway" | "event";
  /** When it was sent, in monotonic nanoseconds. */
  readonly time: bigint;
  /** Absent for an event. */
  readonly request?: unknown;
  /** The reply once it has been sent, or an event's payload. */
  response?: unknown;
  /** What the call rejects with, if the reply was an error. */
  error?: Error;
}

/** The two channels that one connection is split into. */
interface Splice {
  readonly toClient: Channel;
  readonly toServer: Channel;
}

/** A message or a close that has not been delivered yet. */
interface InFlight {
  readonly due: bigint;
  readonly handles: readonly Handle[];
  pass(): void;
}

/** Relays the messages of a route's open and future connections. It never reorders them. */
export class Interception {
  /** Every call and event since it was set up, decoded. */
  readonly calls: RecordedCall[] = [];
  readonly #protocol: Protocol;
  readonly #realm: Realm;
  readonly #zx: Zx;
  readonly #splices = new Set<Splice>();
  readonly #inFlight = new Queue<InFlight>();
  #delay = 0n;
  #isHeld = false;
  #cancelWake: (() => void) | undefined;

  /** @internal */
  constructor(realm: Realm, protocol: Protocol, matches: (connection: RoutedConnection) => boolean) {
    this.#protocol = protocol;
    this.#realm = realm;
    this.#zx = realm.kernel.startHostProcess("the test's interception", { ignoresQueueLimits: true });
    const intercept = (connection: RoutedConnection): void => {
      if (matches(connection) && connection.server.peer) this.#splice(connection);
    };
    realm.connections.open().forEach(intercept);
    realm.connections.subscribe(intercept);
  }

  /** How many of the route's connections are open. */
  get connectionCount(): number {
    return this.#splices.size;
  }

  /** Holds every message, in both directions, until `release`. */
  hold(): this {
    this.#isHeld = true;
    return this;
  }

  release(): this {
    this.#isHeld = false;
    this.#passDue();
    return this;
  }

  /** Makes each message from now on take this many nanoseconds, in each direction. */
  delay(duration: bigint): this {
    this.#zx.deadlineAfter(duration);
    this.#delay = duration;
    return this;
  }

  /** Closes the connections that are open, dropping undelivered messages. Clients get `epitaph` if there is one. */
  close(epitaph?: number): this {
    if (epitaph !== undefined && !Number.isInteger(epitaph))
      throw new TypeError(`an epitaph is a number, such as Status.UNAVAILABLE, not ${inspect(epitaph)}`);
    const reason = "the test closed the connection";
    for (const { handles } of this.#inFlight.drain()) for (const handle of handles) handle.close(reason);
    for (const { toClient, toServer } of this.#splices) {
      if (epitaph !== undefined) refuse(toClient, epitaph, reason);
      toClient.close(reason);
      toServer.close(reason);
    }
    this.#splices.clear();
    return this;
  }

  #splice({ user, server }: RoutedConnection): void {
    const [toClient, toServer] = this.#realm.kernel.splice(server, this.#zx);
    const splice = { toClient, toServer };
    const record = this.#recorder(user?.moniker ?? "test");
    this.#splices.add(splice);
    for (const [sender, from, to] of [
      ["client", toClient, toServer],
      ["server", toServer, toClient],
    ] as const) {
      from.listen({
        onMessage: (bytes, handles) => {
          record(sender, bytes, handles);
          this.#enqueue(handles, () =>
            to.isValid ? to.send(bytes, handles) : handles.forEach((handle) => void handle.close()),
          );
        },
        onPeerClosed: (reason) =>
          this.#enqueue([], () => {
            this.#splices.delete(splice);
            from.close();
            to.close(reason);
          }),
      });
    }
  }

  #recorder(client: string): (sender: "client" | "server", bytes: Uint8Array, handles: readonly Handle[]) => void {
    const unanswered = new Map<number, RecordedCall>();
    return (sender, bytes, handles) => {
      const message = observeMessage(this.#protocol, sender, bytes, handles);
      const time = this.#zx.monotonic();
      if (message.type === "request") {
        const call: RecordedCall = {
          client,
          method: message.method,
          kind: message.twoWay ? "twoway" : "oneway",
          time,
          request: message.payload,
        };
        this.calls.push(call);
        if (message.twoWay) unanswered.set(message.txid, call);
      } else if (message.type === "event") {
        this.calls.push({ client, method: message.method, kind: "event", time, response: message.payload });
      } else if (message.type === "reply") {
        Object.assign(
          unanswered.get(message.txid) ?? {},
          message.error ? { error: message.error } : { response: message.payload },
        );
        unanswered.delete(message.txid);
      }
    };
  }

  #enqueue(handles: readonly Handle[], pass: () => void): void {
    this.#inFlight.push({ due: this.#zx.deadlineAfter(this.#delay), handles, pass });
    this.#passDue();
  }

  #passDue(): void {
    this.#cancelWake?.();
    for (let next = this.#inFlight.peek(); next && !this.#isHeld; next = this.#inFlight.peek()) {
      if (next.due > this.#zx.monotonic()) {
        this.#cancelWake = this.#zx.caller.sys.sleepUntil(next.due, false, () => this.#passDue());
        return;
      }
      this.#inFlight.shift()?.pass();
    }
  }
}
