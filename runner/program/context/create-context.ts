import {
  bindSync,
  createEndpoints,
  createEnds,
  type Implementation,
  type Protocol,
  requireProtocol,
  type Service,
  serve,
} from "../../fidl/bindings/index.ts";
import { serviceNode } from "../../io/index.ts";
import { type Channel, requireOwnThread, type Zx } from "../../kernel/index.ts";
import type { Incoming } from "./incoming.ts";
import type { LaunchInfo } from "./launch-info.ts";
import type { Outgoing } from "./outgoing.ts";
import type { Context, NameOption, ServiceProxy } from "./types.ts";

export interface ContextParts extends Pick<Context, "log" | "onStop" | "exit"> {
  readonly info: LaunchInfo;
  readonly zx: Zx;
  readonly incoming: Incoming;
  readonly outgoing: Outgoing;
  readonly stopSignal: () => AbortSignal;
}

/** Its members are closures, so that a program may destructure it. */
export function createContext({ info, zx, incoming, outgoing, stopSignal, ...lifetime }: ContextParts): Context {
  const untaken = new Map(info.numberedHandles);

  const ctx: Context = {
    ...lifetime,
    args: info.args,
    // A copy, since its vectors belong to the manifest.
    config: structuredClone(info.config),
    moniker: info.moniker,
    zx,
    get signal() {
      return stopSignal();
    },

    connect(protocol, options) {
      const { proxy, server } = createEndpoints(zx, protocol);
      ctx.connectEnd(protocol, server, options);
      return proxy;
    },

    connectSync(protocol, options) {
      requireOwnThread(zx.caller);
      const { client, server } = createEnds(zx, protocol);
      ctx.connectEnd(protocol, server, options);
      return bindSync(protocol, client);
    },

    connectEnd: (protocol, server, options) => incoming.connect("protocol", nameOf(protocol, options), server),

    connectService<S extends Service>(service: S, { name = service.name, instance = "default" } = {}) {
      const members = Object.entries(service.members).map(([key, member]) => [
        key,
        () => {
          const { proxy, server } = createEndpoints(zx, member.protocol);
          incoming.connect("service", name, server, [instance, member.name]);
          return proxy;
        },
      ]);
      return Object.fromEntries(members) as ServiceProxy<S>;
    },

    serve: (protocol, implementation, options) =>
      ctx.accept(protocol, (server: Channel) => serve(protocol, server, implementation), options),

    accept: (protocol, onConnection, options) =>
      outgoing.publish("protocol", nameOf(protocol, options), serviceNode(onConnection)),

    serveService(service, implementations, { name = service.name, instance = "default" } = {}) {
      for (const [key, member] of Object.entries(service.members)) {
        const implementation = (implementations as Record<string, Implementation<Protocol>>)[key];
        if (!implementation) throw new TypeError(`to serve ${service.name}, give an implementation of "${key}"`);
        const node = serviceNode((server) => serve(member.protocol, server, implementation));
        outgoing.publish("service", name, node, [instance, member.name]);
      }
    },

    endpoints: (protocol) => createEndpoints(zx, protocol),

    takeHandle(id) {
      const raw = untaken.get(id);
      untaken.delete(id);
      return raw && zx.caller.wrap(raw);
    },

    sleep: (duration) => zx.sleepUntil(zx.deadlineAfter(duration)),
  };
  return ctx;
}

/** The name that a manifest knows a protocol by. */
export function nameOf(protocol: Protocol, options?: NameOption): string {
  requireProtocol(protocol);
  return options?.name ?? protocol.discoverableName ?? protocol.name.replace("/", ".");
}
