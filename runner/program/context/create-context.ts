import { Flags } from "../../../generated/fidl/fuchsia.io.ts";
import {
  bindSync,
  createEndpoints,
  createEnds,
  type Protocol,
  type ProxyOf,
  type Service,
} from "../../fidl/bindings/index.ts";
import { filesOf, type Node } from "../../io/index.ts";
import { requireOwnThread, type Zx } from "../../kernel/index.ts";
import { Root } from "../inspect/root.ts";
import type { Incoming } from "./incoming.ts";
import type { ContextInfo } from "./launch-info.ts";
import type { Outgoing } from "./outgoing.ts";
import { createPublisher, nameOf, nodeOfHandle } from "./publisher.ts";
import type { Context, ServiceProxy } from "./types.ts";

export interface ContextParts extends Pick<Context, "log" | "onStop" | "exit"> {
  readonly info: ContextInfo;
  readonly zx: Zx;
  readonly incoming: Incoming;
  readonly outgoing: Outgoing;
  readonly stopSignal: () => AbortSignal;
}

const PARTS = Symbol("parts");
type WithParts = {
  readonly [PARTS]: Pick<ContextParts, "info" | "zx" | "log" | "incoming" | "outgoing" | "stopSignal"> & {
    inspect?: Root;
  };
};

// Shared getters. V8 keeps one that is a closure, and with it the whole realm, until a full garbage collection.
const MADE_ON_USE = {
  signal: {
    enumerable: true,
    configurable: true,
    get(this: WithParts) {
      return this[PARTS].stopSignal();
    },
  },
  files: {
    enumerable: true,
    configurable: true,
    get(this: WithParts) {
      return this[PARTS].incoming.files;
    },
  },
  inspect: {
    // Or copying or printing the context would publish a tree.
    enumerable: false,
    configurable: true,
    get(this: WithParts) {
      const parts = this[PARTS];
      parts.inspect ??= new Root(parts);
      return parts.inspect;
    },
  },
};

/** The root of a program's namespace. */
export function namespaceOf(ctx: object): Node | undefined {
  return (ctx as Partial<WithParts>)[PARTS]?.incoming;
}

/** Its members are closures, so that a program may destructure it. */
export function createContext({ info, zx, incoming, outgoing, stopSignal, ...lifetime }: ContextParts): Context {
  const untaken = new Map(info.numberedHandles);
  const connectTo = <P extends Protocol>(protocol: P, directory: Node, path: string): ProxyOf<P> => {
    const { proxy, server } = createEndpoints(zx, protocol);
    directory.open({ path: [path], flags: Flags.PROTOCOL_SERVICE, object: server });
    return proxy;
  };

  const ctx: Omit<Context, keyof typeof MADE_ON_USE> = {
    args: info.args,
    // A copy, since its vectors belong to the manifest.
    config: structuredClone(info.config),
    moniker: info.moniker,
    zx,
    filesIn: (directory) => filesOf(zx, nodeOfHandle(directory)),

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

    connectAt: (protocol, path) => connectTo(protocol, incoming, path),

    connectIn: (protocol, directory, options) =>
      connectTo(protocol, nodeOfHandle(directory), nameOf(protocol, options)),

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

    listInstances: async (service, { name = service.name } = {}) =>
      (await incoming.services().list(name)).map((entry) => entry.name),

    watchInstances: (service, { name = service.name } = {}) => incoming.services().watch(name),

    endpoints: (protocol) => createEndpoints(zx, protocol),

    takeHandle(id) {
      const raw = untaken.get(id);
      untaken.delete(id);
      return raw && zx.caller.wrap(raw);
    },

    sleep: (duration, options) => zx.sleepUntil(zx.deadlineAfter(duration, options)),

    ...lifetime,
    ...createPublisher({ zx, outgoing, namespace: incoming }),
  };
  const parts = { info, zx, log: lifetime.log, incoming, outgoing, stopSignal, inspect: undefined };
  return Object.defineProperties(ctx, { ...MADE_ON_USE, [PARTS]: { value: parts } }) as Context;
}
