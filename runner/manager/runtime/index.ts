// Few realms make capabilities at run time, so `RuntimeProvider` loads this folder when one first does.
import { DictionaryRouter } from "../../../generated/fidl/fuchsia.component.runtime.ts";
import * as sandbox from "../../../generated/fidl/fuchsia.component.sandbox.ts";
import { Flags } from "../../../generated/fidl/fuchsia.io.ts";
import { filesOf, type Node, nodeAt, openAs, splitPath } from "../../io/index.ts";
import { type EventPair, type Scheduler, Status, ZxError } from "../../kernel/index.ts";
import type { Requester, RoutedConfig, SourceOf } from "../capabilities/provider.ts";
import type { ChildInputs, DictionaryArgs, Runtime, TokenLibrary } from "../capabilities/runtime.ts";
import type { Services, Session } from "../introspection/session.ts";
import { afterLastRequests } from "../namespace/start-args.ts";
import type { ComponentInstance } from "../tree/instance.ts";
import type { GivenCapabilities, GivenCapability } from "../tree/run.ts";
import { serveCapabilities } from "./capabilities.ts";
import { type Capability, type Dictionary, Held, type Request } from "./capability.ts";
import { serveNamespace } from "./namespace.ts";
import { outputOf } from "./output.ts";
import { askRouter, askSandboxRouter } from "./remote.ts";
import { configIn, configOf, kindOf, type Lookup, nodeIn, nodeOf } from "./retrieve.ts";
import { refusal } from "./session.ts";
import { serveCapabilityStore } from "./store.ts";
import { Tokens } from "./tokens.ts";

const SERVERS = { serveCapabilities, serveCapabilityStore, serveNamespace };

/** A dictionary at any other path is served through the router of fuchsia.component.runtime. */
const SANDBOX_ROUTER_PATH = `/svc/${sandbox.DictionaryRouter.discoverableName}`;

/** One realm's run-time capabilities. */
export class RuntimeCapabilities implements Runtime {
  readonly #scheduler: Scheduler;
  readonly #services: Services;
  readonly #tokens: Readonly<Record<TokenLibrary, Tokens>>;
  readonly #inputs = new WeakMap<ComponentInstance, Dictionary>();

  constructor(scheduler: Scheduler, services: Services) {
    const { zx, logs, providers } = services;
    this.#scheduler = scheduler;
    this.#services = services;
    this.#tokens = { runtime: new Tokens(zx), sandbox: new Tokens(zx) };
    const lookupOf = ({ instance, child, keys }: SourceOf<"input">): Lookup => ({
      root: this.#inputs.get(child) as Dictionary,
      keys,
      label: `the dictionary that ${instance.label} gave to ${child.label}`,
    });
    providers.register({
      type: "input",
      nodeOf: (source: SourceOf<"input">, requester) => nodeIn(lookupOf(source), requester, logs),
      configOf: (source: SourceOf<"input">, requester) => configIn(lookupOf(source), requester),
    });
  }

