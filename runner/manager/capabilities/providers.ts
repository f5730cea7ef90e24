import type { ServiceInstance } from "../../../generated/fidl/fuchsia.sys2.ts";
import { refuse } from "../../fidl/bindings/index.ts";
import {
  guarded,
  hasMessage,
  type Node,
  nodeAt,
  type OpenRequest,
  operationsOf,
  restricted,
  splitPath,
} from "../../io/index.ts";
import { type Channel, Status, type Zx, ZxError } from "../../kernel/index.ts";
import type { Source } from "../../routing/index.ts";
import type { ComponentInstance } from "../tree/instance.ts";
import { FilteredService } from "./filtered-service.ts";
import type { Provider, Requester, RoutedConfig, SourceType } from "./provider.ts";

/**
 * Opens the end of a route, narrowed to what the route grants.
 *
 * Starting a component opens capabilities, and opening a capability may start a component. So that neither has to
 * exist before the other, this class knows only the `Provider` interface, and the providers register with it.
 */
export class Providers {
  readonly #zx: Zx;
  readonly #byType = new Map<SourceType, Provider>();

  constructor(zx: Zx) {
    this.#zx = zx;
  }

  register(provider: Provider): void {
    this.#byType.set(provider.type, provider);
  }

  /** Throws `ZxError` if the provider refuses, and then the caller still owns the request's channel. */
  async open(source: Source<ComponentInstance>, requester: Requester, request: OpenRequest): Promise<void> {
    if (isDeliveredOnReadable(source) && !(await hasMessage(request.object))) return request.object.close();
    const provider = this.#byType.get(source.type);
    if (!provider) {
      throw new ZxError(Status.NOT_SUPPORTED, `it routes, but a source of type "${source.type}" cannot be opened`);
    }
    this.#narrow(await provider.nodeOf(source, requester), source).open(request);
  }

  /** The source as a node. A refusal closes the channel and is not logged: whoever holds the other end reports it. */
  nodeOf(source: Source<ComponentInstance>, requester: Requester): Node {
    return {
      open: (request) =>
        void this.open(source, requester, request).catch((error: unknown) => {
          if (!(error instanceof ZxError)) throw error;
          refuseUnlessEnded(request.object, error);
        }),
    };
  }

  /** Undefined if the route itself has all that is known of the value. */
  configOf(source: Source<ComponentInstance>, requester: Requester): Promise<RoutedConfig> | undefined {
    return this.#byType.get(source.type)?.configOf?.(source, requester);
  }

  instancesIn(source: Source<ComponentInstance>): ServiceInstance[] | undefined {
    return this.#byType.get(source.type)?.instancesIn?.(source);
  }

  #narrow(whole: Node, source: Source<ComponentInstance>): Node {
    if (!("subdir" in source)) return whole;
    const { subdir, rights, filters } = source;
    if (filters.length > 0) return new FilteredService(this.#zx, [{ node: whole, filters }]);
    const node = subdir === "" ? whole : nodeAt(whole, splitPath(subdir) ?? [subdir]);
    if (!rights) return node;
    // The manager's own directories check rights. A program's might not.
    const granted = operationsOf(rights);
    return source.type === "component" ? guarded(this.#zx, node, granted) : restricted(node, granted);
  }
}

/** A deletion of storage is not awaited at shutdown, so its refusal can come after the kernel has closed every handle. */
function refuseUnlessEnded(object: Channel, { status, detail }: ZxError): void {
  try {
    refuse(object, status, detail);
  } catch (error) {
    if (!(error instanceof ZxError && error.status === Status.BAD_HANDLE)) throw error;
  }
}

function isDeliveredOnReadable(source: Source<ComponentInstance>): boolean {
  return (
    source.type === "component" && source.capability.kind === "protocol" && source.capability.delivery === "on_readable"
  );
}
