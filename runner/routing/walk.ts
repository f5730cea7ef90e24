// One walk from a user toward a provider. It is a loop and not a recursion, because realms can be deep.
import type { CapabilityDecl, ComponentDecl, ExposeDecl, Sourced } from "../manifest/index.ts";
import { expandRights } from "../manifest/index.ts";
import { type AboveRoot, isOfferedByManager, type ParentEntry } from "./above-root.ts";
import { BUILT_IN, type EnvironmentTable, environmentOf, findRegistration } from "./environment.ts";
import type { ErrorVariant } from "./errors.ts";
import { FRAMEWORK } from "./framework.ts";
import type { Hop, SourcedHop } from "./hop.ts";
import type { RoutingInstance } from "./instance.ts";
import { accessOf, applyHop, narrowRights, newRequest, type Request } from "./request.ts";
import type { Ending, Route, Source } from "./route.ts";
import { asConfigValue, configFits, isFiltered, prependSubdir } from "./rules.ts";
import { backingRequest, STORAGE_ADMIN_PROTOCOLS, type StorageDecl } from "./storage.ts";
import { offersTo, offersToChild, tablesOf } from "./tables.ts";

/** Dictionaries that retrieve from each other can double a route's length at each level. */
export const MAX_DICTIONARY_LOOKUPS = 10_000;

/** Either the next declaration to follow, or the end. */
export type Step<I> = SourcedHop<I> | Ending<I>;

/** A key to look up once the dictionary that holds it is found. */
interface Retrieval<I> {
  readonly key: string;
  readonly request: Request<I>;
  readonly asker: Hop<I> | undefined;
  /** How many dictionary entries were being followed when this lookup was deferred. */
  readonly depth: number;
}

export class Walk<I extends RoutingInstance<I>> {
  readonly #aboveRoot: AboveRoot;
  readonly #hops: Hop<I>[] = [];
  /** Innermost last. */
  readonly #retrievals: Retrieval<I>[] = [];
  /** The dictionary entries whose routes have begun and not ended. To meet one again is a cycle. */
  readonly #entries: SourcedHop<I>[] = [];
  #lookups = 0;
  #request: Request<I>;
  #name = "";
  #asker: Hop<I> | undefined;
  #demander: Hop<I> | undefined;

  constructor(aboveRoot: AboveRoot, request: Request<I> = newRequest()) {
    this.#aboveRoot = aboveRoot;
    this.#request = request;
  }

