import { refuse } from "../../fidl/bindings/index.ts";
import { hasMessage, type Node, type OpenRequest } from "../../io/index.ts";
import { ZxError } from "../../kernel/index.ts";
import type { Availability, UseDecl } from "../../manifest/index.ts";
import type { Router, Source } from "../../routing/index.ts";
import type { Logs, Severity } from "../diagnostics/logs.ts";
import type { Lifecycle } from "../lifecycle/lifecycle.ts";
import type { ComponentInstance } from "../tree/instance.ts";
import {
  type InstanceRoute,
  reportOf,
  rethrowAsUnavailable,
  type SettledRoute,
  sentenceOf,
} from "../tree/route-report.ts";
import { direntTypeOf } from "./provider.ts";
import type { Providers, Requester } from "./providers.ts";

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
  readonly #lifecycle: Lifecycle;
  readonly #providers: Providers;
  readonly #logs: Logs;

  constructor(router: Router<ComponentInstance>, lifecycle: Lifecycle, providers: Providers, logs: Logs) {
    this.#router = router;
    this.#lifecycle = lifecycle;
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
    const node = this.#node({ instance, name, member, route, what: `the exposed "${name}"`, availability: "required" });
    return new ExposedNode(node, instance, name);
  }

  /** The end of a route that has been found already. Whoever holds the channel reports its failure. */
  source(source: Source<ComponentInstance>, requester: Requester): Node {
    const route = (): InstanceRoute => ({ outcome: "ok", source, hops: [] });
    return this.#node({ ...requester, route, what: `"${requester.name}"`, availability: "transitional" });
  }

  /** Routes, resolving the components on the way. Throws `ZxError` if one of them cannot be. */
  async settle(route: () => InstanceRoute): Promise<SettledRoute> {
    for (;;) {
      const found = route();
      if (found.outcome !== "unresolved") return found;
      await this.#lifecycle
        .resolve(found.instance)
        .catch((error: unknown) => rethrowAsUnavailable(found.instance, error));
    }
  }

  #node(wanted: Wanted): Node {
    return { open: (request) => void this.#open(wanted, request) };
  }

  async #open(wanted: Wanted, request: OpenRequest): Promise<void> {
    try {
      const source = sourceOf(await this.settle(wanted.route));
      if (isDeliveredOnReadable(source) && !(await hasMessage(request.object))) return request.object.close();
      (await this.#providers.nodeOf(source, wanted)).open(request);
    } catch (error) {
      if (!(error instanceof ZxError)) throw error;
      const severity = SEVERITIES[wanted.availability];
      if (severity) this.#logs.note(wanted.instance.moniker, severity, `cannot open ${wanted.what}: ${error.detail}`);
      refuse(request.object, error.status, error.detail);
    }
  }
}

/** A class, because V8 keeps a literal's getter, and with it the whole realm, until a full garbage collection. */
class ExposedNode implements Node {
  readonly open: Node["open"];
  readonly #instance: ComponentInstance;
  readonly #name: string;

  constructor({ open }: Node, instance: ComponentInstance, name: string) {
    this.open = open;
    this.#instance = instance;
    this.#name = name;
  }

  get type(): Node["type"] {
    const expose = this.#instance.decl?.exposes.find(({ targetName }) => targetName === this.#name);
    return expose && direntTypeOf(expose.kind);
  }
}

/** Throws the `ZxError` that the channel is to be closed with. */
function sourceOf(route: SettledRoute): Source<ComponentInstance> {
  if (route.outcome !== "error" && route.outcome !== "void") return route.source;
  const report = reportOf(route);
  throw new ZxError(report.status, sentenceOf(report));
}

function isDeliveredOnReadable(source: Source<ComponentInstance>): boolean {
  return (
    source.type === "component" && source.capability.kind === "protocol" && source.capability.delivery === "on_readable"
  );
}
