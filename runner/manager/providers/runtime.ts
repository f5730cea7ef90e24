import type { Scheduler } from "../../kernel/index.ts";
import type { RuntimeLoader } from "../capabilities/runtime.ts";
import type { FrameworkProtocol } from "../framework/provider.ts";
import type { Services } from "../introspection/session.ts";
import type { RuntimeCapabilities } from "../runtime/index.ts";

const FROM_FRAMEWORK = [
  ["fuchsia.component.Namespace", "serveNamespace"],
  ["fuchsia.component.runtime.Capabilities", "serveCapabilities"],
  ["fuchsia.component.sandbox.CapabilityStore", "serveCapabilityStore"],
] as const;

/** The protocols that make capabilities at run time. Their code is not loaded until a realm needs it. */
export class RuntimeProvider implements RuntimeLoader {
  readonly #scheduler: Scheduler;
  readonly #services: Services;
  #runtime: Promise<RuntimeCapabilities> | undefined;

  constructor(scheduler: Scheduler, services: Services) {
    this.#scheduler = scheduler;
    this.#services = services;
  }

  frameworkProtocols(): FrameworkProtocol[] {
    return FROM_FRAMEWORK.map(([name, key]) => ({
      name,
      connect: (server, scope, client) =>
        void this.load().then(
          (runtime) => server.isValid && runtime.serve(key, { ...this.#services, server, scope, client }),
        ),
    }));
  }

  load(): Promise<RuntimeCapabilities> {
    this.#runtime ??= this.#scheduler
      .pausingFor(import("../runtime/index.ts"))
      .then(({ RuntimeCapabilities }) => new RuntimeCapabilities(this.#scheduler, this.#services));
    return this.#runtime;
  }
}