  serve(server: keyof typeof SERVERS, session: Session): void {
    SERVERS[server]({ ...session, tokens: this.#tokens });
  }

  outputOf(instance: ComponentInstance, library: TokenLibrary): EventPair {
    return this.#tokens[library].issue(outputOf(this.#services, instance));
  }

  takeInputs(args: DictionaryArgs): ChildInputs {
    const held = new Held<Capability>();
    const dictionary = held.add(this.#dictionaryIn(args).drain());
    return {
      inputs: new Map(dictionary.entries().map(([key, each]) => [key, { value: configOf(each)?.value }])),
      giveTo: (child) => {
        this.#inputs.set(child, dictionary);
        const forChild = new Held<Capability>();
        forChild.add(dictionary);
        child.destroyed.listen(() => afterLastRequests(this.#scheduler, () => forChild.clear()));
      },
      [Symbol.dispose]: () => held.clear(),
    };
  }

  takeForNamespace(args: DictionaryArgs, child: ComponentInstance): GivenCapabilities {
    const dictionary = this.#dictionaryIn(args);
    const placed = [...flattened(dictionary, "", [])];
    const held = new Held<Capability>();
    const entries = placed.map(([path, name, capability]): GivenCapability => {
      const kind = kindOf(held.add(capability));
      const node = nodeOf(capability, path, child, this.#services.logs);
      return { kind: kind === "config" ? "protocol" : kind, name, path, node };
    });
    dictionary.clear();
    return { entries, release: () => held.clear() };
  }

  async nodeInServed(served: Node, source: SourceOf<"component">, requester: Requester): Promise<Node> {
    const lookup = await this.#lookupIn(served, source);
    return lookup ? nodeIn(lookup, requester, this.#services.logs) : nodeAt(served, source.dictionaryPath);
  }

  async configInServed(served: Node, source: SourceOf<"component">, requester: Requester): Promise<RoutedConfig> {
    const lookup = await this.#lookupIn(served, source);
    if (lookup) return configIn(lookup, requester);
    if (requester.use?.availability !== "required") return undefined;
    const how = `${source.instance.label} serves "${source.capability.name}" as a directory`;
    throw new ZxError(
      Status.NOT_FOUND,
      `${how}, which cannot hold config "${requester.name}"; serve a DictionaryRouter`,
    );
  }

  /** Undefined if the program serves the dictionary as a directory, which is what `ctx.serveDictionary` does. */
  async #lookupIn(served: Node, source: SourceOf<"component">): Promise<Lookup | undefined> {
    const { zx } = this.#services;
    const { instance, capability, dictionaryPath: keys } = source;
    if ((await filesOf(zx, served).stat(".")).type === "directory") return undefined;
    const label = `the dictionary "${capability.name}" of ${instance.label}`;
    const whose = `the router of ${label}`;
    const route = async (request: Request): Promise<Capability | undefined> => {
      if (capability.path === SANDBOX_ROUTER_PATH) {
        using router = openAs(zx, sandbox.DictionaryRouter, served, Flags.PROTOCOL_SERVICE);
        return await askSandboxRouter(this.#tokens.sandbox, router, whose, request);
      }
      using router = openAs(zx, DictionaryRouter, served, Flags.PROTOCOL_SERVICE);
      return await askRouter({ zx, tokens: this.#tokens.runtime }, router, { gives: "dictionary", whose }, request);
    };
    return { root: { type: "dictionaryRouter", route }, keys, label };
  }

  #dictionaryIn({ dictionary, additionalInputs }: DictionaryArgs): Dictionary {
    if (dictionary && additionalInputs)
      throw refusal(
        "DICTIONARY_AND_ADDITIONAL_INPUTS_SET",
        '"dictionary" and "additional_inputs" cannot both be given',
      );
    const { runtime, sandbox } = this.#tokens;
    const found = dictionary ? sandbox.redeem(dictionary.token) : additionalInputs && runtime.redeem(additionalInputs);
    if (found?.type === "dictionary") return found;
    const [field, maker] = dictionary ? ["dictionary", "CapabilityStore"] : ["additional_inputs", "Capabilities"];
    throw refusal("INVALID_ARGS", `"${field}" is not a token of ${maker} for a dictionary`);
  }
}

/** Each member that is no dictionary, with its path. `outer` has the dictionaries that led here. */
function* flattened(
  dictionary: Dictionary,
  path: string,
  outer: readonly Dictionary[],
): Generator<[path: string, name: string, capability: Capability]> {
  if (outer.includes(dictionary)) throw refusal("INVALID_ARGS", `the dictionary holds itself at ${path}`);
  for (const [key, member] of dictionary.entries()) {
    if (!splitPath(`${path}/${key}`))
      throw refusal("INVALID_ARGS", `the dictionary is nested so deeply that the path of "${key}" is too long`);
    if (member.type === "dictionary") yield* flattened(member, `${path}/${key}`, [...outer, dictionary]);
    else yield [`${path}/${key}`, key, member];
  }
}
