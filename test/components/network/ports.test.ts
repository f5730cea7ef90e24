import { Rights, Status } from "realm-runner";
import { Device, MacAddressing, Port, PortWatcher, StatusWatcher } from "realm-runner/fidl/fuchsia.hardware.network";
import { expect, test } from "vitest";
import { epitaphOf, mockDevice, PORT_INFO, statusOf } from "./support.ts";

function connect(realm, protocol, send) {
  const { proxy, server } = realm.endpoints(protocol);
  send(server);
  return proxy;
}
const watchPorts = ({ realm, device }) => connect(realm, PortWatcher, (watcher) => device.getPortWatcher({ watcher }));
const watchStatus = (realm, port, buffer = 0) =>
  connect(realm, StatusWatcher, (watcher) => port.getStatusWatcher({ watcher, buffer }));
const macOf = (realm, port) => connect(realm, MacAddressing, (mac) => port.getMac({ mac }));
const group = (last: number, first = 1) => ({ address: { octets: Uint8Array.of(first, 0, 0, 0, 0, last) } });

test("bring-up is GetInfo and one Init, during which a port is asked for its MAC, info and status", async () => {
  expect(await (await mockDevice()).calls()).toEqual(["GetInfo", "Init", "0.GetMac", "0.GetInfo", "0.GetStatus"]);
});

test.each([
  [{ init: Status.IO }, "IO"],
  [{ info: { bufferAlignment: 0 } }, "NOT_SUPPORTED"],
  [{ info: { bufferAlignment: undefined } }, "NOT_SUPPORTED"],
  [{ info: { rxThreshold: 5 } }, "NOT_SUPPORTED"],
  [{ info: { rxDepth: 2049 } }, "NOT_SUPPORTED"],
  [{ info: { txDepth: 2049 } }, "NOT_SUPPORTED"],
])("bring-up with %j fails, and clients are told %s", async (options, status) => {
  expect(await epitaphOf((await mockDevice(options)).device)).toBe(status);
});

test("the device's depths are twice the driver's up to 2048, and a length limit of 0 is left out", async () => {
  const { info } = await (await mockDevice({ info: { txDepth: 1500, maxBufferLength: 0 } })).device.getInfo();
  expect(info).toMatchObject({ descriptorVersion: 1, minDescriptorLength: 5, baseInfo: { rxDepth: 8, txDepth: 2048 } });
  expect(info.baseInfo).not.toHaveProperty("maxBufferLength");
});

test("a port is refused for an id in use, an id of 32 or a missing class, and is then not told Removed", async () => {
  const { driver, calls } = await mockDevice({ ports: [31, 4] });
  expect(await driver.addPort(4)).toBe("ALREADY_EXISTS");
  expect(await Promise.all([driver.addPort(5), driver.addPort(5)])).toEqual(["OK", "ALREADY_EXISTS"]);
  expect(await driver.addPort(32)).toBe("INVALID_ARGS");
  expect(await driver.addPort(1, { info: { ...PORT_INFO, portClass: undefined } })).toBe("INVALID_ARGS");
  expect((await calls()).join()).not.toContain("Removed");
});

test("removal closes a port's connections, detaches sessions without SetActive, and says Removed once", async () => {
  const mock = await mockDevice({ ports: [] });
  const { realm, driver, calls } = mock;
  await driver.addPort(0, { features: { supportedModes: 7 } });
  const [port, session] = [await mock.port(), await mock.open({ flags: 0 })];
  const [status, mac] = [watchStatus(realm, port), macOf(realm, port)];
  await status.watchStatus();
  const waiting = statusOf(status.watchStatus());
  await calls();
  for (const id of [0, 0, 9, 200]) driver.ifc.removePort({ id });
  expect(await calls()).toEqual(["0.Removed"]);
  expect(await Promise.all([waiting, epitaphOf(port), epitaphOf(mac)])).toEqual([
    "CANCELED",
    "PEER_CLOSED",
    "PEER_CLOSED",
  ]);
  expect(await statusOf(session.proxy.detach({ port: session.port }))).toBe("NOT_FOUND");
});

test("an id can be used again after removal, with the next salt modulo 256, and the old salt is not found", async () => {
  const { driver, ids, port } = await mockDevice();
  const [first] = await ids();
  for (let round = 1; round <= 257; round++) {
    driver.ifc.removePort({ id: 0 });
    await driver.addPort(0);
    expect(await ids()).toEqual([{ base: 0, salt: (first.salt + round) % 256 }]);
  }
  expect(await epitaphOf(await port(first))).toBe("NOT_FOUND");
  expect(await epitaphOf(await port({ base: 3, salt: 1 }))).toBe("NOT_FOUND");
});

