import type { CapabilityDecl, ExposeDecl, ProgramDecl, Registration, UseDecl } from "../manifest/index.ts";
import type { Location } from "../source/index.ts";
import type { ParentEntry } from "./above-root.ts";
import type { DynamicOffer } from "./instance.ts";

/** A hop whose declaration has a `from`, which says where the route goes next. */
export type SourcedHop<I> = { readonly instance: I } & (
  | { readonly type: "use"; readonly decl: UseDecl }
  | { readonly type: "offer"; readonly decl: DynamicOffer }
  | { readonly type: "expose"; readonly decl: ExposeDecl }
  | { readonly type: "registration"; readonly decl: Registration; readonly environment: string }
);

/** One declaration that a route passes, and the instance that has it. A `parent` entry counts as the root's. */
export type Hop<I> =
  | SourcedHop<I>
  | { readonly instance: I; readonly type: "program"; readonly decl: ProgramDecl }
  | { readonly instance: I; readonly type: "capability"; readonly decl: CapabilityDecl }
  | { readonly instance: I; readonly type: "parent"; readonly decl: ParentEntry };

export function originOf<I>(hop: Hop<I>): Location {
  return (hop.type === "program" && hop.decl.origins.runner) || hop.decl.origin;
}
