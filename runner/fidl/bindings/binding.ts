import {
  type Cancel,
  Channel,
  type ChannelListener,
  type ChannelNote,
  type Handle,
  Status,
  type Waiter,
  ZxError,
} from "../../kernel/index.ts";
import { DecodeError, type Protocol } from "../wire/index.ts";
import { ProtocolViolation } from "./errors.ts";
import { checkHeader, isFlexible, ordinalOf, txidOf } from "./header.ts";
import { MethodTable } from "./methods.ts";
import type { Outgoing } from "./payload.ts";
import type { UnknownInteraction } from "./types.ts";

/** A message that has been checked and decoded, and is yet to be handed to the program. */
export type Delivery = (() => void) | undefined;

/** One end of a connection, bound to a protocol. It owns its channel. This is what clients and servers share. */
export abstract class Binding implements ChannelListener, Waiter {
  readonly borrowsBytes = true;
  readonly protocol: Protocol;
  readonly channel: Channel;
  readonly methods: MethodTable;
  /** Why the connection ended. The first reason is kept. */
  closure: ZxError | undefined;
  onUnknown: ((interaction: UnknownInteraction) => void) | undefined;
  #stopListening: Cancel | undefined;
  #closeListeners: Set<(closure: ZxError) => void> | undefined;

  constructor(protocol: Protocol, channel: Channel, side: ChannelNote["side"]) {
    this.methods = MethodTable.of(protocol);
    if (!(channel instanceof Channel)) throw new TypeError(`${protocol.name} can be bound only to a channel`);
    if (!channel.isValid)
      throw new ZxError(Status.BAD_HANDLE, `the end of ${protocol.name} is closed or was sent away`);
    this.protocol = protocol;
    this.channel = channel;
    channel.caller.sys.channelNote(channel.value, { side, protocol });
  }

  abstract describe(): string[];
  abstract fail(error: Error): void;
  /** Throws `ProtocolViolation` or `DecodeError` if the message is not one that the peer may send. */
  protected abstract accept(bytes: Uint8Array, handles: readonly Handle[]): Delivery;
  protected abstract onEnded(closure: ZxError): void;

  listen(): void {
    if (this.#stopListening || this.closure) return;
    this.#stopListening = this.channel.listen(this);
    this.channel.caller.waiters.add(this);
  }

  onMessage(bytes: Uint8Array, handles: readonly Handle[]): void {
    const delivery = this.checked(bytes, handles, this.accept);
    // Outside any `try`: a debugger holds a program at its throw only if nothing above would catch it.
    delivery?.();
  }

  onPeerClosed(reason: string | undefined): void {
    this.close(ZxError.stackless(Status.PEER_CLOSED, reason));
  }

  /** Ends the connection for a fault in a message, and says why in the log and to the peer. */
  abort(status: number, fault: string): void {
    const reason = `closing a connection of ${this.protocol.name}: ${fault}`;
    this.channel.caller.sys.debugWrite(reason);
    this.close(new ZxError(status, fault), fault);
  }

  close(closure: ZxError, reasonForPeer?: string): void {
    if (this.closure) return;
    this.channel.close(reasonForPeer);
    this.end(closure);
  }

  /** Stops using the channel, without closing it. */
  end(closure: ZxError): void {
    this.closure = closure;
    this.#stopListening?.();
    this.channel.caller.waiters.delete(this);
    this.onEnded(closure);
    for (const listener of this.#closeListeners ?? []) listener(closure);
    this.#closeListeners = undefined;
  }

  onClose(listener: (closure: ZxError) => void): Cancel {
    if (this.closure) {
      listener(this.closure);
      return () => {};
    }
    this.#closeListeners ??= new Set();
    this.#closeListeners.add(listener);
    this.listen();
    return () => this.#closeListeners?.delete(listener);
  }

  /** Reads a message. If it breaks a rule, the connection ends and the result is undefined. */
  protected checked<T>(
    bytes: Uint8Array,
    handles: readonly Handle[],
    read: (this: this, bytes: Uint8Array, handles: readonly Handle[]) => T,
  ): T | undefined {
    try {
      checkHeader(bytes);
      return read.call(this, bytes, handles);
    } catch (error) {
      if (!(error instanceof ProtocolViolation || error instanceof DecodeError)) throw error;
      closeAll(handles);
      this.abort(error instanceof DecodeError ? Status.INVALID_ARGS : error.status, error.message);
      return undefined;
    }
  }

  protected send({ bytes, handles }: Outgoing): void {
    if (!this.closure) this.channel.send(bytes, handles);
    else for (const { handle } of handles) handle.close(this.closure.detail);
  }

  /** Whether an ordinal that this side does not know is tolerated depends on the sender's flag and our openness. */
  protected acceptUnknown(bytes: Uint8Array, handles: readonly Handle[]): Delivery {
    const { name, openness } = this.protocol;
    const interaction = { ordinal: ordinalOf(bytes), twoWay: txidOf(bytes) !== 0 };
    if (!isFlexible(bytes) || openness === "closed" || (interaction.twoWay && openness === "ajar")) {
      throw new ProtocolViolation(
        Status.NOT_SUPPORTED,
        `no method has the ordinal 0x${interaction.ordinal.toString(16)} in this copy of ${name}; ` +
          "the peer may have a newer or an older version of it, or another protocol",
      );
    }
    closeAll(handles);
    return () => this.onUnknown?.(interaction);
  }
}

export function closeAll(handles: readonly Handle[]): void {
  for (const handle of handles) handle.close();
}

const BINDING = Symbol("binding");

/** Makes the object that a program holds. Its only names are FIDL's, so that no method can clash with a helper. */
export function facadeOf<T>(binding: Binding, dispose: () => void, methods: Iterable<readonly [string, unknown]>): T {
  return Object.defineProperties(Object.fromEntries(methods), {
    [BINDING]: { value: binding },
    [Symbol.dispose]: { value: dispose },
  }) as T;
}

export function bindingOf<T extends Binding>(
  facade: object,
  type: abstract new (...args: never[]) => T,
  what: string,
): T {
  const binding = (facade as { [BINDING]?: unknown } | undefined)?.[BINDING];
  if (binding instanceof type) return binding;
  throw new TypeError(`expected ${what}`);
}
