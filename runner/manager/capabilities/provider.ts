import { DirentType } from "../../../generated/fidl/fuchsia.io.ts";
import type { ServiceInstance } from "../../../generated/fidl/fuchsia.sys2.ts";
import type { Node } from "../../io/index.ts";
import type { CapabilityKind, ConfigValue, UseDecl } from "../../manifest/index.ts";
import type { Source } from "../../routing/index.ts";
import type { ComponentInstance } from "../tree/instance.ts";

/** Who opens a capability, and by what name. */
export interface Requester {
  readonly instance: ComponentInstance;
  readonly name: string;
  /** Absent when it is not a `use` that is opened. */
  readonly use?: UseDecl;
  /** If what is opened turns out to be a dictionary: the node that routes on to one of its keys. */
  readonly member?: (key: string) => Node;
}

export type SourceType = Source<ComponentInstance>["type"];
export type SourceOf<Type extends SourceType> = Extract<Source<ComponentInstance>, { readonly type: Type }>;

const DIRECTORY_KINDS: readonly CapabilityKind[] = ["directory", "storage", "service", "dictionary"];

/** What a listing shows a capability as. */
export function direntTypeOf(kind: CapabilityKind): DirentType {
  if (kind === "config") return DirentType.UNKNOWN;
  return DIRECTORY_KINDS.includes(kind) ? DirentType.DIRECTORY : DirentType.SERVICE;
}

/** Undefined if its provider says that it is unavailable. */
export type RoutedConfig = ConfigValue | undefined;

/** Serves one type of source that a route can end at. It throws `ZxError` to refuse, with the reason. */
export interface Provider<Type extends SourceType = SourceType> {
  readonly type: Type;
  nodeOf(source: SourceOf<Type>, requester: Requester): Node | Promise<Node>;
  /** For a `use` of config whose value no manifest has. */
  configOf?(source: SourceOf<Type>, requester: Requester): Promise<RoutedConfig>;
  /** For a service whose instances it has renamed: what each is now. Opens nothing. */
  instancesIn?(source: SourceOf<Type>): ServiceInstance[] | undefined;
}
