// A driver's status for a frame reaches the client as a descriptor's `return_flags`.
import { Status } from "realm-runner";
import { TxReturnFlags } from "realm-runner/fidl/fuchsia.hardware.network";

const CAUSES: ReadonlyMap<number, number> = new Map([
  [Status.NOT_SUPPORTED, TxReturnFlags.TX_RET_NOT_SUPPORTED],
  [Status.NO_RESOURCES, TxReturnFlags.TX_RET_OUT_OF_RESOURCES],
  [Status.UNAVAILABLE, TxReturnFlags.TX_RET_NOT_AVAILABLE],
]);

export function returnFlagsOf(status: number): number {
  return status === Status.OK ? 0 : (TxReturnFlags.TX_RET_ERROR | (CAUSES.get(status) ?? 0)) >>> 0;
}

/** An error whose cause the flags cannot tell is `IO`. */
export function statusOfReturnFlags(flags: number): number {
  if (!(flags & TxReturnFlags.TX_RET_ERROR)) return Status.OK;
  return [...CAUSES].find(([, cause]) => flags & cause)?.[0] ?? Status.IO;
}
