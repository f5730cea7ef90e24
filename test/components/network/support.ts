import {
  bind,
  closed,
  createEnds,
  type Fifo,
  type Handle,
  MethodError,
  Signals,
  Status,
  serve,
  statusName,
  ZxError,
} from "realm-runner";
import {
  Device,
  FrameType,
  Port,
  type PortId,
  Session,
  SessionFlags,
} from "realm-runner/fidl/fuchsia.hardware.network";
import {
  MacAddr,
  NetworkDeviceIfc,
  NetworkDeviceImpl,
  NetworkPort,
} from "realm-runner/fidl/fuchsia.hardware.network.driver";
import { NetworkControl } from "realm-runner/fidl/realmrunner.network";
import { listPorts } from "realm-runner/network";
import { RealmBuilder, type TestRealm } from "realm-runner/testing";
import { onTestFinished } from "vitest";

export const { ETHERNET, IPV4, IPV6 } = FrameType;
export const { PRIMARY, LISTEN_TX, REPORT_INVALID_RX, RECEIVE_RX_POWER_LEASES } = SessionFlags;
export const BUFFER = 256;
const INFO = { txDepth: 4, rxDepth: 4, rxThreshold: 2, bufferAlignment: 1, maxBufferParts: 4, minRxBufferLength: 16 };
export const PORT_INFO = {
  portClass: 1,
  rxTypes: [ETHERNET, IPV4],
  txTypes: [{ type: ETHERNET, features: 1, supportedFlags: 0 }],
};

export const statusOf = (call: Promise<unknown>) =>
  call.then(
    () => "OK",
    (error) => statusName(error instanceof MethodError ? error.error : error.status),
  );
export const epitaphOf = async (proxy) => statusName((await closed(proxy)).status);
export const isReleased = async (kept: Handle) =>
  ((await kept.wait(0, 0n).catch((error) => error.observed[0])) & Signals.PEER_CLOSED) !== 0;
export const meta = (fields = {}) => ({
  port: 0,
  info: { noInfo: { nothing: 0 } },
  infoType: 0,
  flags: 0,
  frameType: ETHERNET,
  ...fields,
});

/** The core over a mock driver that records its calls, and holds buffers until the test or `Stop` returns them. */
export async function mockDevice({ info = {}, ports = [0], init = Status.OK } = {}) {
  const driver = {
    calls: [],
    tx: [],
    rx: [],
    vmos: new Map(),
    macModes: [],
    /** By method: a promise that its reply waits for, and its status. */
    gates: {},
    statuses: { Init: init },
    zx: undefined,
    ifc: undefined,
    hold(method: string) {
      let release: () => void;
      driver.gates[method] = new Promise<void>((resolve) => {
        release = resolve;
      });
      return release;
    },
    async addPort(id: number, { info = PORT_INFO, features } = {}) {
      const { client, server } = createEnds(driver.zx, NetworkPort);
      const note = (call: string, reply?) => driver.calls.push(`${id}.${call}`) && reply;
      serve(NetworkPort, server, {
        getInfo: () => note("GetInfo", { info }),
        getStatus: () => note("GetStatus", { status: { flags: 1, mtu: 1500 } }),
        setActive: ({ active }) => note(`SetActive(${active})`),
        removed: () => note("Removed"),
        getMac() {
          if (!features) return note("GetMac", { macIfc: null });
          const mac = createEnds(driver.zx, MacAddr);
          serve(MacAddr, mac.server, {
            getAddress: () => ({ mac: { octets: Uint8Array.of(2, 3, 4, 5, 6, 7) } }),
            getFeatures: () => ({ features }),
            setMode: ({ mode, multicastMacs }) => void driver.macModes.push([mode, multicastMacs.length]),
          });
          return { macIfc: mac.client };
        },
      });
      return statusName((await driver.ifc.addPort({ id, port: client })).status);
    },
    /** Writes bytes into the next rx space, and gives the part. */
    fill(bytes: number[], offset = 0) {
      const { id, region } = driver.rx.shift();
      driver.vmos.get(region.vmo).set(bytes, Number(region.offset) + offset);
      return { id, offset, length: bytes.length };
    },
    giveBack() {
      driver.ifc.completeTx({ tx: driver.tx.splice(0).map(({ id }) => ({ id, status: Status.UNAVAILABLE })) });
      driver.ifc.completeRx({
        rx: driver.rx.splice(0).map(({ id }) => ({ meta: meta(), data: [{ id, offset: 0, length: 0 }] })),
      });
    },
  };
  async function answer(method: string) {
    driver.calls.push(method);
    await driver.gates[method];
    return { s: driver.statuses[method] ?? Status.OK };
  }
  const builder = new RealmBuilder();
  const mock = builder.addLocalChild("driver", (ctx) => {
    driver.zx = ctx.zx;
    ctx.serve(NetworkDeviceImpl, {
      getInfo: () => answer("GetInfo").then(() => ({ info: { ...INFO, ...info } })),
      async init({ iface }) {
        driver.ifc = bind(NetworkDeviceIfc, iface);
        const reply = answer("Init");
        for (const id of ports) await driver.addPort(id);
        return reply;
      },
      start: () => answer("Start"),
      stop: () => answer("Stop").then(driver.giveBack),
      prepareVmo: ({ id, vmo }) => driver.vmos.set(id, vmo.map()) && answer("PrepareVmo"),
      releaseVmo: () => answer("ReleaseVmo").then(() => {}),
      queueTx: ({ buffers }) => driver.tx.push(...buffers),
      queueRxSpace: ({ buffers }) => driver.rx.push(...buffers),
    });
  });
  const realm = await withCore(builder, mock);
  const device = realm.connect(Device);
  await realm.idle();
  return {
    realm,
    driver,
    device,
    /** The driver's calls since this was last asked. */
    calls: () => realm.idle().then(() => driver.calls.splice(0)),
    errors: () => realm.logs().flatMap(({ message }) => (message.startsWith("driver error") ? [message] : [])),
    ids: () => listPorts(realm.zx, device),
    async port(id?: PortId) {
      const { proxy, server } = realm.endpoints(Port);
      device.getPort({ id: id ?? (await listPorts(realm.zx, device))[0], port: server });
      return proxy;
    },
    open: (options?) => rawSession(realm, device, options),
    async receive(bytes: number[], fields = {}) {
      driver.ifc.completeRx({ rx: [{ meta: meta(fields), data: [driver.fill(bytes)] }] });
      await realm.idle();
    },
  };
}

