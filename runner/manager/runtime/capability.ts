// The capabilities that programs make at run time, and how long each lasts.
import type { Data, RouteRequest } from "../../../generated/fidl/fuchsia.component.runtime.ts";
import type { Node } from "../../io/index.ts";
import type { Handle } from "../../kernel/index.ts";
import type { CapabilityKind } from "../../manifest/index.ts";
import type { ComponentInstance } from "../tree/instance.ts";

/** What a router can give. */
export type Routable = "connector" | "dirConnector" | "dictionary" | "data";

export interface Request {
  /** The component that the capability is for. */
  readonly target: ComponentInstance;
  readonly metadata: RouteRequest;
  /** Keeps what a router gives, for as long as the caller needs it. */
  readonly held: Held<Capability>;
}

export interface Router<Gives extends Routable = Routable> {
  readonly type: `${Gives}Router`;
  /** Undefined if the capability is unavailable. Throws `ZxError`. */
  route(request: Request): Promise<Capability | undefined>;
}

/** `drop` is called once nothing holds it. */
export type Capability = { readonly drop?: () => void } & (
  | { readonly type: "connector"; readonly node: Node }
  | { readonly type: "dirConnector"; readonly node: Node }
  | Dictionary
  | { readonly type: "data"; readonly data: Data }
  | { [Gives in Routable]: Router<Gives> }[Routable]
  | { readonly type: "instanceToken"; readonly instance: ComponentInstance }
  /** The first to take the handle has it. */
  | { readonly type: "handle"; take(): Handle | undefined }
);

export type CapabilityOf<Type extends Capability["type"]> = Extract<Capability, { readonly type: Type }>;

export function isOfType<Type extends Capability["type"]>(
  capability: Capability | undefined,
  type: Type,
): capability is CapabilityOf<Type> {
  return capability?.type === type;
}

/** What each kind that a manifest declares is at run time. */
export const ROUTED_AS: Readonly<Record<CapabilityKind, Routable>> = {
  protocol: "connector",
  runner: "connector",
  resolver: "connector",
  event_stream: "connector",
  directory: "dirConnector",
  service: "dirConnector",
  storage: "dirConnector",
  dictionary: "dictionary",
  config: "data",
};

const holderCounts = new WeakMap<Capability, number>();

/** Capabilities by key. They are counted, so that a program sees its receiver close when its connector is gone. */
export class Held<Key> implements Disposable {
  readonly #byKey = new Map<Key, Capability>();

  get(key: Key): Capability | undefined {
    return this.#byKey.get(key);
  }

  set(key: Key, capability: Capability): void {
    holderCounts.set(capability, (holderCounts.get(capability) ?? 0) + 1);
    this.delete(key);
    this.#byKey.set(key, capability);
  }

  /** Holds a capability under no other key than itself. */
  add<Added extends Capability>(this: Held<Capability>, capability: Added): Added {
    this.set(capability, capability);
    return capability;
  }

  delete(key: Key): void {
    const capability = this.#byKey.get(key);
    if (!capability) return;
    this.#byKey.delete(key);
    const count = (holderCounts.get(capability) ?? 0) - 1;
    holderCounts.set(capability, count);
    if (count === 0) capability.drop?.();
  }

  clear(): void {
    for (const key of this.#byKey.keys()) this.delete(key);
  }

  [Symbol.dispose](): void {
    this.clear();
  }

  protected keysAsAdded(): Key[] {
    return [...this.#byKey.keys()];
  }
}

export class Dictionary extends Held<string> {
  readonly type = "dictionary";
  readonly drop = (): void => this.clear();

  constructor(entries: Iterable<readonly [string, Capability]> = []) {
    super();
    for (const [key, capability] of entries) this.set(key, capability);
  }

  keys(): string[] {
    return this.keysAsAdded().sort();
  }

  entries(): [string, Capability][] {
    return this.keys().map((key) => [key, this.get(key) as Capability]);
  }

  /** Moves the entries to a new dictionary. */
  drain(): Dictionary {
    const drained = new Dictionary(this.entries());
    this.clear();
    return drained;
  }
}

const heldByInstances = new WeakMap<ComponentInstance, Held<Capability>>();

/** Keeps a capability until the instance is destroyed. */
export function holdFor(instance: ComponentInstance, capability: Capability): void {
  const known = heldByInstances.get(instance);
  const held = known ?? new Held<Capability>();
  if (instance.destroyed.hasHappened) return;
  heldByInstances.set(instance, held);
  held.add(capability);
  if (!known) instance.destroyed.listen(() => held.clear());
}
