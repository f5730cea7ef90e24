// The types of proxies, handlers and connections, all derived from the method list in a protocol's generated type.
import type { ServerEnd } from "../v1.ts";
import type { EventOf, OneWay, OptionalHandler, Protocol, TwoWay } from "../wire/index.ts";
import type { Failure } from "./errors.ts";

export type MethodsOf<P> = P extends Protocol<infer Methods> ? Methods : never;

type Awaitable<T> = T | PromiseLike<T>;
type KeysLike<Methods, Shape> = {
  [Key in keyof Methods]: Methods[Key] extends Shape ? Key : never;
}[keyof Methods];
type Requests<P> = Omit<MethodsOf<P>, EventName<P>>;
type OptionalName<P> = KeysLike<Requests<P>, OptionalHandler>;
type ToHandle<P> = Omit<Requests<P>, OptionalName<P>> & Partial<Pick<Requests<P>, OptionalName<P>>>;
type Events<P> = Pick<MethodsOf<P>, EventName<P>>;

/** What a handler answers with: the response, or `fail(error)` if the method declares an error. */
export type Reply<Response, Error> = Response | ([Error] extends [never] ? never : Failure<Error>);

export type EventName<P> = KeysLike<MethodsOf<P>, { kind: "event" }>;
export type EventPayload<P, Name extends EventName<P>> =
  MethodsOf<P>[Name] extends EventOf<infer Payload> ? Payload : never;

/** Any event of `P`, tagged with its name. */
export type TaggedEvent<P> = { [Name in EventName<P>]: { name: Name; payload: EventPayload<P, Name> } }[EventName<P>];

/** Carries `P` for the helper functions to infer. No FIDL name can start with `$`. */
export interface Bound<P, Role> extends Disposable {
  readonly $protocol?: readonly [Role, P];
}

/**
 * The client of a connection. A two-way call rejects with `MethodError` for the method's declared error, and with
 * `ZxError` once the channel has closed. A one-way call to a server that has gone is dropped, as on Fuchsia.
 */
export type ProxyOf<P> = Bound<P, "client"> & {
  readonly [Key in keyof Requests<P>]: Requests<P>[Key] extends TwoWay<infer Request, infer Response, unknown>
    ? (request: Request) => Promise<Response>
    : Requests<P>[Key] extends OneWay<infer Request>
      ? (request: Request) => void
      : never;
};

/** A proxy whose two-way calls block, and return or throw what a `ProxyOf`'s would resolve or reject with. */
export type SyncProxyOf<P> = Bound<P, "client"> & {
  readonly [Key in keyof Requests<P>]: Requests<P>[Key] extends TwoWay<infer Request, infer Response, unknown>
    ? (request: Request) => Response
    : Requests<P>[Key] extends OneWay<infer Request>
      ? (request: Request) => void
      : never;
};

/** The server's side of one connection, with a function for each event. Events to a client that has gone are dropped. */
export type Connection<P> = Bound<P, "server"> & {
  readonly [Key in keyof Events<P>]: (payload: Events<P>[Key] extends EventOf<infer Payload> ? Payload : never) => void;
};

type Handler<Method> =
  Method extends TwoWay<infer Request, infer Response, infer Error>
    ? (request: Request) => Awaitable<Reply<Response, Error>>
    : Method extends OneWay<infer Request>
      ? (request: Request) => unknown
      : never;

/** Requests reach their handlers in order. A handler that returns a promise does not hold up the next. */
export type Handlers<P> = { [Key in keyof ToHandle<P>]: Handler<ToHandle<P>[Key]> };

/** Handlers that all connections share, or a function that makes them for each. */
export type Implementation<P> = Handlers<P> | ((connection: Connection<P>) => Handlers<P>);

export type EventHandlers<P> = { [Name in EventName<P>]?: (payload: EventPayload<P, Name>) => unknown };

export interface Responder<Response, Error> {
  /** Once only. */
  send(reply: Reply<Response, Error>): void;
}

/** Any request of `P`. Testing `method` narrows it to one. */
export type TaggedRequest<P> = {
  [Key in keyof Requests<P>]: {
    readonly method: Key /** As in the `.fidl` file. */;
    readonly fidlName: string;
  } & (Requests<P>[Key] extends TwoWay<infer Request, infer Response, infer Error>
    ? { readonly payload: Request; readonly responder: Responder<Response, Error> }
    : { readonly payload: Requests<P>[Key] extends OneWay<infer Request> ? Request : never });
}[keyof Requests<P>];

export interface Endpoints<P extends Protocol> {
  /** Usable at once: its requests wait on the channel until `server` is bound. */
  readonly proxy: ProxyOf<P>;
  readonly server: ServerEnd<P>;
}

/** A flexible method or event that this side's bindings do not have. */
export interface UnknownInteraction {
  readonly ordinal: bigint;
  readonly twoWay: boolean;
}
