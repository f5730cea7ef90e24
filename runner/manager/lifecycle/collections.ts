import type { CollectionDecl, ComponentDecl, ConfigValue } from "../../manifest/index.ts";
import { isName, urlFault } from "../../manifest/index.ts";
import type { DynamicOffer, Inputs } from "../../routing/index.ts";
import { didYouMean } from "../../source/index.ts";
import { type Cause, ComponentError, rethrowAs } from "../tree/component-error.ts";
import { type ComponentInstance, segmentOf } from "../tree/instance.ts";
import type { Resolver } from "../tree/resolver.ts";
import type { StartArgs } from "../tree/run.ts";
import { checkDynamicOffers } from "./dynamic-offers.ts";
import type { Lifecycle } from "./lifecycle.ts";

export interface NewChild extends Pick<StartArgs, "numberedHandles"> {
  readonly collection: string;
  readonly name: string;
  readonly url: string;
  readonly startup?: "lazy" | "eager";
  readonly onTerminate?: "none" | "reboot";
  readonly offers?: readonly DynamicOffer[];
  readonly inputs?: Inputs | undefined;
  readonly configOverrides?: ReadonlyMap<string, ConfigValue>;
  /** Called once the child exists, and before it starts. */
  readonly onCreated?: (child: ComponentInstance) => void;
}

const MAX_NAME_LENGTH = 255;
const MAX_LONG_NAME_LENGTH = 1024;

/** Creates and finds dynamic children. Every refusal is a `ComponentError`. */
export class Collections {
  readonly #resolver: Resolver;
  readonly #lifecycle: Lifecycle;

  constructor(resolver: Resolver, lifecycle: Lifecycle) {
    this.#resolver = resolver;
    this.#lifecycle = lifecycle;
  }

  /** Neither resolves nor starts the child, unless it is eager or its collection is `single_run`. */
  async create(parent: ComponentInstance, spec: NewChild): Promise<ComponentInstance> {
    const decl = await this.#lifecycle.resolve(parent).catch(rethrowAs("INSTANCE_CANNOT_RESOLVE"));
    const collection = collectionOf(parent, spec.collection);
    checkNewChild(parent, decl, collection, spec);
    const child = this.#resolver.addDynamicChild(parent, collection, spec);
    spec.onCreated?.(child);

    const isSingleRun = collection.durability === "single_run";
    if (!isSingleRun && spec.startup !== "eager") return child;
    try {
      await this.#lifecycle.resolve(child).catch(rethrowAs("INSTANCE_CANNOT_RESOLVE"));
      const reason = { type: isSingleRun ? "single-run" : "eager" } as const;
      await this.#lifecycle.start(child, reason, spec).catch(rethrowAs("INSTANCE_CANNOT_START"));
      return child;
    } catch (error) {
      // A failed start counts as its single run.
      if (isSingleRun) await this.#lifecycle.destroy(child);
      throw error;
    }
  }
}

export function collectionOf(parent: ComponentInstance, name: string): CollectionDecl {
  requireAlive(parent);
  const all = parent.decl?.collections ?? [];
  const collection = all.find((each) => each.name === name);
  if (collection) return collection;
  const hint = didYouMean(
    name,
    all.map((each) => each.name),
  );
  throw new ComponentError(
    "COLLECTION_NOT_FOUND",
    `${parent.label} has no collection "${name}"${hint ? `; ${hint}` : ""}`,
  );
}

export function childOf(parent: ComponentInstance, name: string, collection: string | undefined): ComponentInstance {
  requireAlive(parent);
  const child = parent.child(name, collection);
  if (child) return child;
  if (!isName(name, MAX_LONG_NAME_LENGTH))
    throw new ComponentError("INVALID_ARGUMENTS", `"${name}" is not a valid name`);
  throw new ComponentError("INSTANCE_NOT_FOUND", `${parent.label} has no child "${segmentOf(name, collection)}"`);
}

function requireAlive({ destroyed, label }: ComponentInstance): void {
  if (destroyed.hasHappened) throw new ComponentError("INSTANCE_DIED", `${label} has been destroyed`);
}

function checkNewChild(
  parent: ComponentInstance,
  decl: ComponentDecl,
  collection: CollectionDecl,
  spec: NewChild,
): void {
  const { name, url, offers = [], numberedHandles } = spec;
  const invalid = (message: string, ...causes: Cause[]): ComponentError =>
    new ComponentError("INVALID_ARGUMENTS", message, ...causes);
  const maxLength = collection.allowLongNames ? MAX_LONG_NAME_LENGTH : MAX_NAME_LENGTH;
  if (!isName(name, maxLength))
    throw invalid(`"${name}" is not a name of at most ${maxLength} letters, digits, "_", "-" and "."`);
  const fault = url === "" ? "is empty" : urlFault(url);
  if (fault) throw invalid(`the URL "${url}" ${fault}`);
  if (numberedHandles?.size && collection.durability !== "single_run") {
    throw new ComponentError(
      "UNSUPPORTED",
      `numbered handles need a single_run collection, and "${collection.name}" is not one`,
      "NUMBERED_HANDLES_FORBIDDEN",
    );
  }
  if (parent.shutdown) throw new ComponentError("INSTANCE_DIED", `${parent.label} is shutting down`);
  if (parent.child(name, collection.name)) {
    throw new ComponentError(
      "INSTANCE_ALREADY_EXISTS",
      `${parent.label} already has a child "${collection.name}:${name}"`,
    );
  }
  if (offers.length > 0 && collection.allowedOffers !== "static_and_dynamic") {
    throw invalid(
      `dynamic offers need allowed_offers: "static_and_dynamic" on the collection "${collection.name}"`,
      "DYNAMIC_OFFERS_FORBIDDEN",
    );
  }
  checkDynamicOffers(parent, decl, collection.name, offers);
  if (!spec.inputs) return;
  const toCollection = decl.offers.filter(
    ({ target }) => target.type === "collection" && target.name === collection.name,
  );
  const clash = [...toCollection, ...offers].find(({ targetName }) => spec.inputs?.has(targetName));
  if (clash) throw invalid(`the dictionary has "${clash.targetName}", which is offered to this child already`);
}
