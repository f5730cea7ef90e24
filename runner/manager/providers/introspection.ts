import type { Component } from "../../../generated/fidl/fuchsia.component.resolution.ts";
import { type Node, serviceNode } from "../../io/index.ts";
import type { Channel, Scheduler } from "../../kernel/index.ts";
import type { Opener } from "../capabilities/opener.ts";
import type { Provider, Requester, SourceOf } from "../capabilities/provider.ts";
import type { Controllers } from "../framework/controller.ts";
import type { FrameworkProtocol } from "../framework/provider.ts";
import type { ControllingSession, Services } from "../introspection/session.ts";
import type { ComponentInstance } from "../tree/instance.ts";
import { Occurrence } from "../tree/occurrence.ts";
import type { SystemProtocol } from "./above-root.ts";

type Servers = typeof import("../introspection/servers.ts");
type Serve = (servers: Servers, session: ControllingSession) => void;

const FROM_FRAMEWORK = [
  ["fuchsia.component.Introspector", "serveIntrospector"],
  ["fuchsia.sys2.LifecycleController", "serveLifecycleController"],
  ["fuchsia.sys2.RealmQuery", "serveRealmQuery"],
  ["fuchsia.sys2.RouteValidator", "serveRouteValidator"],
] as const;

/** The protocols that look into a realm and act on it. Their code is not loaded until one is used. */
export class IntrospectionProvider implements Provider<"storage-admin"> {
  readonly type = "storage-admin";
  /** Happens, with why, once a component has shut the whole realm down. */
  readonly systemShutDown = new Occurrence<string>();
  readonly #scheduler: Scheduler;
  readonly #services: Services;
  readonly #controllers: Controllers;

  constructor(scheduler: Scheduler, services: Services, controllers: Controllers) {
    this.#scheduler = scheduler;
    this.#services = services;
    this.#controllers = controllers;
  }

  frameworkProtocols(): FrameworkProtocol[] {
    return FROM_FRAMEWORK.map(([name, key]) => ({
      name,
      connect: (server, scope, client) => this.#connect(server, scope, client, (all, session) => all[key](session)),
    }));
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
    return (await this.#load()).resolvedInfoOf(this.#services, instance);
  }

  /** Resolves once the `Admin` that the root exposes has answered or failed, or at once if it exposes none. */
  async requestReboot(opener: Opener, root: ComponentInstance): Promise<void> {
    const name = "fuchsia.hardware.power.statecontrol.Admin";
    if (!root.decl?.exposes.some(({ targetName }) => targetName === name)) return;
    await (await this.#load()).requestReboot(this.#services, opener.exposed(root, name));
  }

  #connect(server: Channel, scope: ComponentInstance, client: ComponentInstance, serve: Serve): void {
    const session = { ...this.#services, controllers: this.#controllers, server, scope, client };
    void this.#load().then((all) => server.isValid && serve(all, session));
  }

  #load(): Promise<Servers> {
    return this.#scheduler.pausingFor(import("../introspection/servers.ts"));
  }
}
