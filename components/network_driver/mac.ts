import type { Handlers } from "realm-runner";
import { MacFilterMode } from "realm-runner/fidl/fuchsia.hardware.network";
import {
  MAX_MAC_FILTER,
  type MacAddr,
  SupportedMacFilterMode,
} from "realm-runner/fidl/fuchsia.hardware.network.driver";

const BROADCAST = new Uint8Array(6).fill(0xff);
const { MULTICAST_FILTER, MULTICAST_PROMISCUOUS, PROMISCUOUS } = SupportedMacFilterMode;

/** A port's address, and its filter on the addresses of arriving frames. */
export class Mac {
  readonly #address: Uint8Array;
  #mode: number = MacFilterMode.MULTICAST_FILTER;
  #groups: readonly Uint8Array[] = [];

  constructor(port: number) {
    // Locally administered.
    this.#address = Uint8Array.of(0x02, 0, 0, 0, 0, port + 1);
  }

  accepts(frame: Uint8Array): boolean {
    if (this.#mode === MacFilterMode.PROMISCUOUS || isFor(this.#address, frame) || isFor(BROADCAST, frame)) return true;
    if (this.#mode === MacFilterMode.MULTICAST_PROMISCUOUS) return ((frame[0] ?? 0) & 1) === 1;
    return this.#groups.some((group) => isFor(group, frame));
  }

  handlers(): Handlers<MacAddr> {
    const supportedModes = MULTICAST_FILTER | MULTICAST_PROMISCUOUS | PROMISCUOUS;
    return {
      getAddress: () => ({ mac: { octets: this.#address } }),
      getFeatures: () => ({ features: { multicastFilterCount: MAX_MAC_FILTER, supportedModes } }),
      setMode: ({ mode, multicastMacs }) => {
        this.#mode = mode;
        this.#groups = multicastMacs.map(({ octets }) => octets);
      },
    };
  }
}

function isFor(address: Uint8Array, frame: Uint8Array): boolean {
  for (let at = 0; at < address.length; at++) if (frame[at] !== address[at]) return false;
  return true;
}
