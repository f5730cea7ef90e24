// `ctx.inspect`: a component's tree, published as it is made.
import { DEFAULT_TREE_NAME, InspectSink, Tree } from "../../../generated/fidl/fuchsia.inspect.ts";
import { createEndpoints, createEnds, onClosed } from "../../fidl/bindings/index.ts";
import type { Logger } from "../../host/scope.ts";
import type { Zx } from "../../kernel/index.ts";
import type { Incoming } from "../context/incoming.ts";
import { type ContextInfo, pathOf } from "../context/launch-info.ts";
import type { Outgoing } from "../context/outgoing.ts";
import { Inspector, VMO_BYTES } from "./inspector.ts";
import { Node } from "./node.ts";
import type { Health, InspectRoot } from "./types.ts";

interface RootParts {
  readonly info: ContextInfo;
  readonly zx: Zx;
  readonly log: Logger;
  readonly incoming: Incoming;
  readonly outgoing: Outgoing;
}

const SINK = "fuchsia.inspect.InspectSink";

export class Root extends Node implements InspectRoot {
  readonly inspector: Inspector;
  readonly health: Health = {
    setStartingUp: () => this.#setHealth("STARTING_UP"),
    setOk: () => this.#setHealth("OK"),
    setUnhealthy: (message) => this.#setHealth("UNHEALTHY", message),
  };
  readonly #parts: RootParts;
  #startTime: bigint | undefined;

  constructor(parts: RootParts) {
    const warn = (message: string): void => parts.log.withTags("runner").warn("%s", message);
    const inspector = new Inspector(parts.zx, warn);
    super(inspector, 0);
    this.inspector = inspector;
    this.#parts = parts;
    this.#publish((reason) => warn(`nobody can see this program's Inspect data: ${reason}`));
  }

  recordStats(): void {
    const { inspector } = this;
    const { heap } = inspector;
    this.lazy("fuchsia.inspect.Stats", (node) => {
      const stats = {
        current_size: heap.size,
        maximum_size: VMO_BYTES,
        utilization_per_ten_k: Math.floor((10_000 * heap.size) / VMO_BYTES),
        total_dynamic_children: inspector.lazyNodes.size,
        allocated_blocks: heap.allocated,
        deallocated_blocks: heap.deallocated,
        failed_allocations: inspector.failedAllocations,
      };
      for (const [name, count] of Object.entries(stats)) node.set(name, BigInt(count));
    });
  }

  serveUntilStopped(): void {
    this.#parts.outgoing.keepServing();
  }

  #setHealth(status: string, message?: string): void {
    this.#startTime ??= this.#parts.zx.monotonic();
    this.set("fuchsia.inspect.Health", {
      start_timestamp_nanos: this.#startTime,
      status,
      ...(message !== undefined && { message }),
    });
  }

  #publish(onRefused: (reason: string) => void): void {
    const { zx, incoming, info } = this.#parts;
    if (pathOf(info.uses, "protocol", SINK) === undefined && !info.uses.some(({ kind }) => kind === "dictionary"))
      return onRefused(`${info.manifest} does not use "${SINK}"; add "inspect/client.shard.cml" to its "include"`);
    const [sink, tree] = [createEndpoints(zx, InspectSink), createEnds(zx, Tree)];
    incoming.connect("protocol", SINK, sink.server);
    sink.proxy.publish({ tree: tree.client, name: DEFAULT_TREE_NAME });
    onClosed(sink.proxy, ({ detail, message }) => onRefused(detail ?? message));
    this.inspector.serve(tree.server);
  }
}
