// The results of routing.

import type { CapabilityDecl, CapabilityKind, ConfigType, ConfigValue, Dictionary, Right } from "../manifest/index.ts";
import type { ParentEntry } from "./above-root.ts";
import type { RouteError } from "./errors.ts";
import type { EventScope } from "./event-scope.ts";
import type { Hop, SourcedHop } from "./hop.ts";
import type { ServiceFilter } from "./instance.ts";
import type { StorageDecl } from "./storage.ts";

/** How to open the source, as collected from the hops. */
export interface Access {
  /** For a directory: the rights that the user gets. Absent if no hop states any. */
  readonly rights?: readonly Right[] | undefined;
  /** For a directory: every `subdir` joined, or the empty string. */
  readonly subdir: string;
  /** For a service: from the provider to the user. See `visibleInstances`. */
  readonly filters: readonly ServiceFilter[];
}

/** A capability that a component's program serves, or a dictionary that its manifest fills. */
export interface ComponentSource<I> extends Access {
  readonly type: "component";
  readonly instance: I;
  readonly capability: Exclude<CapabilityDecl, { kind: "storage" | "config" }>;
  /** The keys still to look up, when `capability` is a dictionary that the program serves. */
  readonly dictionaryPath: readonly string[];
}

/** A capability in the dictionary that a parent gave to a dynamic child. Only the running realm knows what it is. */
export interface InputSource<I> extends Access {
  readonly type: "input";
  /** The parent. */
  readonly instance: I;
  readonly child: I;
  /** The keys to look up, outermost first. */
  readonly keys: readonly string[];
  /** For config, if no router has to be asked for it. */
  readonly value?: ConfigValue | undefined;
}

export interface FrameworkSource<I> extends Access {
  readonly type: "framework";
  /** The component that wrote `from: "framework"`. */
  readonly instance: I;
  readonly name: string;
}

export interface StorageSource<I> {
  readonly type: "storage";
  /** The declarer. */
  readonly instance: I;
  readonly capability: StorageDecl;
  /** The backing directory. Its `subdir` ends with the storage declaration's own. */
  readonly backing: Source<I>;
}

export interface StorageAdminSource<I> {
  readonly type: "storage-admin";
  readonly instance: I;
  readonly capability: StorageDecl;
  /** Which of the two admin protocols. */
  readonly name: string;
}

export interface AggregateSource<I> extends Access {
  readonly type: "aggregate";
  readonly instance: I;
  readonly name: string;
  /** The declarations that contribute. See `Router.aggregateMembers`. */
  readonly parts: readonly SourcedHop<I>[];
  /** False when the parts filter or rename their instances, which then keep those names. */
  readonly anonymized: boolean;
}

export interface ConfigSource<I> {
  readonly type: "config";
  readonly instance: I;
  readonly name: string;
  readonly valueType: ConfigType;
  readonly value: ConfigValue;
}

/** An event stream. They all come from above the root. */
export interface EventStreamSource<I> {
  readonly type: "event-stream";
  readonly name: string;
  readonly scope?: EventScope<I> | undefined;
  readonly filter?: Dictionary | undefined;
  readonly entry?: ParentEntry | undefined;
}

export interface AboveRootSource extends Access {
  readonly type: "above-root";
  /** Whether it is sought among the parent's offers or in the root's environment. */
  readonly via: "offer" | "environment";
  readonly kind: CapabilityKind;
  /** The dictionaries that hold it, outermost first: `["diagnostics"]`. */
  readonly dictionaryPath: readonly string[];
  /** For a resolver in the environment, the scheme. */
  readonly name: string;
  /** The entry of the `parent` list for it, or for its outermost dictionary. */
  readonly entry?: ParentEntry | undefined;
  /** For config: the entry's value, as the type that the use asks for. */
  readonly value?: ConfigValue | undefined;
}

export type Source<I> =
  | ComponentSource<I>
  | InputSource<I>
  | FrameworkSource<I>
  | StorageSource<I>
  | StorageAdminSource<I>
  | AggregateSource<I>
  | ConfigSource<I>
  | EventStreamSource<I>
  | AboveRootSource;

export type Ending<I> =
  /** `external` when the route, or its storage's backing directory, leaves the root and nobody said what is there. */
  | { readonly outcome: "ok" | "external"; readonly source: Source<I> }
  /** `instance` wrote `from: "void"`. */
  | { readonly outcome: "void"; readonly instance: I }
  /** The manifest of `instance` is not loaded yet. Resolve it and route again. */
  | { readonly outcome: "unresolved"; readonly instance: I }
  | { readonly outcome: "error"; readonly error: RouteError<I> };

/** `hops` run from the user toward the provider, as far as the walk got. */
export type Route<I> = Ending<I> & { readonly hops: readonly Hop<I>[] };

export type Outcome = Ending<never>["outcome"];
