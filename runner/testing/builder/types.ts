import type { Protocol, Service } from "../../fidl/bindings/index.ts";
import type { FileTree } from "../../io/index.ts";
import type {
  Availability,
  CmlConfigType,
  CmlSettings,
  ConfigValue,
  Dependency,
  OneOrMany,
  RightOrAlias,
} from "../../manifest/index.ts";

/** A child of a builder. */
export interface ChildRef {
  readonly name: string;
  /** From the root of the realm that is built. */
  readonly moniker: string;
}

/** A child, or what CML would write: `parent`, `self`, `framework`, `void`, `#name` or `self/dictionary`. The `#` may be left out. */
export type Ref = ChildRef | "parent" | "self" | "framework" | "void" | (string & {});

export interface ChildOptions {
  /** Default `lazy`. */
  readonly startup?: "lazy" | "eager";
  /** The name of an environment of the same realm. */
  readonly environment?: string;
  readonly onTerminate?: "none" | "reboot";
  /** Values for fields of its structured config, in place of the packaged ones. */
  readonly config?: Readonly<Record<string, ConfigValue>>;
}

interface Routed {
  /** The name that the targets get. */
  readonly as?: string;
  readonly availability?: Availability;
  readonly dependency?: Dependency;
  /** Where a mock finds it, or serves it. */
  readonly path?: string;
}

/** A capability, written as in CML. A mock needs `path` and `rights` for a directory, `path` for storage, and `key` for config. */
export type RoutedCapability =
  | Protocol
  | Service
  | (Routed &
      (
        | { readonly protocol: Protocol | string }
        | { readonly service: Service | string }
        | { readonly directory: string; readonly rights?: readonly RightOrAlias[]; readonly subdir?: string }
        | { readonly storage: string }
        | { readonly runner: string }
        | { readonly resolver: string }
        | { readonly dictionary: string }
        | { readonly event_stream: string; readonly scope?: OneOrMany<Ref>; readonly filter?: CmlSettings }
        | ({ readonly config: string; readonly key?: string; readonly default?: ConfigValue } & CmlConfigType)
      ));

export interface Route {
  /** A bare string is a protocol's name. */
  readonly capabilities: readonly (RoutedCapability | string)[];
  readonly from: Ref;
  /** A path of dictionaries inside `from` that holds the capabilities, such as `diagnostics`. */
  readonly fromDictionary?: string;
  readonly to: OneOrMany<Ref>;
}

/** Files that a test gives to components. */
export interface Fixture {
  readonly to: OneOrMany<Ref>;
  /** Contents by path. An object is a directory. */
  readonly files?: FileTree;
  /** Where a mock finds it. Default `/<name>`. */
  readonly path?: string;
}
