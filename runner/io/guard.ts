// Enforces a client's rights when the server might not. It sits between the two, and forwards only what is allowed.
import { Directory, File, Flags } from "../../generated/fidl/fuchsia.io.ts";
// Not through the index: a relay works on whole messages, which programs never see.
import { closeAll } from "../fidl/bindings/binding.ts";
import { ProtocolViolation } from "../fidl/bindings/errors.ts";
import { checkHeader, epitaphOf, txidOf } from "../fidl/bindings/header.ts";
import { fail, refuse } from "../fidl/bindings/index.ts";
import { type MethodEntry, MethodTable } from "../fidl/bindings/methods.ts";
import { decodePayload, encodeMessage, toWireReply } from "../fidl/bindings/payload.ts";
import { DecodeError } from "../fidl/wire/index.ts";
import { type Channel, type Handle, Status, type Zx, ZxError } from "../kernel/index.ts";
import { deprecatedOpenAt, rightsOfClone } from "./deprecated-open.ts";
import { isEntryName, type Node, type OpenRequest, orRefuse, splitPath } from "./node.ts";
import { admitOpen, directoryRightsIn, has, mayCall, mayMoveOut, restricted, rightsToMap } from "./rights.ts";

/** `node`, limited to these rights and to paths inside it, whether or not its server checks anything. */
export function guarded(zx: Zx, node: Node, rights: bigint): Node {
  const open = (request: OpenRequest): void => node.open({ ...request, object: relay(zx, request, rights) });
  return restricted({ type: node.type, open }, rights);
}

/** Starts relaying an open that was allowed under the rights `held`. Returns the channel to give to the server. */
function relay(zx: Zx, { flags, object }: Omit<OpenRequest, "path">, held: bigint): Channel {
  const mayBeService =
    has(flags, Flags.PROTOCOL_SERVICE) ||
    !(flags & (Flags.PROTOCOL_DIRECTORY | Flags.PROTOCOL_FILE | Flags.PROTOCOL_NODE));
  return new Relay(zx, object, directoryRightsIn(flags), mayBeService && has(held, Flags.PERM_CONNECT)).serverEnd;
}

/** The request fields that the relay must check, besides the method itself. */
interface Request {
  readonly path: string;
  /** A number in the deprecated methods and in `GetBackingMemory`. */
  readonly flags: bigint;
  readonly object: Channel;
  readonly request: Channel;
  readonly name?: string | Uint8Array;
  readonly src?: string;
  readonly dst?: string;
  readonly dstParentToken?: Handle;
}

class Relay {
  readonly serverEnd: Channel;
  readonly #zx: Zx;
  readonly #client: Channel;
  readonly #server: Channel;
  readonly #rights: bigint;
  /** Whether the node may be a protocol, whose messages are forwarded unchecked. */
  readonly #passesOthers: boolean;
  #ownToken: bigint | undefined;

