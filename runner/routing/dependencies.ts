// Who depends strongly on whom within one realm, and the order of shutdown that follows.

import type { ComponentDecl, OfferDecl, Ref, Sourced } from "../manifest/index.ts";
import type { RoutingInstance } from "./instance.ts";
import { cached } from "./tables.ts";

/** `self`, or the name of a child, collection, environment, storage or dictionary after a `#`. */
type Node = string;

/** From each consumer to its providers. */
type Graph = Map<Node, Set<Node>>;

const SELF: Node = "self";

/**
 * The instance and its `children` in groups: each group finishes shutting down before the next begins, so consumers
 * go before their providers. The instance stands for its own program.
 */
export function shutdownOrder<I extends RoutingInstance<I>>(
  instance: I,
  decl: ComponentDecl,
  children: Iterable<I>,
): I[][] {
  if (decl.children.length + decl.collections.length === 0) return [[instance]];
  const graph = strongDependencies(decl);
  const instances = new Map<Node, I>([[SELF, instance]]);
  for (const child of children) {
    const node = childNode(child);
    instances.set(node, child);
    if (child.collection !== undefined) {
      addEdge(graph, node, `#${child.collection}`);
      addEdge(graph, membersNode(child.collection), node);
    }
    for (const offer of child.dynamicOffers ?? []) addEdge(graph, node, offerProvider(offer));
  }
  // A program stops after its children, except for the children that it depends on.
  const needed = providersOf(graph, SELF);
  for (const node of instances.keys()) if (!needed.has(node)) addEdge(graph, node, SELF);

  return layers(graph, instances.keys())
    .map((layer) => layer.flatMap((node) => instances.get(node) ?? []))
    .filter((group) => group.length > 0);
}

/** Whether a strong offer from `source` to the child or collection `target` would close a cycle. */
export function wouldCloseCycle(decl: ComponentDecl, source: Ref, target: string): boolean {
  const node = nodeOf(source);
  if (node === undefined) return false;
  const graph = cached(staticGraphs, decl, () => strongDependencies(decl));
  const providers = providersOf(graph, node);
  return providers.has(`#${target}`) || providers.has(membersNode(target));
}

const staticGraphs = new WeakMap<ComponentDecl, Graph>();

function strongDependencies(decl: ComponentDecl): Graph {
  const graph: Graph = new Map();
  for (const { source, dependency, kind } of decl.uses) {
    if (source.type === "child" && dependency === "strong" && kind !== "dictionary")
      addEdge(graph, SELF, childNode(source));
  }
  for (const offer of decl.offers) addEdge(graph, `#${offer.target.name}`, offerProvider(offer));
  for (const capability of decl.capabilities) {
    if (capability.kind === "storage") addEdge(graph, `#${capability.name}`, nodeOf(capability.source));
    if (capability.kind === "dictionary" && capability.path) addEdge(graph, `#${capability.name}`, SELF);
  }
  for (const { name, runners, resolvers, debug } of decl.environments) {
    for (const { source } of [...runners, ...resolvers, ...debug]) addEdge(graph, `#${name}`, nodeOf(source));
  }
  for (const { name, environment } of [...decl.children, ...decl.collections]) {
    if (environment !== undefined) addEdge(graph, `#${name}`, `#${environment}`);
  }
  return graph;
}

function offerProvider(offer: OfferDecl): Node | undefined {
  if (offer.dependency === "weak" || offer.kind === "event_stream") return undefined;
  return (offer.source.type === "self" && ownNode(offer)) || nodeOf(offer.source);
}

/** Storage and dictionaries are nodes of their own, since they need no program. */
function ownNode({ kind, sourceDictionary, sourceName }: Sourced): Node | undefined {
  if (sourceDictionary.length > 0) return `#${sourceDictionary[0]}`;
  return kind === "storage" || kind === "dictionary" ? `#${sourceName}` : undefined;
}

function nodeOf(source: Ref): Node | undefined {
  switch (source.type) {
    case "self":
      return SELF;
    case "child":
      return childNode(source);
    case "collection":
      return membersNode(source.name);
    case "capability":
      return `#${source.name}`;
    default:
      return undefined;
  }
}

function childNode({ name, collection }: { name: string; collection?: string | undefined }): Node {
  return collection === undefined ? `#${name}` : `#${collection}:${name}`;
}

/** A collection as a provider. `#name` is the collection as a consumer, which its members depend on. */
function membersNode(collection: string): Node {
  return `#${collection}:`;
}

function addEdge(graph: Graph, consumer: Node, provider: Node | undefined): void {
  if (provider !== undefined) graph.set(consumer, (graph.get(consumer) ?? new Set<Node>()).add(provider));
}

/** The node and all that it depends on, directly or not. */
function providersOf(graph: Graph, node: Node): Set<Node> {
  const found = new Set([node]);
  for (const next of found) for (const provider of graph.get(next) ?? []) found.add(provider);
  return found;
}

/** Every node comes after all its consumers. Should there be a cycle, it and its providers come last, together. */
function layers(graph: Graph, nodes: Iterable<Node>): Node[][] {
  const consumers = new Map(Array.from([...nodes, ...graph.keys()], (node) => [node, 0]));
  for (const providers of graph.values()) {
    for (const provider of providers) consumers.set(provider, (consumers.get(provider) ?? 0) + 1);
  }
  const result: Node[][] = [];
  let layer = [...consumers.keys()].filter((node) => consumers.get(node) === 0);
  while (layer.length > 0) {
    result.push(layer);
    const freed: Node[] = [];
    for (const node of layer) {
      consumers.delete(node);
      for (const provider of graph.get(node) ?? []) {
        const left = (consumers.get(provider) ?? 0) - 1;
        consumers.set(provider, left);
        if (left === 0) freed.push(provider);
      }
    }
    layer = freed;
  }
  return [...result, [...consumers.keys()]];
}