  /** Follows declarations from `first` until one ends the route. */
  finish(first: Step<I>): Route<I> {
    let step = first;
    while (!("outcome" in step)) step = this.#pass(step) ?? this.#follow(step.instance, step.decl);
    return Object.assign(step, { hops: this.#hops });
  }

  /** Makes the walk go on into the dictionary that it finds, by these keys. */
  retrieving(keys: readonly string[]): this {
    for (const key of keys.toReversed()) {
      this.#retrievals.push({ key, request: this.#request, asker: this.#asker, depth: this.#entries.length });
      // The dictionary's route starts with the entry's availability. Its hops do not change the entry's own request.
      this.#request = newRequest("dictionary", this.#request.demand);
    }
    return this;
  }

  /** Records the first hop of a walk, when its declaration has no `from` to follow. */
  startingAt(hop: Hop<I>): this {
    this.#hops.push(hop);
    this.#asker = hop;
    return this;
  }

  inExposes(instance: I, name: string, target: ExposeDecl["target"] = "parent"): Step<I> {
    this.#name = name;
    const decl = instance.resolve();
    if (!decl) return { outcome: "unresolved", instance };
    const exposes = tablesOf(decl).exposes[target].get(name) ?? [];
    const hops = exposes.map((expose): SourcedHop<I> => ({ instance, type: "expose", decl: expose }));
    return this.among(hops) ?? this.#fail(instance, { type: "not-exposed", target });
  }

  inEnvironment(user: I, table: EnvironmentTable, name: string): Step<I> {
    this.#name = name;
    const { environment, registration } = findRegistration(environmentOf(user), table, name);
    const { declared } = environment;
    if (declared && registration) {
      return { instance: declared.instance, type: "registration", decl: registration, environment: declared.decl.name };
    }
    if (!declared) {
      const { closed, preset } = this.#aboveRoot;
      const isKnown = BUILT_IN[table].includes(name) || (table === "runners" && preset?.runners.includes(name));
      if (isKnown || !closed) {
        return { outcome: isKnown ? "ok" : "external", source: this.#sourceAboveRoot("environment") };
      }
    }
    const brokenAt = declared?.instance ?? user.parent ?? user;
    return this.#fail(brokenAt, { type: "not-in-environment", user, table, environment });
  }

  inBackingDirectory(declarer: I, storage: StorageDecl): Step<I> {
    const rights = expandRights(["rw*"]);
    const subdir = prependSubdir(storage.subdir, "");
    this.#request = { ...newRequest("directory", "required"), rights, neededRights: rights, subdir };
    return this.#follow(declarer, backingRequest(storage));
  }

  /** The step for the declarations that share a target name: the only one, or the aggregate of them all. */
  among(hops: readonly SourcedHop<I>[]): Step<I> | undefined {
    const [first] = hops;
    if (!first || (hops.length === 1 && first.decl.source.type !== "collection")) return first;
    // Each part's filter is for its own instances alone.
    const { filters } = this.#request;
    const refusal = this.#pass(first);
    if (refusal) return refusal;
    const filtered = hops.filter((hop) => hop.type === "offer" && isFiltered(hop.decl));
    const source: Source<I> = {
      type: "aggregate",
      instance: first.instance,
      name: first.type === "use" ? first.decl.sourceName : first.decl.targetName,
      parts: filtered.length > 0 ? filtered : hops,
      anonymized: filtered.length === 0,
      subdir: "",
      filters,
    };
    for (const hop of hops.slice(1)) this.#hops.push(hop);
    return { outcome: "ok", source };
  }

  /** Records a hop and checks it against the request. */
  #pass(hop: Hop<I>): Ending<I> | undefined {
    this.#hops.push(hop);
    const { demand } = this.#request;
    const refusal = applyHop(this.#request, hop);
    if (refusal) return this.#fail(hop.instance, refusal);
    if (hop.type === "use" || this.#request.demand !== demand) this.#demander = hop;
    this.#asker = hop;
    return undefined;
  }

  /** Looks a declaration's original name up in the place that its `from` selects. */
  #follow(instance: I, { source, sourceDictionary, sourceName }: Sourced): Step<I> {
    const name = sourceDictionary[0] ?? sourceName;
    if (sourceDictionary.length > 0) this.retrieving([...sourceDictionary.slice(1), sourceName]);
    this.#name = name;
    switch (source.type) {
      case "parent":
        return instance.parent ? this.#inOffers(instance.parent, instance) : this.#inAboveRoot(instance);
      case "child": {
        const child = instance.child(source.name, source.collection);
        return child
          ? this.inExposes(child, name)
          : this.#fail(instance, { type: "no-such-child", child: source.name });
      }
      case "self":
        return this.#inCapabilities(instance);
      case "framework":
        return this.#inFramework(instance);
      case "debug":
        return this.inEnvironment(instance, "debug", name);
      case "capability":
        return this.#inStorageAdmin(instance, source.name);
      case "void":
        return this.#inVoid(instance);
      case "collection":
        // Only a service can come from a collection, and `among` has made an aggregate of that.
        return this.#fail(instance, { type: "no-such-child", child: source.name });
    }
  }

  #inOffers(parent: I, child: I): Step<I> {
    const decl = parent.resolve();
    if (!decl) return { outcome: "unresolved", instance: parent };
    const offers = offersToChild(decl, child, this.#name);
    const hops = offers.map((offer): SourcedHop<I> => ({ instance: parent, type: "offer", decl: offer }));
    return this.among(hops) ?? this.#inInputs(parent, child) ?? this.#fail(parent, { type: "not-offered", child });
  }

  #inInputs(instance: I, child: I): Ending<I> | undefined {
    const input = child.inputs?.get(this.#name);
    if (!input) return undefined;
    const keys = [this.#name, ...this.#giveUpRetrievals()];
    const source: Source<I> = { type: "input", instance, child, keys, ...input, ...accessOf(this.#request) };
    return { outcome: "ok", source };
  }

  #inCapabilities(instance: I): Step<I> {
    const decl = instance.resolve();
    if (!decl) return { outcome: "unresolved", instance };
    const capability = tablesOf(decl).capabilities.get(this.#name);
    if (!capability) return this.#fail(instance, { type: "not-declared" });
    return this.#pass({ instance, type: "capability", decl: capability }) ?? this.#arrive(instance, decl, capability);
  }

  #arrive(instance: I, decl: ComponentDecl, capability: CapabilityDecl): Step<I> {
    if (capability.kind === "storage") return this.#inStorage(instance, capability);
    if (capability.kind === "config") {
      const { name, type: valueType, value } = capability;
      const source: Source<I> = { type: "config", instance, name, valueType, value };
      return this.#checkConfig({ instance, type: "capability", decl: capability }) ?? { outcome: "ok", source };
    }
    const isStaticDictionary = capability.kind === "dictionary" && capability.path === undefined;
    const retrieval = isStaticDictionary && this.#retrievals.pop();
    if (retrieval) return this.#inDictionary(instance, decl, capability.name, retrieval);
    const dictionaryPath = this.#giveUpRetrievals();
    const source: Source<I> = { type: "component", instance, capability, dictionaryPath, ...accessOf(this.#request) };
    return { outcome: "ok", source };
  }

  #inDictionary(instance: I, decl: ComponentDecl, dictionary: string, retrieval: Retrieval<I>): Step<I> {
    this.#name = retrieval.key;
    this.#request = retrieval.request;
    this.#asker = retrieval.asker;
    this.#entries.length = retrieval.depth;
    if (++this.#lookups > MAX_DICTIONARY_LOOKUPS) return this.#fail(instance, { type: "too-many-lookups" });

    const offers = offersTo(decl, dictionary).get(retrieval.key) ?? [];
    const step = this.among(offers.map((offer): SourcedHop<I> => ({ instance, type: "offer", decl: offer })));
    if (!step) return this.#fail(instance, { type: "not-in-dictionary", dictionary });
    if ("outcome" in step) return step;
    if (this.#entries.some((entry) => entry.decl === step.decl && entry.instance === instance)) {
      return this.#fail(instance, { type: "dictionary-cycle", hop: step });
    }
    this.#entries.push(step);
    return step;
  }

  #inStorage(instance: I, capability: StorageDecl): Ending<I> {
    const [first] = this.#hops;
    if (capability.storageId === "static_instance_id" && first?.type === "use" && !first.instance.instanceId) {
      return this.#fail(instance, { type: "no-instance-id", storage: capability, user: first.instance });
    }
    const backing = this.finish(this.inBackingDirectory(instance, capability));
    if (!("source" in backing)) return backing;
    return { outcome: backing.outcome, source: { type: "storage", instance, capability, backing: backing.source } };
  }

  #inStorageAdmin(instance: I, storage: string): Ending<I> {
    const decl = instance.resolve();
    const capability = decl && tablesOf(decl).capabilities.get(storage);
    const name = this.#name;
    const isAdmin = this.#request.kind === "protocol" && STORAGE_ADMIN_PROTOCOLS.includes(name);
    if (capability?.kind !== "storage" || !isAdmin) {
      return this.#fail(instance, { type: "not-storage-admin", capability: storage });
    }
    this.#hops.push({ instance, type: "capability", decl: capability });
    return { outcome: "ok", source: { type: "storage-admin", instance, capability, name } };
  }

  #inFramework(instance: I): Ending<I> {
    const capability = FRAMEWORK.get(this.#name);
    if (!capability || capability.kind !== this.#request.kind)
      return this.#fail(instance, { type: "not-in-framework" });
    const refusal = capability.rights && narrowRights(this.#request, capability.rights, undefined);
    if (refusal) return this.#fail(instance, refusal);
    return { outcome: "ok", source: { type: "framework", instance, name: this.#name, ...accessOf(this.#request) } };
  }

  #inVoid(instance: I): Ending<I> {
    const hop = this.#asker;
    if (this.#request.demand === "required" && (hop?.type === "offer" || hop?.type === "expose")) {
      return this.#fail(instance, { type: "required-but-void", hop });
    }
    return { outcome: "void", instance };
  }

  #inAboveRoot(root: I): Ending<I> {
    const entry = this.#aboveRoot.offers.find(({ name }) => name === this.#name);
    if (!entry) {
      const { closed, preset } = this.#aboveRoot;
      // With a preset, the root's parent is not the component manager.
      if (closed && !preset && isOfferedByManager(this.#request.kind, this.#name))
        return { outcome: "ok", source: this.#sourceAboveRoot("offer") };
      if (closed && !preset?.unknownKinds.some((kind) => kind === this.#request.kind))
        return this.#fail(root, { type: "not-above-root", preset });
      return { outcome: "external", source: this.#sourceAboveRoot("offer") };
    }
    const hop: Hop<I> = { instance: root, type: "parent", decl: entry };
    return (
      this.#pass(hop) ?? this.#checkConfig(hop) ?? { outcome: "ok", source: this.#sourceAboveRoot("offer", entry) }
    );
  }

  #sourceAboveRoot(via: "offer" | "environment", entry?: ParentEntry): Source<I> {
    const dictionaryPath = [this.#name, ...this.#giveUpRetrievals()];
    const name = dictionaryPath.pop() ?? this.#name;
    const { kind = "protocol", scope, eventFilter, configType } = this.#request;
    if (kind === "event_stream") return { type: "event-stream", name, scope, filter: eventFilter, entry };
    const value = configType && asConfigValue(configType, entry?.value);
    return { type: "above-root", via, kind, dictionaryPath, name, entry, value, ...accessOf(this.#request) };
  }

  #checkConfig(hop: Hop<I> & { type: "capability" | "parent" }): Ending<I> | undefined {
    const asked = this.#request.configType;
    if (!asked || hop.decl.kind !== "config") return undefined;
    const { value } = hop.decl;
    const found = "type" in hop.decl ? hop.decl.type : undefined;
    if (value === undefined || configFits(asked, found ?? asked, value)) return undefined;
    return this.#fail(hop.instance, { type: "config-mismatch", hop, asked, found, use: this.#hops[0] });
  }

  /** At a dictionary that no manifest fills: returns the keys left for its server to look up, outermost first. */
  #giveUpRetrievals(): string[] {
    const retrievals = this.#retrievals.splice(0);
    this.#request = retrievals[0]?.request ?? this.#request;
    return retrievals.map(({ key }) => key).reverse();
  }

  #fail(brokenAt: I, variant: ErrorVariant<I>): Ending<I> {
    const { kind, demand, neededRights: rights, configType } = this.#request;
    const wanted = { kind, name: this.#name, demand, rights, configType, asker: this.#asker, demander: this.#demander };
    return { outcome: "error", error: { ...variant, brokenAt, wanted } };
  }
}
