import type { Node } from "../../io/index.ts";
import type { UseDecl } from "../../manifest/decl.ts";
import type { Source } from "../../routing/index.ts";
import type { ComponentInstance } from "../instance.ts";

/** Who opens a capability, and by what name. */
export interface Requester {
  readonly instance: ComponentInstance;
  readonly name: string;
  /** Absent when it is not a `use` that is opened. */
  readonly use?: UseDecl;
}

export type SourceOf<Type> = Extract<Source<ComponentInstance>, { readonly type: Type }>;

/** Serves one type of source that a route can end at. It throws `ZxError` to refuse, with the reason. */
export interface Provider<Type> {
  nodeOf(source: SourceOf<Type>, requester: Requester): Node | Promise<Node>;
}
