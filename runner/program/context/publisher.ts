import { Directory, DirentType, PERM_EXECUTABLE, PERM_READABLE } from "../../../generated/fidl/fuchsia.io.ts";
import { bind, type Implementation, type Protocol, requireProtocol, serve } from "../../fidl/bindings/index.ts";
import {
  type DirectoryProxy,
  type FileTree,
  filesOf,
  MemoryDirectory,
  type Node,
  nodeAt,
  remoteNode,
  restricted,
  serviceNode,
  splitPath,
} from "../../io/index.ts";
import { Channel, type Zx } from "../../kernel/index.ts";
import type { CapabilityKind } from "../../manifest/decl.ts";
import type { Outgoing } from "./outgoing.ts";
import type { AnyDirectoryHandle, DirectoryContents, NameOption, Publisher } from "./types.ts";

interface PublisherParts {
  readonly zx: Zx;
  readonly outgoing: Outgoing;
  readonly namespace: Node;
}

/** The path in the outgoing directory of a capability of this name. */
type Locate = (kind: CapabilityKind, name: string) => string;

/** Publishes in the outgoing directory, or with `locate`, in a dictionary there. */
export function createPublisher(
  parts: PublisherParts,
  locate: Locate = (kind, name) => parts.outgoing.locate(kind, name),
): Publisher {
  const { zx, outgoing } = parts;
  const publisher: Publisher = {
    serve: (protocol, implementation, options) =>
      publisher.accept(protocol, (server: Channel) => serve(protocol, server, implementation), options),

    accept: (protocol, onConnection, options) =>
      outgoing.publish(locate("protocol", nameOf(protocol, options)), serviceNode(onConnection)),

    serveService(service, implementations, { name = service.name, instance = "default" } = {}) {
      const path = `${locate("service", name)}/${instance}`;
      for (const [key, member] of Object.entries(service.members)) {
        const implementation = (implementations as Record<string, Implementation<Protocol>>)[key];
        if (!implementation) throw new TypeError(`to serve ${service.name}, give an implementation of "${key}"`);
        const node = serviceNode((server) => serve(member.protocol, server, implementation));
        outgoing.publish(`${path}/${member.name}`, node);
      }
    },

    withdrawService: (service, { name = service.name, instance = "default" } = {}) =>
      outgoing.withdraw(`${locate("service", name)}/${instance}`),

    serveDirectory(name, contents = {}, { writable = true } = {}) {
      const node = nodeOfContents(parts, contents);
      const served = writable ? node : restricted(node, PERM_READABLE | PERM_EXECUTABLE);
      outgoing.publish(locate("directory", name), {
        type: DirentType.DIRECTORY,
        open: (request) => served.open(request),
      });
      return filesOf(zx, node);
    },

    serveDictionary(name) {
      const path = locate("dictionary", name);
      outgoing.publishEmpty(path);
      return {
        ...createPublisher(parts, (_, key) => `${path}/${key}`),
        remove: (key) => outgoing.withdraw(`${path}/${key}`),
      };
    },
  };
  return publisher;
}

function nodeOfContents({ zx, namespace }: PublisherParts, contents: DirectoryContents): Node {
  if (typeof contents === "string") {
    const names = splitPath(contents);
    if (!names) throw new TypeError(`"${contents}" is not a valid path`);
    return nodeAt(namespace, names);
  }
  if (contents instanceof Channel || typeof contents.open === "function")
    return nodeOfHandle(contents as AnyDirectoryHandle);
  return new MemoryDirectory(() => zx.utc(), contents as FileTree);
}

const bound = new WeakMap<Channel, DirectoryProxy>();

/** A client end is bound once, however often it is given. */
export function nodeOfHandle(directory: AnyDirectoryHandle): Node {
  if (!(directory instanceof Channel)) {
    if (typeof directory?.open !== "function")
      throw new TypeError("expected a proxy or a client end of fuchsia.io/Directory");
    return remoteNode(directory, ".");
  }
  const proxy = bound.get(directory) ?? bind(Directory, directory);
  bound.set(directory, proxy);
  return remoteNode(proxy, ".");
}

/** The name that a manifest knows a protocol by. */
export function nameOf(protocol: Protocol, options?: NameOption): string {
  requireProtocol(protocol);
  return options?.name ?? protocol.discoverableName ?? protocol.name.replace("/", ".");
}
