import { close, Rights, Status } from "realm-runner";
import { Device } from "realm-runner/fidl/fuchsia.hardware.network";
import { expect, test } from "vitest";
import { ETHERNET, epitaphOf, IPV6, mockDevice, sessionInfo, statusOf } from "./support.ts";

const tryOpen = ({ realm, device }, fields = {}) =>
  statusOf(device.openSession({ sessionName: "s", sessionInfo: { ...sessionInfo(realm), ...fields } }));

test("a session is refused for a missing field, another version, an unfit VMO or the driver's refusal", async () => {
  const mock = await mockDevice();
  const { zx } = mock.realm;
  for (const fields of [
    ...["descriptors", "data", "descriptorVersion", "descriptorLength", "descriptorCount"].map((name) => ({
      [name]: undefined,
    })),
    { descriptorLength: 4 },
    { descriptorCount: 103 },
    { data: zx.createVmo(1, { resizable: true }) },
    { descriptors: zx.createVmo(4096).replace(Rights.TRANSFER | Rights.READ | Rights.MAP) },
  ]) {
    expect(await tryOpen(mock, fields)).toBe("INVALID_ARGS");
  }
  expect(await tryOpen(mock, { descriptorVersion: 2 })).toBe("NOT_SUPPORTED");
  mock.driver.statuses.PrepareVmo = Status.NO_MEMORY;
  expect(await tryOpen(mock)).toBe("INTERNAL");
  mock.driver.statuses.PrepareVmo = Status.OK;
  for (let count = 0; count < 32; count++) expect(await tryOpen(mock)).toBe("OK");
  expect(await tryOpen(mock)).toBe("NO_RESOURCES");
});

test("a device that is shutting down takes no session and no port", async () => {
  const mock = await mockDevice();
  const session = await mock.open();
  const release = mock.driver.hold("Stop");
  const stopped = mock.realm.stop("device");
  await mock.realm.zx.sleepUntil(mock.realm.zx.deadlineAfter(1n));
  expect([await tryOpen(mock), await mock.driver.addPort(1)]).toEqual(["UNAVAILABLE", "BAD_STATE"]);
  release();
  await stopped;
  expect(await epitaphOf(session.proxy)).toBe("CANCELED");
  expect((await mock.calls()).slice(-3)).toEqual(["Stop", "ReleaseVmo", "0.Removed"]);
});

test("a new session's VMO is with the driver, its FIFOs have the device's depths, and they are not read", async () => {
  const { realm, driver, open } = await mockDevice({ info: { txDepth: 3 } });
  await open();
  const session = await open({ attach: false });
  const indices = Array.from({ length: 20 }, (_, index) => session.set(index));
  expect([driver.vmos.size, session.send(...indices), session.lend(...indices)]).toEqual([2, 6, 8]);
  await realm.idle();
  expect([driver.tx, driver.rx, session.sent()]).toEqual([[], [], []]);
});

test("Attach and Detach name what is wrong", async () => {
  const { proxy, port } = await (await mockDevice()).open({ attach: false });
  const attach = (id, type = ETHERNET) => statusOf(proxy.attach({ port: id, rxFrames: [type] }));
  expect(await statusOf(proxy.detach({ port }))).toBe("NOT_FOUND");
  for (const id of [{ base: 1 }, { base: 40 }, { salt: 99 }])
    expect(await attach({ ...port, ...id })).toBe("NOT_FOUND");
  expect([await attach(port, IPV6), await attach(port), await attach(port)]).toEqual([
    "INVALID_ARGS",
    "OK",
    "ALREADY_BOUND",
  ]);
});

test("a port is active while any session has it, and the device runs while a primary one does", async () => {
  const { open, calls, driver } = await mockDevice();
  await calls();
  const other = await open({ flags: 0, space: 4 });
  expect([await calls(), driver.rx]).toEqual([["PrepareVmo", "0.SetActive(true)"], []]);
  const { proxy, port } = await open();
  await proxy.detach({ port });
  expect(await calls()).toEqual(["PrepareVmo", "Start", "Stop"]);
  await other.proxy.detach({ port });
  expect(await calls()).toEqual(["0.SetActive(false)"]);
});

