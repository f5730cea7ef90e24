import { Status } from "realm-runner";
import { expect, test } from "vitest";
import {
  BUFFER,
  ETHERNET,
  epitaphOf,
  IPV4,
  LISTEN_TX,
  meta,
  mockDevice,
  PRIMARY,
  REPORT_INVALID_RX,
} from "./support.ts";

const MARGINS = { info: { txHeadLength: 4, txTailLength: 2, minTxBufferLength: 10 } };
const good = { head: 4, length: 10, tail: 2 };

test("frames reach the driver in order up to its depth, and come back in the order of completion with their results", async () => {
  const { realm, driver, open } = await mockDevice();
  const session = await open();
  session.send(...[0, 1, 2, 3, 4].map((index) => session.set(index, { flags: index, own: 77 })));
  await realm.idle();
  expect(driver.tx.map((buffer) => buffer.meta)).toEqual([0, 1, 2, 3].map((flags) => meta({ flags })));
  const statuses = [Status.OK, Status.NOT_SUPPORTED, Status.NO_RESOURCES, Status.UNAVAILABLE];
  driver.ifc.completeTx({
    tx: driver.tx
      .splice(0)
      .map(({ id }, at) => ({ id, status: statuses[at] }))
      .reverse(),
  });
  await realm.idle();
  driver.ifc.completeTx({ tx: [{ id: driver.tx.pop().id, status: Status.IO }] });
  await realm.idle();
  expect(session.sent()).toEqual([3, 2, 1, 0, 4]);
  expect([0, 1, 2, 3, 4].map((index) => session.get(index).result)).toEqual([
    0, 0x80000001, 0x80000002, 0x80000004, 0x80000000,
  ]);
  expect(session.get(0).own).toBe(77);
});

test("batches that are too large for one message are split", async () => {
  const { realm, driver, open } = await mockDevice({ info: { txDepth: 2048, rxDepth: 2048 } });
  const session = await open({ count: 2052, space: 2048 });
  for (const chain of [0, 1, 2, 3]) session.set(2048 + chain, { chain, next: 2047 + chain });
  session.send(...new Array(1000).fill(2051));
  await realm.idle();
  expect([driver.tx.splice(0).length, driver.rx.splice(0).length]).toEqual([1000, 2048]);
});

test("a chain is a region for each descriptor, with the driver's head and tail at its ends", async () => {
  const { realm, driver, open } = await mockDevice(MARGINS);
  const session = await open();
  session.set(2, { head: 1, length: 7, tail: 9 });
  session.send(session.set(0, { head: 6, length: 5, tail: 3, chain: 1, next: 2 }));
  await realm.idle();
  const data = [
    { vmo: 0, offset: 2n, length: 9n },
    { vmo: 0, offset: 513n, length: 9n },
  ];
  expect(driver.tx).toMatchObject([{ data, headLength: 4, tailLength: 2 }]);
});

test("a frame for a port that is not attached, or with a stale salt, comes straight back", async () => {
  const { realm, driver, open } = await mockDevice({ ports: [0, 1] });
  const session = await open();
  session.send(session.set(0, { base: 1 }), session.set(1, { salt: 99 }));
  await realm.idle();
  expect([driver.tx, session.sent().map((index) => session.get(index).result)]).toEqual([[], [0x80000004, 0x80000004]]);
});

test.each([
  ["send", { chain: 1, next: 32 }, "out of range"],
  ["send", { base: 32 }, "names port 32"],
  ["send", { type: IPV4 }, "tx_types"],
  ["send", { head: 3 }, "head"],
  ["send", { tail: 1 }, "tail"],
  ["send", { chain: 4 }, "chain_length of 4"],
  ["send", { chain: 1, next: 0 }, "must have a chain_length of 0"],
  ["send", { length: 9 }, "min_tx_buffer_length"],
  ["send", { offset: 2 ** 40 }, "runs past"],
  ["lend", undefined, "out of range"],
  ["lend", { chain: 1, length: 16 }, "chain"],
  ["lend", { length: 15 }, "min_rx_buffer_length"],
  ["lend", { length: 32 * BUFFER }, "runs past"],
])("to %s a descriptor with %j ends the session, and the error says: %s", async (how, fields, fault) => {
  const { driver, open } = await mockDevice(MARGINS);
  const session = await open();
  session[how](fields ? session.set(0, { ...good, ...fields }) : 32);
  expect(await epitaphOf(session.proxy)).toBe("CANCELED");
  await expect(session.proxy.detach({ port: session.port })).rejects.toThrow(fault);
  expect(driver.tx).toEqual([]);
});

test("the driver has at most its depth of space, and gets more at its threshold", async () => {
  const { driver, open, receive } = await mockDevice();
  await open({ space: 8 });
  expect(driver.rx).toHaveLength(4);
  await receive([1]);
  expect(driver.rx).toHaveLength(3);
  await receive([2]);
  expect(driver.rx).toHaveLength(4);
});

