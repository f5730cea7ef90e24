import type { ChildDecl, ComponentDecl, ConfigValue, OfferDecl } from "../manifest/index.ts";

/** Which instances of a service an offer lets through, and under what names. CML cannot say this; a dynamic offer can. */
export interface ServiceFilter {
  readonly renamedInstances?: readonly { readonly sourceName: string; readonly targetName: string }[];
  /** Matches names after renaming. */
  readonly sourceInstanceFilter?: readonly string[];
}

export type DynamicOffer = OfferDecl & ServiceFilter;

/** The keys of the dictionary that a parent gave to a dynamic child, each with its value if it is config. */
export type Inputs = ReadonlyMap<string, { readonly value?: ConfigValue | undefined }>;

/**
 * A component instance as the router sees it. `I` is the implementing class, so that a route hands back the
 * caller's own objects. An instance keeps its parent, URL and environment for life.
 */
export interface RoutingInstance<I> {
  /** `.` for the root. */
  readonly moniker: string;
  readonly parent: I | undefined;
  /** The child's name, without its collection. */
  readonly name: string;
  /** Set for a dynamic child. */
  readonly collection?: string | undefined;
  readonly url: string;
  /** The parent's declaration of a static child. */
  readonly childDecl: ChildDecl | undefined;
  /** The offers that the parent made to this instance when it created it. Their `target` is not read. */
  readonly dynamicOffers?: readonly DynamicOffer[] | undefined;
  /** Its parent offers it these too. */
  readonly inputs?: Inputs | undefined;
  readonly instanceId?: string | undefined;
  /** The manifest, resolved on first use. Undefined if it cannot be loaded now. */
  resolve(): ComponentDecl | undefined;
  /** The manifest without the effects of resolving, for guessing at a fix. Defaults to `resolve`. */
  peek?(): ComponentDecl | undefined;
  /** Asked only of a resolved instance. */
  child(name: string, collection?: string): I | undefined;
  childrenIn(collection: string): Iterable<I>;
}

export function peek<I extends RoutingInstance<I>>(instance: I): ComponentDecl | undefined {
  return instance.peek ? instance.peek() : instance.resolve();
}
