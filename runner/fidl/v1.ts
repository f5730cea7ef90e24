// `realm-runner/codegen/v1`: the types that generated bindings import. Users keep such files, so it may only grow.
/// <reference lib="esnext.disposable" preserve="true" />
/// <reference types="node" preserve="true" />
import type { Channel } from "../kernel/index.ts";

export type {
  Channel,
  Clock,
  Event,
  EventPair,
  Exception,
  Fifo,
  Handle,
  Job,
  Port,
  Process,
  Socket,
  SuspendToken,
  Thread,
  Timer,
  Vmo,
} from "../kernel/index.ts";
export type { EventOf, OneWay, Protocol, Service, TwoWay, Type } from "./wire/index.ts";

/** The end of a channel that calls `P`. A plain `Channel` will do, but not a server end, or an end of another protocol. */
export type ClientEnd<P> = Channel & { readonly $end?: { readonly client: P } };

/** The end of a channel that serves `P`. */
export type ServerEnd<P> = Channel & { readonly $end?: { readonly server: P } };

/** A struct or table with no members. */
export type Empty = Record<string, never>;

/** A union: an object with exactly one of the keys of `Members`. */
export type OneOf<Members> = {
  [Key in keyof Members]: Pick<Members, Key> & { [Other in Exclude<keyof Members, Key | keyof Inherited>]?: never };
}[keyof Members];

/** The type checker finds these on every object, so an optional field of such a name must allow them too. */
export type Inherited = typeof Object.prototype;
