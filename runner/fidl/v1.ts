// `realm-runner/codegen/v1`: the types that generated bindings import. Users keep such files, so it may only grow.
/// <reference lib="esnext.disposable" preserve="true" />
/// <reference types="node" preserve="true" />
import type { Channel } from "../kernel/index.ts";
import type { NamesOf, Protocol } from "./wire/index.ts";

export type {
  Channel,
  Clock,
  Event,
  EventPair,
  Exception,
  Fifo,
  Handle,
  IoBuffer,
  Job,
  Port,
  Process,
  Socket,
  SuspendToken,
  Thread,
  Timer,
  Vmo,
} from "../kernel/index.ts";
export type { EventOf, NamesOf, OneWay, OptionalHandler, Protocol, Service, TwoWay, Type } from "./wire/index.ts";

/**
 * The end of a channel that calls `P`. A plain `Channel` will do, but not a server end, or an end of another protocol
 * unless that composes `P`.
 */
export type ClientEnd<P> = Channel & { readonly $end?: { readonly client: Brand<P> } };

/** The end of a channel that serves `P`. */
export type ServerEnd<P> = Channel & { readonly $end?: { readonly server: Brand<P> } };

/** By name, so that two sets of bindings of one library agree. Bindings with no names are compared by their methods. */
type Brand<P> = string extends NamesOf<P> ? { readonly kind: "protocol"; readonly protocol?: P } : NamedBrand<P>;

type NamedBrand<P> = {
  readonly kind: "protocol";
  /** Matches if either side has all the other's names. The API levels of a library differ in what they compose. */
  names?(names: NamesOf<P>): void;
  /** Keeps out the end of a protocol that `P` only composes. `Clone` takes a `Cloneable` end that speaks all of `P`. */
  readonly takes?: { readonly kind: "protocol" } & {
    readonly [Name in NamesOf<P>]?: Name extends OwnName<P> | "fuchsia.unknown/Cloneable" ? boolean : false;
  };
};

type OwnName<P> = P extends Protocol<unknown, infer Name, infer _Composed> ? Name : never;

/** A struct or table with no members. */
export type Empty = Record<string, never>;

/** A union: an object with exactly one of the keys of `Members`. */
export type OneOf<Members> = {
  [Key in keyof Members]: Pick<Members, Key> & { [Other in Exclude<keyof Members, Key | keyof Inherited>]?: never };
}[keyof Members];

/** The type checker finds these on every object, so an optional field of such a name must allow them too. */
export type Inherited = typeof Object.prototype;
