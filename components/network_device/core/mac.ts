import { close, onClosed, type ProxyOf, type ServerEnd, Status, serve, ZxError } from "realm-runner";
import { MacAddressing, MacFilterMode } from "realm-runner/fidl/fuchsia.hardware.network";
import { type Features, MAX_MAC_FILTER, type MacAddr } from "realm-runner/fidl/fuchsia.hardware.network.driver";
import type { MacAddress } from "realm-runner/fidl/fuchsia.net";
import { Connections } from "./connections.ts";
import { replyOf } from "./core.ts";

/** Strictest first. */
const MODES = [MacFilterMode.MULTICAST_FILTER, MacFilterMode.MULTICAST_PROMISCUOUS, MacFilterMode.PROMISCUOUS];

/** The mode and multicast addresses that one client has asked for. */
interface ClientFilter {
  mode: number;
  readonly addresses: Map<string, MacAddress>;
}

/** Merges the filters of a port's clients into one setting of the driver's filter. */
export class MacFilter {
  readonly #driver: ProxyOf<MacAddr>;
  readonly #modes: readonly number[];
  readonly #capacity: number;
  readonly #clients = new Set<ClientFilter>();
  readonly #connections = new Connections();

  /** Takes ownership of `driver`, and puts it in its strictest mode. Throws `ZxError`. */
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
    const client: ClientFilter = { mode: MacFilterMode.MULTICAST_FILTER, addresses: new Map() };
    const connection = serve(MacAddressing, server, {
      getUnicastAddress: async () => {
        const reply = await replyOf(this.#driver.getAddress());
        if (!reply) close(connection, Status.UNAVAILABLE, "the driver has closed the port's MacAddr");
        return { address: reply?.mac ?? { octets: new Uint8Array(6) } };
      },
      setMode: ({ mode }) => {
        if (this.#modeFor(mode) === undefined) return { status: Status.NOT_SUPPORTED };
        client.mode = mode;
        return this.#apply();
      },
      addMulticastAddress: ({ address }) => {
        if (!isMulticast(address)) return { status: Status.INVALID_ARGS };
        const key = address.octets.join();
        if (!client.addresses.has(key) && client.addresses.size >= MAX_MAC_FILTER)
          return { status: Status.NO_RESOURCES };
        client.addresses.set(key, address);
        return this.#apply();
      },
      removeMulticastAddress: ({ address }) => {
        if (!isMulticast(address)) return { status: Status.INVALID_ARGS };
        client.addresses.delete(address.octets.join());
        return this.#apply();
      },
    });
    this.#clients.add(client);
    this.#connections.add(connection);
    onClosed(connection, () => {
      this.#clients.delete(client);
      void this.#apply();
    });
  }

  close(reason: string): void {
    close(this.#driver);
    this.#connections.closeAll(reason);
  }

  /** The strictest of the driver's modes that accepts every frame that `wanted` accepts. */
  #modeFor(wanted: number): number | undefined {
    return this.#modes.find((mode) => mode >= wanted);
  }

  async #apply(): Promise<{ status: number }> {
    const clients = [...this.#clients];
    const addresses = [...new Map(clients.flatMap((client) => [...client.addresses])).values()];
    const needed =
      addresses.length > this.#capacity ? MacFilterMode.MULTICAST_PROMISCUOUS : MacFilterMode.MULTICAST_FILTER;
    // A driver that can only filter gets as many addresses as it holds.
    const mode =
      this.#modeFor(Math.max(needed, ...clients.map((client) => client.mode))) ?? MacFilterMode.MULTICAST_FILTER;
    const multicastMacs = mode === MacFilterMode.MULTICAST_FILTER ? addresses.slice(0, this.#capacity) : [];
    const status = await replyOf(this.#driver.setMode({ mode, multicastMacs }).then(() => Status.OK));
    return { status: status ?? Status.UNAVAILABLE };
  }
}

function isMulticast({ octets }: MacAddress): boolean {
  return ((octets[0] ?? 0) & 1) === 1;
}