/** The core over the bundled driver. With `tap`, that program stands between them. */
export async function virtualDevice({ tap, ...options } = {}) {
  const builder = new RealmBuilder();
  const driver = builder.addChild("driver", "builtin:network_driver");
  builder.addRoute({ capabilities: [NetworkControl], from: driver, to: "parent" });
  builder.addStorage("data", { to: driver, path: "/data" });
  const between = tap && builder.addLocalChild("tap", tap);
  if (between) builder.addRoute({ capabilities: [NetworkDeviceImpl], from: driver, to: between });
  const realm = await withCore(builder, between ?? driver, options);
  return { realm, device: realm.connect(Device), control: realm.connect(NetworkControl) };
}

async function withCore(builder: RealmBuilder, driver, options = {}) {
  const core = builder.addChild("device", "builtin:network_device");
  builder.addRoute({ capabilities: [NetworkDeviceImpl], from: driver, to: core });
  builder.addRoute({ capabilities: [Device], from: core, to: "parent" });
  const realm = await builder.build({ leaks: "ignore", ...options });
  onTestFinished(() => realm.destroy());
  return realm;
}

export const sessionInfo = (realm: TestRealm, { count = 32, buffer = BUFFER } = {}) => ({
  descriptors: realm.zx.createVmo(count * 40),
  data: realm.zx.createVmo(count * buffer),
  descriptorVersion: 1,
  descriptorLength: 5,
  descriptorCount: count,
});

/** The layout is written out again here, so that the product's is checked against it. */
const FIELDS = {
  type: [0, 1],
  chain: [1, 1],
  next: [2, 2],
  base: [8, 1],
  salt: [9, 1],
  own: [12, 4],
  offset: [16, 6],
  head: [24, 2],
  tail: [26, 2],
  length: [28, 4],
  flags: [32, 4],
  result: [36, 4],
};

/** A session that is driven by its descriptors and FIFOs. It attaches to the first port, and lends `space` rx buffers. */
export async function rawSession(
  realm: TestRealm,
  device,
  { flags = PRIMARY, count = 32, buffer = BUFFER, types = [ETHERNET], attach = true, space = 0 } = {},
) {
  const info = sessionInfo(realm, { count, buffer });
  const [table, data] = [Buffer.from(info.descriptors.map().buffer), info.data.map()];
  const [port] = await listPorts(realm.zx, device);
  const { session, fifos } = await device.openSession({ sessionName: "raw", sessionInfo: { ...info, options: flags } });
  const write = (fifo: Fifo, indices: number[]) => fifo.write(2, new Uint8Array(Uint16Array.from(indices).buffer));
  function read(fifo: Fifo) {
    try {
      return [...new Uint16Array(fifo.tryRead(2)?.buffer)];
    } catch (error) {
      if (error instanceof ZxError && error.status === Status.PEER_CLOSED) return [];
      throw error;
    }
  }
  const raw = {
    proxy: bind(Session, session),
    fifos,
    port,
    data,
    set(index: number, fields = {}) {
      const all = {
        type: ETHERNET,
        chain: 0,
        ...port,
        offset: index * buffer,
        head: 0,
        tail: 0,
        length: buffer,
        ...fields,
      };
      for (const [name, value] of Object.entries(all))
        table.writeUIntLE(value, index * 40 + FIELDS[name][0], FIELDS[name][1]);
      return index;
    },
    get: (index: number) =>
      Object.fromEntries(
        Object.entries(FIELDS).map(([name, [at, size]]) => [name, table.readUIntLE(index * 40 + at, size)]),
      ),
    bytes(index: number) {
      const { offset, head, length, chain, next } = raw.get(index);
      return [...data.subarray(offset + head, offset + head + length), ...(chain > 0 ? raw.bytes(next) : [])];
    },
    send: (...indices: number[]) => write(fifos.tx, indices),
    lend: (...indices: number[]) => write(fifos.rx, indices),
    sent: () => read(fifos.tx),
    received: () => read(fifos.rx),
    frames: () => raw.received().map(raw.bytes),
  };
  if (space > 0) raw.lend(...Array.from({ length: space }, (_, index) => raw.set(index)));
  if (attach) await raw.proxy.attach({ port, rxFrames: types });
  await realm.idle();
  return raw;
}