test("clones are equivalent connections, and a port has one identity", async () => {
  const mock = await mockDevice();
  const port = await mock.port();
  const clone = connect(mock.realm, Port, (server) => port.clone({ port: server }));
  const parent = connect(mock.realm, Device, (device) => clone.getDevice({ device }));
  const twin = connect(mock.realm, Device, (device) => parent.clone({ device }));
  expect(await twin.getInfo()).toEqual(await mock.device.getInfo());
  expect(await clone.getInfo()).toEqual({ info: { id: (await mock.ids())[0], baseInfo: PORT_INFO } });
  const [{ event }, other] = [await port.getIdentity(), await clone.getIdentity()];
  expect([event.koid, event.rights]).toEqual([other.event.koid, Rights.TRANSFER | Rights.DUPLICATE]);
});

test("a port's status is the last that the driver sent, and the driver is not asked", async () => {
  const { driver, port, calls } = await mockDevice();
  await calls();
  driver.ifc.portStatusChanged({ id: 0, newStatus: { flags: 0, mtu: 9 } });
  driver.ifc.portStatusChanged({ id: 7, newStatus: { flags: 1, mtu: 1 } });
  expect(await (await port()).getStatus()).toEqual({ status: { flags: 0, mtu: 9 } });
  expect(await calls()).toEqual([]);
});

test.each([
  [0, 1],
  [3, 3],
  [99, 50],
])("a status watcher with a buffer of %i keeps the last %i changes, without repeats", async (buffer, kept) => {
  const { realm, driver, port } = await mockDevice();
  const watcher = watchStatus(realm, await port(), buffer);
  const next = async () => (await watcher.watchStatus()).portStatus.mtu;
  const change = (mtu: number) => driver.ifc.portStatusChanged({ id: 0, newStatus: { flags: 1, mtu } });
  expect(await next()).toBe(1500);
  for (let step = 2; step < 122; step++) change(step >> 1);
  await realm.idle();
  for (let mtu = 61 - kept; mtu <= 60; mtu++) expect(await next()).toBe(mtu);
  const [first, second] = [next(), next()];
  expect(await first).toBe(60);
  change(7);
  expect(await second).toBe(7);
});

test("a port watcher yields the existing ports in order, idle, and then changes", async () => {
  const mock = await mockDevice({ ports: [5, 2] });
  const watcher = watchPorts(mock);
  await mock.realm.idle();
  await mock.driver.addPort(1);
  mock.driver.ifc.removePort({ id: 5 });
  for (const event of [
    { existing: { base: 2 } },
    { existing: { base: 5 } },
    { idle: {} },
    { added: { base: 1 } },
    { removed: { base: 5 } },
  ]) {
    expect(await watcher.watch()).toMatchObject({ event });
  }
  expect(await Promise.all([watcher.watch(), watcher.watch()].map(statusOf))).toEqual(["BAD_STATE", "BAD_STATE"]);
});

test("a port watcher survives 64 unread events, and not 65", async () => {
  const mock = await mockDevice({ ports: [] });
  const [reader, sleeper] = [watchPorts(mock), watchPorts(mock)];
  await reader.watch();
  for (let round = 0; round < 32; round++) {
    await mock.driver.addPort(0);
    mock.driver.ifc.removePort({ id: 0 });
  }
  expect(await epitaphOf(sleeper)).toBe("CANCELED");
  expect(await statusOf(reader.watch())).toBe("OK");
});

test("the least strict MAC mode that a client wants applies, for as long as it is connected", async () => {
  const { realm, driver, port } = await mockDevice({ ports: [1] });
  expect(await epitaphOf(macOf(realm, await port()))).toBe("NOT_SUPPORTED");
  await driver.addPort(0, { features: { supportedModes: 1 | 4, multicastFilterCount: 1 } });
  const [a, b] = [macOf(realm, await port()), macOf(realm, await port())];
  expect([...(await a.getUnicastAddress()).address.octets]).toEqual([2, 3, 4, 5, 6, 7]);
  await a.setMode({ mode: 1 });
  await b.addMulticastAddress(group(1));
  a[Symbol.dispose]();
  await b.addMulticastAddress(group(2));
  await b.removeMulticastAddress(group(2));
  expect(driver.macModes).toEqual([
    [0, 0],
    [2, 0],
    [2, 0],
    [0, 1],
    [2, 0],
    [0, 1],
  ]);
});

test("MAC addressing refuses a mode beyond the driver's, a unicast address and a 65th address", async () => {
  const { realm, driver, port } = await mockDevice({ ports: [] });
  await driver.addPort(0, { features: { supportedModes: 3 } });
  const mac = macOf(realm, await port());
  expect(await mac.setMode({ mode: 2 })).toEqual({ status: Status.NOT_SUPPORTED });
  expect(await mac.addMulticastAddress(group(1, 2))).toEqual({ status: Status.INVALID_ARGS });
  expect(await mac.removeMulticastAddress(group(1, 2))).toEqual({ status: Status.INVALID_ARGS });
  for (let last = 0; last < 64; last++)
    expect(await mac.addMulticastAddress(group(last))).toEqual({ status: Status.OK });
  expect(await mac.addMulticastAddress(group(64))).toEqual({ status: Status.NO_RESOURCES });
});