  constructor(zx: Zx, client: Channel, rights: bigint, passesOthers: boolean) {
    [this.#server, this.serverEnd] = zx.createChannel();
    this.#zx = zx;
    this.#client = client;
    this.#rights = rights;
    this.#passesOthers = passesOthers;
    const onPeerClosed = (reason: string | undefined): void => this.#close(reason);
    client.listen({ onMessage: (bytes, handles) => this.#relay(this.#toServer, bytes, handles), onPeerClosed });
    this.#server.listen({ onMessage: (bytes, handles) => this.#relay(this.#toClient, bytes, handles), onPeerClosed });
  }

  #relay(pass: (bytes: Uint8Array, handles: readonly Handle[]) => void, bytes: Uint8Array, handles: readonly Handle[]) {
    try {
      checkHeader(bytes);
      pass.call(this, bytes, handles);
    } catch (error) {
      if (!(error instanceof ProtocolViolation || error instanceof DecodeError || error instanceof ZxError))
        throw error;
      closeAll(handles);
      this.#close(error.message);
    }
  }

  #toClient(bytes: Uint8Array, handles: readonly Handle[]): void {
    if (methodOf(bytes)?.key === "getToken") this.#ownToken = handles[0]?.koid;
    this.#client.send(bytes, handles);
    // Close now and not on the next turn, because the client reads the close reason together with the epitaph.
    if (epitaphOf(bytes) !== undefined) this.#close(closeReasonOf(this.#server));
  }

  #toServer(bytes: Uint8Array, handles: readonly Handle[]): void {
    const method = methodOf(bytes);
    if (!method && this.#passesOthers) return this.#server.send(bytes, handles);
    if (!method || method.kind === "event") throw new ZxError(Status.NOT_SUPPORTED, "not a method of fuchsia.io");
    const request = decodePayload(method, method.request, bytes, handles) as Request | undefined;
    if (request && method.key === "open") return this.#open(request);
    if (request && method.key === "deprecatedOpen")
      return deprecatedOpenAt((open) => this.#open(open), this.#rights, { ...request, flags: Number(request.flags) });
    if (request && method.key === "deprecatedClone") {
      const rights = rightsOfClone(Number(request.flags), this.#rights);
      const object = new Relay(this.#zx, request.object, rights, false).serverEnd;
      return send(this.#server, encodeMessage(method, 0, method.request, { ...request, object }));
    }
    if (request && method.key === "clone") {
      const { serverEnd } = new Relay(this.#zx, request.request, this.#rights, false);
      return send(this.#server, encodeMessage(method, 0, method.request, { request: serverEnd }));
    }
    const status = this.#verdict(method, request);
    if (status === Status.OK) return this.#server.send(bytes, handles);
    closeAll(handles);
    const reply = method.hasError ? fail(status) : { s: status, dirents: new Uint8Array(), token: null };
    send(this.#client, encodeMessage(method, txidOf(bytes), method.response, toWireReply(method, reply)));
  }

  #open({ path, flags: asked, object }: Pick<Request, "path" | "flags" | "object">): void {
    const names = splitPath(path);
    if (!names) return refuse(object, Status.BAD_PATH, `"${path}" is not a valid path`);
    const flags = orRefuse(object, () => admitOpen(this.#rights, names, asked));
    if (flags === undefined) return;
    const serverEnd = relay(this.#zx, { flags, object }, this.#rights);
    const request = { path: names.join("/") || ".", flags, options: {}, object: serverEnd };
    const method = MethodTable.of(Directory).named("open");
    if (this.#server.isValid) send(this.#server, encodeMessage(method, 0, method.request, request));
    else serverEnd.close();
  }

  #verdict({ key }: MethodEntry, { name, src, dst, dstParentToken, flags }: Partial<Request> = {}): number {
    if (!mayCall(this.#rights, key)) return Status.ACCESS_DENIED;
    if (key === "getBackingMemory" && !has(this.#rights, rightsToMap(Number(flags)))) return Status.ACCESS_DENIED;
    if (typeof name === "string" && !isEntryName(name)) return Status.BAD_PATH;
    if ([src, dst].some((each) => each !== undefined && !isEntryName(each))) return Status.INVALID_ARGS;
    const movesOut = (key === "rename" || key === "link") && dstParentToken?.koid !== this.#ownToken;
    return movesOut && !mayMoveOut(this.#rights) ? Status.ACCESS_DENIED : Status.OK;
  }

  #close(reason: string | undefined): void {
    this.#client.close(reason);
    this.#server.close(reason);
  }
}

function methodOf(message: Uint8Array): MethodEntry | undefined {
  return MethodTable.of(Directory).find(message) ?? MethodTable.of(File).find(message);
}

function send(channel: Channel, { bytes, handles }: ReturnType<typeof encodeMessage>): void {
  channel.send(bytes, handles);
}

function closeReasonOf(channel: Channel): string | undefined {
  try {
    closeAll(channel.tryRead()?.handles ?? []);
    return undefined;
  } catch (error) {
    return (error as ZxError).detail;
  }
}
