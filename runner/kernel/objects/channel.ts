import { ObjectType, Signals } from "../constants.ts";
import { Queue } from "../queue.ts";
import type { Core } from "./core.ts";
import type { HandleEntry } from "./handle-table.ts";
import { PeeredObject } from "./object.ts";
import type { ProcessObject } from "./process.ts";

export interface KernelMessage {
  readonly bytes: Uint8Array;
  readonly handles: readonly HandleEntry[];
}

/** Gets the reply to a call, or undefined if the other end closes first. */
type Caller = (reply: KernelMessage | undefined) => void;

const KERNEL_TXID_BIT = 2 ** 31;

export class ChannelObject extends PeeredObject {
  readonly type = ObjectType.CHANNEL;
  readonly defaultRights = 0xf00e;
  readonly messages = new Queue<KernelMessage>();
  /** Told when a message arrives or the other end closes. */
  listener: (() => void) | undefined;
  /** Who listens on this end, for saying who waits for whom. */
  listenerName: string | undefined;
  /** For an end that a splice made: the other end of the splice, where the connection continues. */
  #splicedTo: ChannelObject | undefined;
  #callers: Map<number, Caller> | undefined;
  #lastTxid = 0;

  constructor(core: Core) {
    super(core, Signals.WRITABLE);
  }

  receive(message: KernelMessage): void {
    const caller = this.#callers?.size ? this.#callers.get(txidOf(message.bytes)) : undefined;
    if (caller) {
      caller(message);
      return;
    }
    this.messages.push(message);
    this.updateSignals(0, Signals.READABLE);
    this.listener?.();
  }

  take(): KernelMessage | undefined {
    if (this.messages.size === 1) this.updateSignals(Signals.READABLE, 0);
    return this.messages.shift();
  }

  /** The process that listens at the far end, past any splices. */
  get peerName(): string | undefined {
    const { peer } = this;
    return peer && (peer.#splicedTo ? peer.#splicedTo.peerName : peer.listenerName);
  }

  splice(): [facingPeer: ChannelObject, facingThis: ChannelObject] {
    const peer = this.requirePeer() as ChannelObject;
    const [facingPeer, facingThis] = [new ChannelObject(this.core), new ChannelObject(this.core)];
    ChannelObject.join(peer, facingPeer);
    ChannelObject.join<ChannelObject>(this, facingThis);
    facingPeer.#splicedTo = facingThis;
    facingThis.#splicedTo = facingPeer;
    for (let message = this.take(); message; message = this.take()) facingPeer.receive(message);
    return [facingPeer, facingThis];
  }

  newTxid(): number {
    do this.#lastTxid = (this.#lastTxid + 1) % KERNEL_TXID_BIT;
    while (this.#callers?.has(this.#lastTxid + KERNEL_TXID_BIT));
    return this.#lastTxid + KERNEL_TXID_BIT;
  }

  /** The message that carries `txid` will go to `caller` and never be queued. Returns a function that undoes this. */
  awaitReply(txid: number, caller: Caller): () => void {
    this.#callers ??= new Map();
    this.#callers.set(txid, caller);
    return () => this.#callers?.delete(txid);
  }

  override onZeroHandles(reason?: string): void {
    this.core.tap?.onClose(this, reason);
    // The reason goes with them: a connection that was still on its way to a crashed server learns of the crash.
    for (const message of this.messages.drain()) discard(message, reason);
    super.onZeroHandles(reason);
  }

  protected override onPeerClosed(): void {
    super.onPeerClosed();
    for (const caller of this.#callers?.values() ?? []) caller(undefined);
    this.listener?.();
  }
}

export function discard({ handles }: Pick<KernelMessage, "handles">, reason?: string): void {
  for (const handle of handles) handle.close(reason);
}

function txidOf(bytes: Uint8Array): number {
  return bytes.length < 4 ? 0 : new DataView(bytes.buffer, bytes.byteOffset).getUint32(0, true);
}

/** What a process says of a channel end that it holds. The kernel passes it on, and reads none of it. */
export interface ChannelNote {
  readonly side: "client" | "server";
  readonly protocol: object;
}

/** Watches every channel of a kernel. It is called in the middle of system calls, so it must neither throw nor make any. */
export interface ChannelTap {
  onNote(holder: ProcessObject, end: ChannelObject, note: ChannelNote): void;
  /** `end` is the writer's. If it has no peer, the message is about to be discarded. */
  onWrite(writer: ProcessObject, end: ChannelObject, message: KernelMessage): void;
  onRead(reader: ProcessObject, message: KernelMessage): void;
  /** `end` still has its peer, and the messages that will now never be read. */
  onClose(end: ChannelObject, reason: string | undefined): void;
}
