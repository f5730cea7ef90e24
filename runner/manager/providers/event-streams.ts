import { type EventHeader, type EventPayload, EventType } from "../../../generated/fidl/fuchsia.component.ts";
import { type Node, serviceNode } from "../../io/index.ts";
import { type Channel, Status, type Zx, ZxError } from "../../kernel/index.ts";
import { type EventStreamSource, monikerInScope, type Router } from "../../routing/index.ts";
import type { Provider, Requester, SourceOf } from "../capabilities/provider.ts";
import type { Logs } from "../diagnostics/logs.ts";
import { type LifecycleEvent, lifecycleEventsOf, stoppedPayloadOf } from "../framework/lifecycle-events.ts";
import type { ComponentEvent, Events } from "../tree/events.ts";
import type { ComponentInstance } from "../tree/instance.ts";
import { EventBuffer } from "./event-buffer.ts";

const TYPES: Readonly<Record<string, EventType>> = {
  capability_requested: EventType.CAPABILITY_REQUESTED,
  destroyed: EventType.DESTROYED,
  resolved: EventType.RESOLVED,
  started: EventType.STARTED,
  stopped: EventType.STOPPED,
  debug_started: EventType.DEBUG_STARTED,
  unresolved: EventType.UNRESOLVED,
};

/** The uses at one path of one run's namespace. */
interface Stream {
  readonly sources: readonly EventStreamSource<ComponentInstance>[];
  /** One for each connection. The first is filled from the start of the run, before anyone has connected. */
  readonly buffers: Set<EventBuffer>;
}

/** Sends lifecycle events to the components that use event streams, within each stream's scope. */
export class EventStreams implements Provider<"event-stream"> {
  readonly type = "event-stream";
  readonly #router: Router<ComponentInstance>;
  readonly #logs: Logs;
  readonly #zx: Zx;
  readonly #streams = new Map<ComponentInstance, Map<string | undefined, Stream>>();

  constructor(router: Router<ComponentInstance>, events: Events, logs: Logs, zx: Zx) {
    this.#router = router;
    this.#logs = logs;
    this.#zx = zx;
    events.subscribe((event) => this.#onEvent(event));
  }

  nodeOf({ name }: SourceOf<"event-stream">, { instance, use }: Requester): Node {
    if (!Object.hasOwn(TYPES, name)) {
      throw new ZxError(
        Status.NOT_FOUND,
        `there is no event stream "${name}"; they are ${Object.keys(TYPES).join(", ")}`,
      );
    }
    const buffers = this.#streams.get(instance)?.get(use?.path)?.buffers;
    if (!buffers) throw new ZxError(Status.PEER_CLOSED, `${instance.label} has stopped`);
    return serviceNode((server) => {
      const buffer = [...buffers].find(({ isServed }) => !isServed) ?? this.#newBuffer(instance);
      buffers.add(buffer);
      buffer.serve(server, () => buffers.delete(buffer));
    });
  }

  /**
   * If `provider` takes connections to its protocol `name` as events, the node that sends them so. Throws `ZxError` for a
   * client outside the stream's scope: on Fuchsia its connection reaches neither the stream nor the outgoing directory.
   */
  requestsFor(provider: ComponentInstance, name: string, client: ComponentInstance): Node | undefined {
    let isTakenAsEvent = false;
    for (const { sources, buffers } of this.#streams.get(provider)?.values() ?? []) {
      const source = sources.find(
        (each) => each.name === "capability_requested" && [each.filter?.name].flat().includes(name),
      );
      isTakenAsEvent ||= source !== undefined;
      const moniker = source && monikerInScope(source.scope, client.moniker);
      const [buffer] = buffers;
      if (moniker === undefined || !buffer) continue;
      return serviceNode((capability: Channel) =>
        buffer.push({
          header: this.#header("capability_requested", moniker, client),
          payload: { capabilityRequested: { name, capability } },
        }),
      );
    }
    if (!isTakenAsEvent) return undefined;
    throw new ZxError(
      Status.PEER_CLOSED,
      `${provider.label} takes "${name}" through capability_requested, and ${client.label} is outside that stream's scope`,
    );
  }

  #onEvent(event: ComponentEvent): void {
    const { instance } = event;
    if (event.type === "started") this.#subscribe(instance);
    if (event.type === "stopped") this.#unsubscribe(instance);
    if (this.#streams.size === 0) return;
    for (const [name, payload] of lifecycleEventsOf(event).flatMap(payloadsOf)) {
      for (const streams of this.#streams.values()) {
        for (const { sources, buffers } of streams.values()) {
          const moniker = sources
            .filter((source) => source.name === name)
            .map(({ scope }) => monikerInScope(scope, instance.moniker))
            .find(Boolean);
          if (moniker !== undefined)
            for (const buffer of buffers) buffer.push({ header: this.#header(name, moniker, instance), payload });
        }
      }
    }
  }

  #subscribe(instance: ComponentInstance): void {
    const uses = instance.decl?.uses.filter(({ kind }) => kind === "event_stream") ?? [];
    if (uses.length === 0 || !instance.decl?.program) return;
    const streams = new Map<string | undefined, Stream>();
    for (const use of uses) {
      const route = this.#router.use(instance, use);
      const found = "source" in route && route.source.type === "event-stream" ? [route.source] : [];
      const { sources = [], buffers = new Set([this.#newBuffer(instance)]) } = streams.get(use.path) ?? {};
      streams.set(use.path, { sources: [...sources, ...found], buffers });
    }
    this.#streams.set(instance, streams);
  }

  #unsubscribe(instance: ComponentInstance): void {
    for (const { buffers } of this.#streams.get(instance)?.values() ?? []) for (const buffer of buffers) buffer.close();
    this.#streams.delete(instance);
  }

  #newBuffer({ moniker }: ComponentInstance): EventBuffer {
    return new EventBuffer((warning) => this.#logs.note(moniker, "warn", warning));
  }

  #header(name: string, moniker: string, { url }: ComponentInstance): EventHeader {
    return { eventType: TYPES[name], moniker, componentUrl: url, timestamp: this.#zx.boot() };
  }
}

function payloadsOf(event: LifecycleEvent): [name: string, payload: EventPayload][] {
  switch (event.type) {
    case "resolved":
      return [["resolved", { resolved: {} }]];
    case "unresolved":
      return [["unresolved", { unresolved: {} }]];
    case "destroyed":
      return [["destroyed", { destroyed: {} }]];
    case "started":
      return [
        ["started", { started: {} }],
        ["debug_started", { debugStarted: {} }],
      ];
    case "stopped":
      return [["stopped", { stopped: stoppedPayloadOf(event.exit) }]];
  }
}
