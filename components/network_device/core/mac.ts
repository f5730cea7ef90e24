import { close, onClosed, type ProxyOf, type ServerEnd, Status, serve, ZxError } from "realm-runner";
import { MacAddressing, MacFilterMode } from "realm-runner/fidl/fuchsia.hardware.network";
import { type Features, MAX_MAC_FILTER, type MacAddr } from "realm-runner/fidl/fuchsia.hardware.network.driver";
import type { MacAddress } from "realm-runner/fidl/fuchsia.net";
import { Connections } from "./connections.ts";
import { replyOf } from "./core.ts";

/** From the strictest. */
const MODES = [MacFilterMode.MULTICAST_FILTER, MacFilterMode.MULTICAST_PROMISCUOUS, MacFilterMode.PROMISCUOUS];

/** What one client wants let in. */
interface Wish {
  mode: number;
  readonly addresses: Map<string, MacAddress>;
}

/** Merges the wishes of a port's clients into one setting of the driver's filter. */
export class MacFilter {
  readonly #driver: ProxyOf<MacAddr>;
  readonly #modes: readonly number[];
  readonly #capacity: number;
  readonly #wishes = new Set<Wish>();
  readonly #connections = new Connections();

  /** Takes over `driver`, and puts it in its strictest mode. Throws `ZxError`. */
  static async open(driver: ProxyOf<MacAddr>): Promise<MacFilter> {
    try {
      const filter = new MacFilter(driver, (await driver.getFeatures()).features);
      await filter.#apply();
      return filter;
    } catch (error) {
      close(driver);
      throw error;
    }
  }

  private constructor(driver: ProxyOf<MacAddr>, { supportedModes = 0, multicastFilterCount = 0 }: Features) {
    this.#driver = driver;
    this.#modes = MODES.filter((mode) => supportedModes & (1 << mode));
    this.#capacity = Math.min(multicastFilterCount, MAX_MAC_FILTER);
    if (this.#modes.length === 0) throw new ZxError(Status.NOT_SUPPORTED, "its MacAddr has no supported_modes");
  }

  serve(server: ServerEnd<MacAddressing>): void {
    const wish: Wish = { mode: MacFilterMode.MULTICAST_FILTER, addresses: new Map() };
    const connection = serve(MacAddressing, server, {
      getUnicastAddress: async () => {
        const reply = await replyOf(this.#driver.getAddress());
        if (!reply) close(connection, Status.UNAVAILABLE, "the driver has closed the port's MacAddr");
        return { address: reply?.mac ?? { octets: new Uint8Array(6) } };
      },
      setMode: ({ mode }) => {
        if (this.#modeFor(mode) === undefined) return { status: Status.NOT_SUPPORTED };
        wish.mode = mode;
        return this.#apply();
      },
      addMulticastAddress: ({ address }) => {
        if (!isMulticast(address)) return { status: Status.INVALID_ARGS };
        const key = address.octets.join();
        if (!wish.addresses.has(key) && wish.addresses.size >= MAX_MAC_FILTER) return { status: Status.NO_RESOURCES };
        wish.addresses.set(key, address);
        return this.#apply();
      },
      removeMulticastAddress: ({ address }) => {
        if (!isMulticast(address)) return { status: Status.INVALID_ARGS };
        wish.addresses.delete(address.octets.join());
        return this.#apply();
      },
    });
    this.#wishes.add(wish);
    this.#connections.add(connection);
    onClosed(connection, () => {
      this.#wishes.delete(wish);
      void this.#apply();
    });
  }

  close(reason: string): void {
    close(this.#driver);
    this.#connections.closeAll(reason);
  }

  /** The strictest of the driver's modes that lets in all that `wanted` does. */
  #modeFor(wanted: number): number | undefined {
    return this.#modes.find((mode) => mode >= wanted);
  }

  async #apply(): Promise<{ status: number }> {
    const wishes = [...this.#wishes];
    const addresses = [...new Map(wishes.flatMap((wish) => [...wish.addresses])).values()];
    const needed =
      addresses.length > this.#capacity ? MacFilterMode.MULTICAST_PROMISCUOUS : MacFilterMode.MULTICAST_FILTER;
    // A driver that can only filter gets as many addresses as it holds.
    const mode = this.#modeFor(Math.max(needed, ...wishes.map((wish) => wish.mode))) ?? MacFilterMode.MULTICAST_FILTER;
    const multicastMacs = mode === MacFilterMode.MULTICAST_FILTER ? addresses.slice(0, this.#capacity) : [];
    const status = await replyOf(this.#driver.setMode({ mode, multicastMacs }).then(() => Status.OK));
    return { status: status ?? Status.UNAVAILABLE };
  }
}

function isMulticast({ octets }: MacAddress): boolean {
  return ((octets[0] ?? 0) & 1) === 1;
}