test("Stop waits for the reply to Start, and nothing is queued meanwhile", async () => {
  const { open, calls, driver } = await mockDevice();
  const release = driver.hold("Start");
  const { proxy, port } = await open({ space: 4 });
  await proxy.detach({ port });
  expect(await calls()).not.toContain("Stop");
  expect(driver.rx).toEqual([]);
  release();
  expect(await calls()).toEqual(["Stop"]);
});

test("a failed Start closes every session", async () => {
  const { open, driver } = await mockDevice();
  driver.statuses.Start = Status.IO;
  for (const { proxy } of [await open({ flags: 0, attach: false }), await open()])
    expect(await epitaphOf(proxy)).toBe("CANCELED");
});

test("another primary session supplies the space if it has more descriptors, or the supplier has no port", async () => {
  const { realm, open, driver } = await mockDevice();
  async function supplier() {
    driver.giveBack();
    await realm.idle();
    return driver.rx[0].region.vmo;
  }
  await open({ space: 8 });
  await open({ space: 8 });
  expect(await supplier()).toBe(0);
  const larger = await open({ space: 8, count: 33 });
  expect(await supplier()).toBe(2);
  await larger.proxy.detach({ port: larger.port });
  expect(await supplier()).toBe(0);
});

test.each([
  ["Close", ({ proxy }) => proxy.close()],
  ["closing a FIFO", ({ fifos }) => fifos.rx.close()],
  ["a bad descriptor", ({ send }) => send(999)],
  ["closing its channel", ({ proxy }) => close(proxy)],
])("%s ends that session alone, once its buffers are back and its VMO is released", async (how, end) => {
  const { open, calls, driver } = await mockDevice();
  const [other, session] = [await open(), await open()];
  session.send(session.set(9));
  await calls();
  end(session);
  expect(await calls()).toEqual([]);
  const release = driver.hold("ReleaseVmo");
  driver.giveBack();
  expect(await calls()).toEqual(["ReleaseVmo"]);
  if (how !== "closing its channel") {
    expect(await statusOf(session.proxy.detach({ port: session.port }))).toBe("NOT_FOUND");
    release();
    expect([await epitaphOf(session.proxy), session.sent()]).toEqual(["CANCELED", [9]]);
  }
  release();
  other.send(other.set(9));
  await calls();
  expect(driver.tx).toHaveLength(1);
});

test("a driver's crash returns its tx buffers and closes its sessions, and the next client brings it up again", async () => {
  const { realm, open } = await mockDevice();
  const session = await open({ space: 4 });
  session.send(session.set(9));
  await realm.idle();
  await realm.crash("driver");
  expect([await epitaphOf(session.proxy), session.sent(), session.get(9).result]).toEqual([
    "CANCELED",
    [9],
    0x80000004,
  ]);
  expect(await statusOf(realm.connect(Device).getInfo())).toBe("OK");
});

test("the methods of later revisions are refused and named in the log once, and the connections stay good", async () => {
  const { realm, driver, open } = await mockDevice();
  const { proxy, port } = await open();
  const refusal = { successful: 0, status: Status.NOT_SUPPORTED };
  const vmos = Uint8Array.of(0);
  expect([await proxy.registerForTx({ vmos }), await proxy.unregisterForTx({ vmos })]).toEqual([refusal, refusal]);
  for (const requested of [1n, 2n]) driver.ifc.requestRxSpace({ requested });
  expect(await statusOf(driver.ifc.updateRxBufferParams({ param: { static: {} } }))).toBe("NOT_SUPPORTED");
  expect([await statusOf(proxy.detach({ port })), await driver.addPort(1)]).toEqual(["OK", "OK"]);
  expect(realm.logs().flatMap(({ message }) => /does not simulate \w+\.(\w+)/.exec(message)?.[1] ?? [])).toEqual([
    "RegisterForTx",
    "UnregisterForTx",
    "RequestRxSpace",
    "UpdateRxBufferParams",
  ]);
});
