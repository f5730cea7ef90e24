import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { Device } from "realm-runner/fidl/fuchsia.hardware.network";
import { Service } from "realm-runner/fidl/fuchsia.hardware.network.driver";
import { macAddressOf, openSession } from "realm-runner/network";
import { explore, launch, RealmBuilder } from "realm-runner/testing";
import { expect, test } from "vitest";
import { realm as command } from "../../support/command.ts";
import { folderWith } from "../../support/files.ts";
import { needsTool } from "../../support/host-tools.ts";
import { epitaphOf, PRIMARY, RECEIVE_RX_POWER_LEASES, rawSession, statusOf, virtualDevice } from "./support.ts";

const broadcast = (length = 60, mark = 0) => new Uint8Array(length).fill(mark).fill(0xff, 0, 6);
const many = (count: number) => Array.from({ length: count }, (_, index) => broadcast(60, index));

async function linked(options = {}, sessionOptions = {}) {
  const virtual = await virtualDevice(options);
  const open = (port: number) => openSession(virtual.realm.zx, virtual.device, { port, ...sessionOptions });
  return { ...virtual, a: await open(0), b: await open(1) };
}

test("tcpdump decodes the network realm's capture as ARP and ICMP echo, with correct checksums", async (context) => {
  const tcpdump = needsTool("tcpdump", context);
  const folder = folderWith();
  expect(await command(["run", "realms/network.cml", "--storage", folder])).toMatchObject({ code: 0 });
  const { stdout, status } = spawnSync(tcpdump, ["-nvv", "-r", join(folder, "storage/data/driver/capture.pcap")], {
    encoding: "utf8",
  });
  expect(status).toBe(0);
  expect(stdout).toMatch(/ARP.*Request who-has.*Reply 192.0.2.\d is-at/s);
  expect([stdout.match(/ICMP echo request/g).length, stdout.match(/ICMP echo reply/g).length]).toEqual([6, 6]);
  expect(stdout).not.toMatch(/bad|wrong|truncated|\[\|/);
});

test("the hosts log their round trips in any order of delivery", () =>
  explore({ runs: 15 }, async () => {
    await using realm = await launch("builtin:network");
    expect([await realm.exited("host_a"), await realm.exited("host_b")]).toMatchObject([{ code: 0 }, { code: 0 }]);
    expect(realm.logs().filter(({ message }) => message.endsWith("time=2.000 ms"))).toHaveLength(6);
  }));

test("the same seed loses the same frames, at about the configured rate", async () => {
  async function survivors(seed: number) {
    const { realm, control, a, b } = await linked({ seed });
    await control.configure({ lossPpm: 250_000, latency: 5n });
    await a.send(many(200));
    await realm.idle();
    b.close();
    const marks = [];
    for await (const { bytes } of b) marks.push(bytes[6]);
    expect((await control.getCounters()).lost).toBe(BigInt(200 - marks.length));
    return marks;
  }
  const marks = await survivors(1);
  expect(Math.abs(marks.length - 150)).toBeLessThan(25);
  expect(await survivors(1)).toEqual(marks);
  expect(await survivors(2)).not.toEqual(marks);
});

test("the link's MTU and state decide what is sent, and a jumbo frame arrives whole", async () => {
  const { realm, device, control, a, b } = await linked();
  expect(await statusOf(a.send(broadcast(1515)))).toBe("IO");
  expect(await statusOf(control.configure({ mtu: 1 }))).toBe("INVALID_ARGS");
  await control.configure({ mtu: 8000 });
  await expect(a.send(broadcast(8000))).rejects.toThrow("bufferLength");
  await (await openSession(realm.zx, device, { bufferLength: 8000 })).send(broadcast(8000, 3));
  expect((await b.receive()).bytes).toEqual(broadcast(8000, 3));
  await control.setLink({ up: false });
  expect(await statusOf(a.send(broadcast()))).toBe("UNAVAILABLE");
  expect(await b.port.getStatus()).toEqual({ status: { flags: 0, mtu: 8000 } });
  await control.unplug({ port: 1 });
  await expect(b.receive()).rejects.toThrow("port 1 was removed");
  await expect(openSession(realm.zx, device, { port: 1 })).rejects.toThrow("no port 1; it has 0");
});

test("an injected frame passes the port's filter, and a lease follows it", async () => {
  const { realm, control, a } = await linked({}, { flags: PRIMARY | RECEIVE_RX_POWER_LEASES });
  const frame = new Uint8Array(60);
  await control.inject({ port: 0, frame });
  frame.set(await macAddressOf(realm.zx, a.port));
  await control.inject({ port: 0, frame });
  await control.delegateLease({ handle: { channel: realm.zx.createChannel()[0] } });
  expect([await a.receive(), await a.nextLease()]).toMatchObject([{ bytes: frame, number: 1 }, { holdUntilFrame: 1n }]);
  expect(await control.getCounters()).toMatchObject({ delivered: 1n, filtered: 1n });
});

test("a slow reader's frames are dropped and counted", async () => {
  const { realm, a, b } = await linked({}, { backlog: 10 });
  await a.send(many(700));
  await realm.idle();
  expect(b.dropped).toBe(690);
});

test("the driver counts what it drops for want of space, and on Stop returns what it holds", async () => {
  const { realm, device, control } = await virtualDevice();
  const session = await rawSession(realm, device, { buffer: 2048 });
  await Promise.all(many(1100).map((frame) => control.inject({ port: 0, frame })));
  expect(await control.getCounters()).toMatchObject({ dropped: 76n });
  session.proxy.close();
  expect(await epitaphOf(session.proxy)).toBe("CANCELED");
  const supplier = await rawSession(realm, device, { buffer: 2048, space: 8 });
  await rawSession(realm, device, { flags: 0 });
  supplier.proxy.close();
  expect([await epitaphOf(supplier.proxy), supplier.received()]).toEqual(["CANCELED", []]);
});

test("the core can take its driver from a service", async () => {
  const builder = new RealmBuilder();
  const networkDeviceImpl = {
    getInfo: () => ({ info: { txDepth: 3, rxDepth: 1, bufferAlignment: 1 } }),
    init: () => ({ s: 0 }),
  };
  const driver = builder.addLocalChild("driver", (ctx) => ctx.serveService(Service, { networkDeviceImpl }));
  const core = builder.addChild("device", "builtin:network_device_service");
  builder.addRoute({ capabilities: [Service], from: driver, to: core });
  builder.addRoute({ capabilities: [Device], from: core, to: "parent" });
  await using realm = await builder.build();
  expect((await realm.connect(Device).getInfo()).info.baseInfo.txDepth).toBe(6);
});
