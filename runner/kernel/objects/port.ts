import { ObjectType, PacketType, WaitAsyncOption } from "../constants.ts";
import { Queue } from "../queue.ts";
import type { Cancel } from "../scheduler/scheduler.ts";
import { Status } from "../status.ts";
import type { HandleEntry } from "./handle-table.ts";
import { KernelObject } from "./object.ts";

export type Packet = { readonly key: bigint; readonly status: number } & (
  | { readonly type: typeof PacketType.USER; readonly payload: Uint8Array }
  | {
      readonly type: typeof PacketType.SIGNAL_ONE;
      /** The signals that were asked for. */
      readonly trigger: number;
      readonly observed: number;
      /** Zero unless `TIMESTAMP` was asked for. */
      readonly timestamp: bigint;
    }
);

interface AsyncWait {
  readonly source: HandleEntry;
  readonly key: bigint;
  readonly end: Cancel;
}

export class PortObject extends KernelObject {
  readonly type = ObjectType.PORT;
  readonly defaultRights = 0x800f;
  queuedUserPackets = 0;
  readonly #packets = new Queue<{ packet: Packet; source: HandleEntry | undefined }>();
  readonly #readers = new Set<(packet: Packet) => void>();
  readonly #waits = new Set<AsyncWait>();

  queue(packet: Packet, source?: HandleEntry): void {
    const [reader] = this.#readers;
    if (reader) {
      this.#readers.delete(reader);
      reader(packet);
      return;
    }
    if (!source) this.queuedUserPackets++;
    this.#packets.push({ packet, source });
  }

  /** Gives `reader` the oldest packet, now or when there is one. */
  read(reader: (packet: Packet) => void): Cancel {
    const queued = this.#packets.shift();
    if (queued) {
      if (!queued.source) this.queuedUserPackets--;
      reader(queued.packet);
    } else {
      this.#readers.add(reader);
    }
    return () => this.#readers.delete(reader);
  }

  waitAsync(source: HandleEntry, key: bigint, trigger: number, options: number): void {
    const fire = (observed: number): void => {
      const timestamp = options & WaitAsyncOption.TIMESTAMP ? this.core.scheduler.clock.now() : 0n;
      const signals = { trigger: trigger >>> 0, observed: observed >>> 0 };
      this.queue({ key, status: Status.OK, type: PacketType.SIGNAL_ONE, ...signals, timestamp }, source);
    };
    if (!(options & WaitAsyncOption.EDGE) && source.object.signals & trigger) {
      fire(source.object.signals);
      return;
    }
    const end = (): void => {
      this.#waits.delete(wait);
      unobserve();
      unwatch();
    };
    const unobserve = source.object.observeForPort((signals, before) => {
      if (!(signals & ~before & trigger)) return;
      end();
      fire(signals);
    });
    const unwatch = source.watch(end);
    const wait = { source, key, end };
    this.#waits.add(wait);
  }

  /** The objects whose signals it waits for. */
  get sources(): KernelObject[] {
    return [...this.#waits].map(({ source }) => source.object);
  }

  /** Returns whether there was a wait or a packet to cancel. With no `source`, the key alone picks them. */
  cancel(source: HandleEntry | undefined, key: bigint): boolean {
    const before = this.#waits.size + this.#packets.size;
    for (const wait of this.#waits) if (wait.key === key && (!source || wait.source === source)) wait.end();
    for (const queued of this.#packets.drain()) {
      if (queued.packet.key !== key || (source && queued.source !== source)) this.#packets.push(queued);
      else if (!queued.source) this.queuedUserPackets--;
    }
    return this.#waits.size + this.#packets.size < before;
  }

  override onZeroHandles(): void {
    for (const wait of this.#waits) wait.end();
  }
}
