import { refuse } from "../../fidl/bindings/index.ts";
import type { Node, OpenRequest } from "../../io/index.ts";
import { Status, ZxError } from "../../kernel/index.ts";
import type { Availability, UseDecl } from "../../manifest/index.ts";
import type { Router, Source } from "../../routing/index.ts";
import type { Logs, Severity } from "../diagnostics/logs.ts";
import type { ComponentInstance } from "../tree/instance.ts";
import type { Resolver } from "../tree/resolver.ts";
import { type InstanceRoute, reportOf, type SettledRoute, sentenceOf } from "../tree/route-report.ts";
import type { Requester } from "./provider.ts";
import type { Providers } from "./providers.ts";

/** How loudly a failure is logged. A transitional route is expected to fail. */
const SEVERITIES: Partial<Record<Availability, Severity>> = { required: "warn", optional: "info" };

interface Wanted extends Requester {
  readonly route: () => InstanceRoute;
  /** For the log: `protocol "x"`. */
  readonly what: string;
  readonly availability: Availability;
}

/** Joins a channel to its provider. Routing is lazy: it happens here, each time that a capability is opened. */
export class Opener {
  readonly #router: Router<ComponentInstance>;
  readonly #resolver: Resolver;
  readonly #providers: Providers;
  readonly #logs: Logs;

  constructor(router: Router<ComponentInstance>, resolver: Resolver, providers: Providers, logs: Logs) {
    this.#router = router;
    this.#resolver = resolver;
    this.#providers = providers;
    this.#logs = logs;
  }

  /** With `keys`, the use is of a dictionary, and the node is that member of it. */
  use(instance: ComponentInstance, use: UseDecl, keys: readonly string[] = []): Node {
    const { kind, sourceName, availability } = use;
    const route = (): InstanceRoute => this.#router.use(instance, use, keys);
    const member = (key: string): Node => this.use(instance, use, [...keys, key]);
    const name = [sourceName, ...keys].join("/");
    return this.#node({ instance, name, use, member, route, what: `${kind} "${name}"`, availability });
  }

  /** What an instance exposes to its parent under `exposedName`, or with `keys`, that member of it. */
  exposed(instance: ComponentInstance, exposedName: string, keys: readonly string[] = []): Node {
    const route = (): InstanceRoute => this.#router.expose(instance, exposedName, keys);
    const member = (key: string): Node => this.exposed(instance, exposedName, [...keys, key]);
    const name = [exposedName, ...keys].join("/");
    return this.#node({ instance, name, member, route, what: `the exposed "${name}"`, availability: "required" });
  }

  /** The route of a `use` of config, with the value even if a program has to be asked for it. Throws `ZxError`. */
  async config(instance: ComponentInstance, use: UseDecl): Promise<SettledRoute> {
    const route = await this.#resolver.settle(() => this.#router.use(instance, use));
    const { sourceName: name, availability, config } = use;
    const asked = "source" in route && this.#providers.configOf(route.source, { instance, name, use });
    if (!asked || !config) return route;
    const value = await asked.catch((error: unknown) => {
      if (availability === "transitional" && error instanceof ZxError && error.status === Status.NOT_FOUND) return;
      throw error;
    });
    const { hops } = route;
    if (value === undefined) return { outcome: "void", instance, hops };
    return { outcome: "ok", source: { type: "config", instance, name, valueType: config.type, value }, hops };
  }

  #node(wanted: Wanted): Node {
    return { open: (request) => void this.#open(wanted, request) };
  }

  async #open(wanted: Wanted, request: OpenRequest): Promise<void> {
    try {
      await this.#providers.open(sourceOf(await this.#resolver.settle(wanted.route)), wanted, request);
    } catch (error) {
      if (!(error instanceof ZxError)) throw error;
      const severity = SEVERITIES[wanted.availability];
      if (severity) this.#logs.note(wanted.instance.moniker, severity, `cannot open ${wanted.what}: ${error.detail}`);
      // Fuchsia sends the epitaph on the mount's channel, and drops what was being opened through it. NOT_FOUND is
      // passed on all the same, so that a program can ask whether an optional directory exists.
      if (request.isThroughMount && error.status === Status.ACCESS_DENIED) request.object.close(error.detail);
      else refuse(request.object, error.status, error.detail);
    }
  }
}

/** Throws the `ZxError` that the channel is to be closed with. */
export function sourceOf(route: SettledRoute): Source<ComponentInstance> {
  if (route.outcome !== "error" && route.outcome !== "void") return route.source;
  const report = reportOf(route);
  throw new ZxError(report.status, sentenceOf(report));
}
