import { type Counters, type LinkSettings, MAX_MTU, MIN_MTU } from "realm-runner/fidl/realmrunner.network";

export const ETHERNET_HEADER = 14;
export const MILLION = 1_000_000;
const MAX_LATENCY = 3_600_000_000_000n;

export type LinkConfig = Required<LinkSettings>;

/** The values of `GetCounters`. */
export type FrameCounts = Record<keyof Counters, number>;

export function errorIn({ latency, lossPpm, mtu }: LinkConfig): string | undefined {
  if (latency < 0n || latency > MAX_LATENCY) return `latency is ${latency} ns, and must be from 0 to an hour`;
  if (lossPpm > MILLION) return `loss_ppm is ${lossPpm}, and must be at most ${MILLION}`;
  return mtu < MIN_MTU || mtu > MAX_MTU ? `mtu is ${mtu}, and must be from ${MIN_MTU} to ${MAX_MTU}` : undefined;
}