test("space spans data and tail, and a frame's parts come back as a chain under its first index", async () => {
  const { realm, driver, open } = await mockDevice();
  const session = await open();
  session.lend(...[0, 1].map((index) => session.set(index, { head: 8, length: 100, tail: 20, type: 0, salt: 0 })));
  await realm.idle();
  driver.rx.sort((a, b) => Number(a.region.offset - b.region.offset));
  expect(driver.rx[1].region).toEqual({ vmo: 0, offset: 264n, length: 120n });
  driver.ifc.completeRx({ rx: [{ meta: meta({ flags: 5 }), data: [driver.fill([1, 2], 3), driver.fill([3])] }] });
  await realm.idle();
  expect([session.received(), session.bytes(0)]).toEqual([[0], [1, 2, 3]]);
  expect(session.get(0)).toMatchObject({
    head: 11,
    length: 2,
    tail: 115,
    chain: 1,
    next: 1,
    flags: 5,
    type: ETHERNET,
    ...session.port,
  });
  expect(session.get(1)).toMatchObject({ head: 8, length: 1, tail: 119, chain: 0, next: 0xffff });
});

test("unfulfilled, unwanted, invalid and overrunning frames reach nobody, and their space is used again", async () => {
  const { realm, driver, open, receive, errors } = await mockDevice({ ports: [0, 1] });
  const session = await open({ space: 1 });
  await receive([]);
  for (const fields of [{ port: 1 }, { port: 9 }, { frameType: IPV4 }, { flags: 0x40000000 }])
    await receive([1], fields);
  driver.ifc.completeRx({
    rx: [
      { meta: meta(), data: [] },
      { meta: meta(), data: [{ ...driver.fill([1]), offset: BUFFER }] },
    ],
  });
  await realm.idle();
  await receive([7]);
  expect([session.frames(), errors()]).toEqual([[[7]], [expect.stringContaining("overruns")]]);
});

test("an invalid frame goes to a session that asks for those", async () => {
  const { open, receive } = await mockDevice();
  const [plain, curious] = [await open({ space: 4 }), await open({ flags: REPORT_INVALID_RX, space: 4 })];
  await receive([1], { flags: 0x40000000 });
  expect([plain.frames(), curious.frames()]).toEqual([[], [[1]]]);
});

test("other sessions get a copy in up to four buffers, or miss the frame, which is counted", async () => {
  const { realm, open, receive } = await mockDevice();
  const sessions = [];
  for (const options of [
    { flags: PRIMARY, space: 4 },
    { buffer: 16, space: 4 },
    { buffer: 16, space: 3 },
  ])
    sessions.push(await open({ flags: 0, ...options }));
  const frame = Array.from({ length: 64 }, (_, at) => at);
  await receive([...frame, 64]);
  await receive(frame);
  expect(sessions.map((session) => session.frames())).toEqual([[[...frame, 64], frame], [frame], []]);
  sessions[2].proxy.close();
  await realm.idle();
  expect(realm.logs().at(-1).message).toContain("missed 2 frames");
});

test("listening sessions get flagged copies of outgoing frames, their own too", async () => {
  const { realm, open } = await mockDevice();
  const sessions = [
    await open({ flags: PRIMARY | LISTEN_TX, space: 8 }),
    await open({ flags: LISTEN_TX, space: 1 }),
    await open({ flags: 0, space: 1 }),
  ];
  sessions[0].data.set([5, 6], 9 * BUFFER);
  sessions[0].send(sessions[0].set(9, { length: 2 }));
  await realm.idle();
  const heard = sessions.map(({ received, bytes, get }) => received().map((index) => [bytes(index), get(index).flags]));
  expect(heard).toEqual([[[[5, 6], 0x80000000]], [[[5, 6], 0x80000000]], []]);
});

test("a port counts the data of frames that came from the driver or went to it, whatever became of them", async () => {
  const { driver, open, receive, port } = await mockDevice(MARGINS);
  const session = await open({ space: 8 });
  session.send(session.set(9, good), session.set(10, { ...good, salt: 99 }));
  for (const [bytes, fields] of [[[1, 2]], [[3], { frameType: IPV4 }], [[]]]) await receive(bytes, fields);
  driver.giveBack();
  expect(await (await port()).getCounters()).toEqual({ rxFrames: 2n, rxBytes: 3n, txFrames: 1n, txBytes: 10n });
});

test.each(["Tx", "Rx"])(
  "Complete%s of a buffer twice, of a stranger or over the depth is reported and changes nothing",
  async (way) => {
    const { realm, driver, open, errors } = await mockDevice();
    const session = await open({ space: 8 });
    session.send(session.set(9));
    await realm.idle();
    const { id } = driver[way.toLowerCase()].shift();
    for (const ids of [[id], [id], [5000], [id, id, id, id, id]]) {
      if (way === "Tx") driver.ifc.completeTx({ tx: ids.map((id) => ({ id, status: 0 })) });
      else driver.ifc.completeRx({ rx: ids.map((id) => ({ meta: meta(), data: [{ id, offset: 0, length: 1 }] })) });
      await realm.idle();
    }
    expect(errors()).toEqual(
      ["a second time", "does not own", "depth of 4", "4 more"].map((rule) => expect.stringContaining(rule)),
    );
    expect([...session.sent(), ...session.received()]).toHaveLength(1);
  },
);
