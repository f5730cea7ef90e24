// The end of a route that the router has followed as far as manifests go: the rest is looked up in capabilities.
import { $ConfigValue, Availability } from "../../../generated/fidl/fuchsia.component.decl.ts";
import type { RouteRequest } from "../../../generated/fidl/fuchsia.component.runtime.ts";
import { DecodeError, refuse, unpersist } from "../../fidl/bindings/index.ts";
import { DirectoryNode, type Entry, type Node, type OpenRequest, operationsOf } from "../../io/index.ts";
import { Status, ZxError } from "../../kernel/index.ts";
import { type CapabilityKind, checkConfigValue, describeConfigType, type UseDecl } from "../../manifest/index.ts";
import { direntTypeOf, type Requester, type RoutedConfig } from "../capabilities/provider.ts";
import type { Logs } from "../diagnostics/logs.ts";
import { fromConfigValue } from "../framework/from-fidl.ts";
import { memberOf, toConfigValue } from "../introspection/to-fidl.ts";
import { ComponentError } from "../tree/component-error.ts";
import type { ComponentInstance } from "../tree/instance.ts";
import { type Capability, type Dictionary, Held, holdFor, type Request, ROUTED_AS } from "./capability.ts";

/** Where to look. `label` names `root` in a message. */
export interface Lookup {
  readonly root: Capability;
  readonly keys: readonly string[];
  readonly label: string;
}

/** Asks each router on the way. Undefined if one says that the capability is unavailable. Throws `ZxError`. */
export async function retrieve({ root, keys, label }: Lookup, request: Request): Promise<Capability | undefined> {
  const forDictionary = { ...request, metadata: { ...request.metadata, buildTypeName: "dictionary" } };
  let current: Capability | undefined = request.held.add(root);
  for (const [index, key] of keys.entries()) {
    if ("route" in current) current = await current.route(forDictionary);
    if (!current) return undefined;
    const member: Capability | undefined = current.type === "dictionary" ? current.get(key) : undefined;
    if (!member) throw new ZxError(Status.NOT_FOUND, `${label} has no "${keys.slice(0, index + 1).join("/")}"`);
    current = request.held.add(member);
  }
  return "route" in current ? current.route(request) : current;
}

/** What a requester opens. Throws `ZxError`. */
export async function nodeIn(lookup: Lookup, requester: Requester, logs: Logs): Promise<Node> {
  const { instance: target, use } = requester;
  const held = new Held<Capability>();
  try {
    const found = await retrieve(lookup, { target, metadata: metadataOf(use), held });
    if (!found) throw new ZxError(Status.NOT_FOUND, `a router says that ${describe(lookup)} is unavailable`);
    // A member of a used dictionary may be of any kind.
    if (use && use.kind !== "dictionary") requireKind(found, use.kind, lookup);
    if (found.type === "connector") return heldUntilOpened(found);
    // A directory's node may be opened for as long as its client has a connection.
    holdFor(target, found);
    return nodeOf(found, describe(lookup), target, logs);
  } finally {
    held.clear();
  }
}

function heldUntilOpened(connector: Capability & { node: Node }): Node {
  const held = new Held<Capability>();
  held.add(connector);
  return {
    open(request) {
      using _ = held;
      connector.node.open(request);
    },
  };
}

/** The value for a `use` of config. Throws `ZxError`. */
export async function configIn(lookup: Lookup, { instance: target, use }: Requester): Promise<RoutedConfig> {
  using held = new Held<Capability>();
  const found = await retrieve(lookup, { target, metadata: metadataOf(use), held });
  if (!found || !use?.config) return undefined;
  const { type } = use.config;
  const { value, member } = configOf(requireKind(found, "config", lookup)) ?? {};
  if (value === undefined)
    throw new ZxError(Status.NOT_FOUND, `${describe(lookup)} is not a persisted fuchsia.component.decl.ConfigValue`);
  const checked = checkConfigValue(value, type);
  if (checked.ok && fromConfigValue(toConfigValue(type, checked.value)).member === member) return checked.value;
  const used = `config "${use.sourceName}" is used as ${describeConfigType(type)}`;
  throw new ZxError(Status.WRONG_TYPE, `${used}, which does not hold the ${member} of ${describe(lookup)}`);
}

/** Undefined unless it is data that holds a config value. */
export function configOf(capability: Capability): ReturnType<typeof fromConfigValue> | undefined {
  if (capability.type !== "data" || !capability.data.bytes) return undefined;
  try {
    return fromConfigValue(unpersist($ConfigValue, capability.data.bytes));
  } catch (error) {
    if (error instanceof DecodeError || error instanceof ComponentError) return undefined;
    throw error;
  }
}

/** A capability as something in a directory of `target`'s. The caller holds it. A router is asked at each open. */
export function nodeOf(capability: Capability, label: string, target: ComponentInstance, logs: Logs): Node {
  if ("node" in capability) return { ...capability.node, type: direntTypeOf(kindOf(capability)) };
  if (capability.type === "dictionary") return new DictionaryNode(capability, label, target, logs);
  const open = async (request: OpenRequest): Promise<void> => {
    try {
      if (!("route" in capability)) throw new ZxError(Status.NOT_SUPPORTED, `${label} is ${named(capability)}`);
      (await nodeIn({ root: capability, keys: [], label }, { instance: target, name: label }, logs)).open(request);
    } catch (error) {
      if (!(error instanceof ZxError)) throw error;
      logs.note(target.moniker, "warn", `cannot open ${label}: ${error.detail}`);
      refuse(request.object, error.status, error.detail);
    }
  };
  return { type: direntTypeOf(kindOf(capability)), open: (request) => void open(request) };
}

/** The kind that a manifest would give it. What cannot be opened counts as config. */
export function kindOf({ type }: Capability): "protocol" | "directory" | "dictionary" | "config" {
  const kinds = ["protocol", "directory", "dictionary"] as const;
  return kinds.find((kind) => type === ROUTED_AS[kind] || type === `${ROUTED_AS[kind]}Router`) ?? "config";
}

class DictionaryNode extends DirectoryNode {
  readonly #dictionary: Dictionary;
  readonly #member: (key: string, capability: Capability) => Node;

  constructor(dictionary: Dictionary, label: string, target: ComponentInstance, logs: Logs) {
    super();
    this.#dictionary = dictionary;
    this.#member = (key, capability) => nodeOf(capability, `"${key}" in ${label}`, target, logs);
  }

  lookup(key: string): Node | undefined {
    const capability = this.#dictionary.get(key);
    return capability && this.#member(key, capability);
  }

  entries(): Entry[] {
    return this.#dictionary.entries().map(([name, capability]) => ({ name, type: direntTypeOf(kindOf(capability)) }));
  }
}

function metadataOf(use: UseDecl | undefined): RouteRequest {
  if (!use) return {};
  const { kind, availability, rights } = use;
  return {
    buildTypeName: kind,
    availability: memberOf(Availability, availability),
    directoryRights: rights && operationsOf(rights),
  };
}

function requireKind(found: Capability, kind: CapabilityKind, lookup: Lookup): Capability {
  if (found.type === ROUTED_AS[kind]) return found;
  throw new ZxError(
    Status.NOT_FOUND,
    `a ${kind} needs a ${ROUTED_AS[kind]}, and ${describe(lookup)} is ${named(found)}`,
  );
}

function describe({ keys, label }: Lookup): string {
  return keys.length === 0 ? label : `"${keys.join("/")}" in ${label}`;
}

export function named({ type }: Pick<Capability, "type">): string {
  return type === "data" ? type : `${type === "instanceToken" ? "an" : "a"} ${type}`;
}
