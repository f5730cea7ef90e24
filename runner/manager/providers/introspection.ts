import type { Component } from "../../../generated/fidl/fuchsia.component.resolution.ts";
import { type Node, serviceNode } from "../../io/index.ts";
import type { Channel, Scheduler } from "../../kernel/index.ts";
import type { Opener } from "../capabilities/opener.ts";
import type { Provider, Requester, SourceOf } from "../capabilities/provider.ts";
import type { FrameworkProtocol } from "../framework/provider.ts";
import type { Services, Session } from "../introspection/session.ts";
import type { RuntimeCapabilities } from "../runtime/index.ts";
import type { ComponentInstance } from "../tree/instance.ts";
import { Occurrence } from "../tree/occurrence.ts";
import type { SystemProtocol } from "./above-root.ts";

type Servers = typeof import("../introspection/servers.ts");
type Serve = (servers: Servers, session: Session) => void;

const FROM_FRAMEWORK = [
  ["fuchsia.component.Introspector", "serveIntrospector"],
  ["fuchsia.sys2.LifecycleController", "serveLifecycleController"],
  ["fuchsia.sys2.RealmQuery", "serveRealmQuery"],
  ["fuchsia.sys2.RouteValidator", "serveRouteValidator"],
] as const;

const OF_RUNTIME = [
  ["fuchsia.component.Namespace", "serveNamespace"],
  ["fuchsia.component.runtime.Capabilities", "serveCapabilities"],
  ["fuchsia.component.sandbox.CapabilityStore", "serveCapabilityStore"],
] as const;

/**
 * The protocols that look into a realm and act on it, and those that make capabilities. Neither their code nor what
 * they need is loaded until one is used.
 */
export class IntrospectionProvider implements Provider<"storage-admin"> {
  readonly type = "storage-admin";
  /** Happens, with why, once a component has shut the whole realm down. */
  readonly systemShutDown = new Occurrence<string>();
  readonly #scheduler: Scheduler;
  readonly #services: () => Services;
  #runtime: Promise<RuntimeCapabilities> | undefined;

  constructor(scheduler: Scheduler, services: () => Services) {
    this.#scheduler = scheduler;
    this.#services = services;
  }

  frameworkProtocols(): FrameworkProtocol[] {
    const introspecting = FROM_FRAMEWORK.map(
      ([name, key]): FrameworkProtocol => ({
        name,
        connect: (server, scope, client) => this.#connect(server, scope, client, (all, session) => all[key](session)),
      }),
    );
    const ofRuntime = OF_RUNTIME.map(
      ([name, key]): FrameworkProtocol => ({
        name,
        connect: (server, scope, client) =>
          void this.runtime().then(
            (runtime) => server.isValid && runtime.serve(key, { ...this.#services(), server, scope, client }),
          ),
      }),
    );
    return [...introspecting, ...ofRuntime];
  }

  runtime(): Promise<RuntimeCapabilities> {
    this.#runtime ??= this.#pausingFor(import("../runtime/index.ts")).then(
      ({ RuntimeCapabilities }) => new RuntimeCapabilities(this.#scheduler, this.#services()),
    );
    return this.#runtime;
  }

  systemProtocols(): SystemProtocol[] {
    const ofWholeRealm = (name: string, serve: Serve): SystemProtocol => ({
      name,
      connect: (server, client) => this.#connect(server, client.root, client, serve),
    });
    return [
      ofWholeRealm("fuchsia.sys2.RealmQuery", (all, session) => all.serveRealmQuery(session)),
      ofWholeRealm("fuchsia.sys2.SystemController", (all, session) =>
        all.serveSystemController(session, (why) => this.systemShutDown.happen(why)),
      ),
    ];
  }

  nodeOf({ instance: declarer, capability }: SourceOf<"storage-admin">, { instance }: Requester): Node {
    return serviceNode((server) =>
      this.#connect(server, declarer, instance, (all, session) => all.serveStorageAdmin(session, capability)),
    );
  }

  async resolvedInfoOf(instance: ComponentInstance): Promise<Component> {
    return (await this.#load()).resolvedInfoOf(this.#services(), instance);
  }

  /** Resolves once the `Admin` that the root exposes has answered or failed, or at once if it exposes none. */
  async requestReboot(opener: Opener, root: ComponentInstance): Promise<void> {
    const name = "fuchsia.hardware.power.statecontrol.Admin";
    if (!root.decl?.exposes.some(({ targetName }) => targetName === name)) return;
    await (await this.#load()).requestReboot(this.#services(), opener.exposed(root, name));
  }

  #connect(server: Channel, scope: ComponentInstance, client: ComponentInstance, serve: Serve): void {
    void this.#load().then((all) => server.isValid && serve(all, { ...this.#services(), server, scope, client }));
  }

  #load(): Promise<Servers> {
    return this.#pausingFor(import("../introspection/servers.ts"));
  }

  /** The realm takes no turn meanwhile, so a run is the same however long that takes. */
  #pausingFor<Module>(loading: Promise<Module>): Promise<Module> {
    this.#scheduler.pauseFor(loading);
    return loading;
  }
}
