import { INFINITE, type ObjectType } from "../constants.ts";
import type { Packet } from "../objects/port.ts";
import { Status, ZxError } from "../status.ts";
import type { Failure } from "../syscalls/channel.ts";
import { waitFor } from "./caller.ts";
import { Handle } from "./handle.ts";

export interface UserPacket {
  readonly key: bigint;
  /** Default `OK`. */
  readonly status?: number;
  /** Up to 32 bytes. */
  readonly payload?: Uint8Array;
}

export class Port extends Handle {
  declare readonly type: typeof ObjectType.PORT;

  queue({ key, status = Status.OK, payload = new Uint8Array() }: UserPacket): void {
    this.caller.sys.portQueue(this.value, key, status, payload);
  }

  /** `zx_port_wait`: the oldest packet. Rejects with `TIMED_OUT` if none comes by `deadline`. */
  async next(deadline: bigint = INFINITE): Promise<Packet> {
    const { caller } = this;
    const result = await waitFor<{ packet: Packet } | Failure>(
      caller,
      () => "a packet on its port",
      (onResult) => caller.sys.portWait(this.value, deadline, onResult),
    );
    if ("status" in result) throw new ZxError(result.status);
    return result.packet;
  }

  /** `zx_object_wait_async`: queues one packet when any of `signals` is set. `options` is a mask of `WaitAsyncOption`. */
  waitAsync(handle: Handle, key: bigint, signals: number, options = 0): void {
    this.caller.sys.objectWaitAsync(handle.valueFor(this.caller), this.value, key, signals, options);
  }

  /** Removes the waits and the queued packets of `handle` that have `key`. */
  cancel(handle: Handle, key: bigint): void {
    this.caller.sys.portCancel(this.value, handle.valueFor(this.caller), key);
  }
}
