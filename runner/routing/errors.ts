// Every way in which a route can break. The Zircon status is derived here, the message in `explain.ts`, and the
// suggested fix in `fix.ts`.
import type { Availability, CapabilityKind, ConfigType, ExposeDecl, Right } from "../manifest/index.ts";
import type { Preset } from "./above-root.ts";
import type { Environment, EnvironmentTable } from "./environment.ts";
import type { Hop, SourcedHop } from "./hop.ts";
import type { PolicyKey, SecurityPolicy } from "./policy.ts";
import type { Demand } from "./rules.ts";
import type { StorageDecl } from "./storage.ts";

/** What the walk was looking for when it broke. */
export interface Wanted<I> {
  /** Absent when any kind would do, as when a name is opened in an exposed directory. */
  readonly kind: CapabilityKind | undefined;
  readonly name: string;
  readonly demand: Demand;
  readonly rights?: readonly Right[] | undefined;
  readonly configType?: ConfigType | undefined;
  /** The declaration that asked for it. */
  readonly asker: Hop<I> | undefined;
  /** The declaration that `demand` comes from. */
  readonly demander?: Hop<I> | undefined;
}

export type ErrorVariant<I> =
  | { readonly type: "not-offered"; readonly child: I }
  | { readonly type: "not-exposed"; readonly target: ExposeDecl["target"] }
  | { readonly type: "not-declared" }
  | { readonly type: "not-in-dictionary"; readonly dictionary: string }
  | {
      readonly type: "not-in-environment";
      readonly user: I;
      readonly table: EnvironmentTable;
      /** The last one searched: the root's, or one that extends nothing. */
      readonly environment: Environment<I>;
    }
  | { readonly type: "not-in-framework" }
  | { readonly type: "not-above-root"; readonly preset: Preset | undefined }
  | { readonly type: "not-storage-admin"; readonly capability: string }
  | { readonly type: "no-such-child"; readonly child: string }
  | { readonly type: "wrong-kind"; readonly found: CapabilityKind; readonly hop: Hop<I> }
  | { readonly type: "weaker-availability"; readonly hop: Hop<I>; readonly found: Availability }
  | { readonly type: "required-but-void"; readonly hop: SourcedHop<I> }
  | {
      readonly type: "rights-exceeded";
      /** Absent when it is the framework that grants too little. */
      readonly hop: Hop<I> | undefined;
      readonly asked: readonly Right[];
      readonly granted: readonly Right[];
    }
  | { readonly type: "not-allowlisted"; readonly policy: SecurityPolicy; readonly key: PolicyKey }
  | { readonly type: "path-too-long"; readonly hop: Hop<I> }
  | { readonly type: "no-instance-id"; readonly storage: StorageDecl; readonly user: I }
  | {
      readonly type: "config-mismatch";
      readonly hop: Hop<I>;
      readonly asked: ConfigType;
      /** Absent for an entry of the `parent` list, which has only a value. */
      readonly found: ConfigType | undefined;
      readonly use: Hop<I> | undefined;
    }
  | { readonly type: "dictionary-cycle"; readonly hop: Hop<I> }
  | { readonly type: "too-many-lookups" }
  | { readonly type: "resolver-cycle"; readonly child: I }
  | { readonly type: "no-resolver"; readonly child: I; readonly cause: RouteError<I> };

export type RouteError<I> = ErrorVariant<I> & {
  /** The component whose manifest must change. */
  readonly brokenAt: I;
  readonly wanted: Wanted<I>;
};

/** The name of the Zircon status that closes the channel. */
export function statusOf<I>(error: RouteError<I>): "NOT_FOUND" | "ACCESS_DENIED" {
  return error.type === "rights-exceeded" || error.type === "not-allowlisted" ? "ACCESS_DENIED" : "NOT_FOUND";
}
