import type { Type } from "./descriptor.ts";

// The three signatures below are never built. They describe a method to the type checker; `()` is `void`.

export interface OneWay<Request> {
  readonly kind: "oneway";
  readonly request: Request;
}

export interface TwoWay<Request, Response, Error = never> {
  readonly kind: "twoway";
  readonly request: Request;
  readonly response: Response;
  readonly error: Error;
}

export interface EventOf<Payload> {
  readonly kind: "event";
  readonly payload: Payload;
}

/** Marks the signature of a method that a server need not handle. */
export interface OptionalHandler {
  readonly optionalHandler: true;
}

export interface Method {
  /** As in the `.fidl` file. */
  readonly name: string;
  readonly kind: "oneway" | "twoway" | "event";
  readonly ordinal: bigint;
  readonly strict: boolean;
  /** Left out for `()` and for an event. */
  readonly request?: Type;
  /** The request as a later version of the protocol has it, with more members at its end. A server takes either. */
  readonly laterRequest?: Type;
  /** The result union if there is one, else the reply or the event's payload. Left out for `()`. */
  readonly response?: Type;
  /** Whether the method declares an `error` type. */
  readonly hasError: boolean;
  /** Whether `response` is a result union, whose value is `{ response }`, `{ err }` or `{ frameworkErr }`. */
  readonly hasResult: boolean;
  /** Whether the result union's `response` stands for `()`. Its value is then `{}`. */
  readonly emptySuccess: boolean;
  /** Whether a server with no handler for it treats it as a method that it does not know. */
  readonly optionalHandler?: boolean;
}

export type Openness = "open" | "ajar" | "closed";

/**
 * `Methods` maps each method's key to a `OneWay`, `TwoWay` or `EventOf`. `Name` is its `library/Name`, or `string`
 * if its bindings do not say. `Composed` is the union of the names of the protocols that it composes, at any depth.
 */
export interface Protocol<Methods = unknown, Name extends string = string, Composed extends string = never> {
  readonly kind: "protocol";
  /** `library/Name`. */
  readonly name: string;
  /** The name that manifests use. Only a `@discoverable` protocol has one. */
  readonly discoverableName?: string;
  readonly openness: Openness;
  /** By key, composed methods included. A key may be `constructor` or `toString`, so look up own properties only. */
  readonly methods: Readonly<Record<string, Method> & Record<keyof Methods, Method>>;
  /** Never set: it only carries `Methods`. */
  readonly $methods?: Methods;
  /** Never set: it only carries the names. As a method's parameter, they match both a subset and a superset. */
  $names?(names: Name | Composed): void;
}

export type NamesOf<P> = P extends Protocol<unknown, infer Name, infer Composed> ? Name | Composed : string;

export interface ServiceMember {
  /** As in the `.fidl` file, and in the directory of a service instance. */
  readonly name: string;
  readonly protocol: Protocol;
}

/** `Members` maps each member's key to its `Protocol`. */
export interface Service<Members = unknown> {
  readonly kind: "service";
  /** `library.Name`, as manifests write it. */
  readonly name: string;
  readonly members: Readonly<Record<string, ServiceMember>>;
  /** Never set: it only carries `Members`. */
  readonly $members?: Members;
}

/** The value of a result union's `frameworkErr` when the server does not know the method. */
export const UNKNOWN_METHOD = -2;
