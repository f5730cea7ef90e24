// What a component exposes, as a dictionary. Each of its routers asks the realm's router.
import { $ConfigValue } from "../../../generated/fidl/fuchsia.component.decl.ts";
import { DirentType } from "../../../generated/fidl/fuchsia.io.ts";
import { persist } from "../../fidl/bindings/index.ts";
import { listNode, type Node, nodeAt, restricted } from "../../io/index.ts";
import { Status, ZxError } from "../../kernel/index.ts";
import type { CapabilityKind } from "../../manifest/index.ts";
import { sourceOf } from "../capabilities/opener.ts";
import type { Services } from "../introspection/session.ts";
import { toConfigValue } from "../introspection/to-fidl.ts";
import type { ComponentInstance } from "../tree/instance.ts";
import { type Capability, Dictionary, type Request, ROUTED_AS, type Routable } from "./capability.ts";

export function outputOf(services: Services, instance: ComponentInstance): Dictionary {
  const exposes = instance.decl?.exposes.filter(({ target }) => target === "parent") ?? [];
  return routersFor(services, instance, [], new Map(exposes.map(({ targetName, kind }) => [targetName, kind])));
}

/** `path` leads from what the instance exposes to the dictionary that has these members. */
function routersFor(
  services: Services,
  instance: ComponentInstance,
  path: readonly string[],
  members: ReadonlyMap<string, CapabilityKind>,
): Dictionary {
  return new Dictionary(
    Array.from(members, ([key, kind]) => {
      const gives = ROUTED_AS[kind];
      const route = async (request: Request): Promise<Capability | undefined> => {
        const found = await follow(services, instance, [...path, key], gives, request);
        return found && request.held.add(found);
      };
      return [key, { type: `${gives}Router`, route }];
    }),
  );
}

async function follow(
  services: Services,
  instance: ComponentInstance,
  path: readonly string[],
  gives: Routable,
  { target, metadata }: Request,
): Promise<Capability | undefined> {
  const { resolver, router, providers } = services;
  const [name = "", ...keys] = path;
  if (instance.destroyed.hasHappened) throw new ZxError(Status.NOT_FOUND, `${instance.label} has been destroyed`);
  const route = await resolver.settle(() => router.expose(instance, name, keys));
  if (route.outcome === "void") return undefined;
  const source = sourceOf(route);
  if (source.type === "config")
    return { type: "data", data: { bytes: persist($ConfigValue, toConfigValue(source.valueType, source.value)) } };
  if (gives === "data") {
    const what = "a router for config that no manifest declares";
    throw new ZxError(
      Status.NOT_SUPPORTED,
      `the route of "${name}" is good, but realm-runner does not simulate ${what}`,
    );
  }
  const node = providers.nodeOf(source, { instance: target, name: path.join("/") });
  if (gives === "connector") return { type: gives, node };
  const { directoryRights } = metadata;
  if (gives === "dirConnector")
    return { type: gives, node: directoryRights ? restricted(node, directoryRights) : node };
  const isStatic = source.type === "component" && source.capability.kind === "dictionary" && !source.capability.path;
  return isStatic ? routersFor(services, instance, path, router.dictionaryKinds(source)) : listed(services, node);
}

/** What a dictionary that no manifest fills has now, as its directory lists it. */
async function listed({ zx }: Services, node: Node): Promise<Dictionary> {
  const entries = await listNode(zx, node);
  return new Dictionary(
    entries.map(({ name, type }) => [
      name,
      { type: type === DirentType.DIRECTORY ? "dirConnector" : "connector", node: nodeAt(node, [name]) },
    ]),
  );
}
