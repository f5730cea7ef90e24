import { expect, test } from "vitest";
import { Rights, Signals } from "../../runner/kernel/index.ts";
import { boot, bytes, signalsOf, statusOf } from "./support.ts";

const SOCKET_BYTES = 257_024;

test("a stream socket takes what fits, and is not writable while the reader's buffer is full", async () => {
  const [a, b] = boot().zx.createSocket();
  expect(a.write(bytes())).toBe(0);
  expect(await signalsOf(b)).toBe(Signals.WRITABLE);
  expect([a.write(bytes(1, 2)), a.write(new Uint8Array(300_000).fill(3))]).toEqual([2, SOCKET_BYTES - 2]);
  expect(statusOf(() => a.write(bytes(1)))).toBe("SHOULD_WAIT");
  expect(await signalsOf(a)).toBe(0);
  expect([b.read({ maxBytes: 1 }), b.read({ maxBytes: 3 })]).toEqual([bytes(1), bytes(2, 3, 3)]);
  expect(await signalsOf(a)).toBe(Signals.WRITABLE);
  expect(b.read().length).toBe(SOCKET_BYTES - 4);
});

test("a datagram is written whole or not at all, and a read drops what does not fit", () => {
  const [a, b] = boot().zx.createSocket({ datagram: true });
  expect(statusOf(() => a.write(new Uint8Array(SOCKET_BYTES + 1)))).toBe("OUT_OF_RANGE");
  a.write(bytes(1, 2, 3));
  a.write(bytes(4));
  expect(statusOf(() => a.write(new Uint8Array(SOCKET_BYTES)))).toBe("SHOULD_WAIT");
  expect([b.read({ peek: true }), b.read({ maxBytes: 2 }), b.read()]).toEqual([bytes(1, 2, 3), bytes(1, 2), bytes(4)]);
});

test("an empty socket says whether to wait, that writing is disabled, or that the peer is gone", async () => {
  const [a, b] = boot().zx.createSocket();
  expect(statusOf(() => b.read())).toBe("SHOULD_WAIT");
  a.write(bytes(1));
  a.setWriteDisabled(true);
  expect(await signalsOf(a)).toBe(Signals.SOCKET_WRITE_DISABLED);
  expect(b.read()).toEqual(bytes(1));
  expect(await signalsOf(b)).toBe(Signals.WRITABLE | Signals.SOCKET_PEER_WRITE_DISABLED);
  expect([statusOf(() => a.write(bytes(1))), statusOf(() => b.read())]).toEqual(["BAD_STATE", "BAD_STATE"]);
  a.close();
  expect([statusOf(() => b.write(bytes(1))), statusOf(() => b.read())]).toEqual(["PEER_CLOSED", "PEER_CLOSED"]);
});

test("a socket's thresholds follow how much can be read and written", async () => {
  const [a, b] = boot().zx.createSocket();
  b.setReadThreshold(2);
  a.setWriteThreshold(SOCKET_BYTES - 1);
  const thresholds = async () => [
    (await signalsOf(b)) & Signals.SOCKET_READ_THRESHOLD,
    (await signalsOf(a)) & Signals.SOCKET_WRITE_THRESHOLD,
  ];
  a.write(bytes(1));
  expect(await thresholds()).toEqual([0, Signals.SOCKET_WRITE_THRESHOLD]);
  a.write(bytes(2));
  expect(await thresholds()).toEqual([Signals.SOCKET_READ_THRESHOLD, 0]);
  b.close();
  expect(statusOf(() => a.setWriteThreshold(1))).toBe("PEER_CLOSED");
});

test.each([
  [0, 1, 0, "OUT_OF_RANGE"],
  [1, 0, 0, "OUT_OF_RANGE"],
  [2049, 2, 0, "OUT_OF_RANGE"],
  [0, 0, 1, "OUT_OF_RANGE"],
  [4, 4, 1, "INVALID_ARGS"],
  [3, 1365, 0, "OK"],
])("creating a fifo of %i elements of %i bytes with options %i gives %s", (count, size, options, status) => {
  expect(statusOf(() => boot().zx.createFifo(count, size, options))).toBe(status);
});

test("a fifo moves whole elements, holds its count each way, and drains after its peer closes", async () => {
  const [a, b] = boot().zx.createFifo(3, 2);
  expect([
    statusOf(() => a.write(4, bytes(1, 2, 3, 4))),
    statusOf(() => a.write(2, bytes())),
    statusOf(() => b.read(2, 0)),
  ]).toEqual(Array(3).fill("OUT_OF_RANGE"));
  expect(statusOf(() => b.read(2))).toBe("SHOULD_WAIT");
  expect([a.write(2, bytes(1, 1, 2, 2, 3, 3, 4, 4)), b.write(2, new Uint8Array(8))]).toEqual([3, 3]);
  expect(statusOf(() => a.write(2, bytes(5, 5)))).toBe("SHOULD_WAIT");
  expect(await signalsOf(a)).toBe(Signals.READABLE);
  expect(b.read(2, 1)).toEqual(bytes(1, 1));
  expect(await signalsOf(a)).toBe(Signals.READABLE | Signals.WRITABLE);
  a.close();
  expect(statusOf(() => b.write(2, bytes(5, 5)))).toBe("PEER_CLOSED");
  expect(b.read(2)).toEqual(bytes(2, 2, 3, 3));
  expect(statusOf(() => b.read(2))).toBe("PEER_CLOSED");
  expect(await signalsOf(b)).toBe(Signals.PEER_CLOSED);
});

test("a VMO starts zeroed at a whole number of pages, and all its handles and mappings share its bytes", async () => {
  const { zx } = boot();
  const vmo = zx.createVmo(10);
  expect([vmo.size, vmo.contentSize, zx.createVmo(0).size]).toEqual([4096, 10, 0]);
  expect(await signalsOf(vmo)).toBe(Signals.VMO_ZERO_CHILDREN);
  vmo.duplicate().write(1, bytes(7));
  vmo.map()[2] = 8;
  vmo.duplicate(Rights.MAP | Rights.READ).map()[0] = 9;
  expect(vmo.read(0, 4)).toEqual(bytes(0, 7, 8, 0));
});

test("a VMO is read and written all or nothing, and resized only if made so", () => {
  const { zx } = boot();
  const fixed = zx.createVmo(4096);
  expect([statusOf(() => fixed.write(4095, bytes(1, 2))), statusOf(() => fixed.read(4095, 2))]).toEqual([
    "OUT_OF_RANGE",
    "OUT_OF_RANGE",
  ]);
  expect(fixed.read(4095, 1)).toEqual(bytes(0));
  expect(statusOf(() => fixed.duplicate(Rights.READ).write(0, bytes(1)))).toBe("ACCESS_DENIED");
  expect(statusOf(() => fixed.setSize(1))).toBe("UNAVAILABLE");

  const elastic = zx.createVmo(8192, { resizable: true });
  elastic.write(5000, bytes(1));
  elastic.setSize(1);
  expect(elastic.size).toBe(4096);
  elastic.setSize(9000);
  expect([elastic.size, elastic.read(5000, 1)]).toEqual([12288, bytes(0)]);
});

test("peeking at a stream leaves its bytes, which outlast the writer", async () => {
  const [a, b] = boot().zx.createSocket();
  for (const value of [1, 2]) a.write(bytes(value));
  a.close();
  expect([b.read({ peek: true }), await signalsOf(b)]).toEqual([bytes(1, 2), Signals.READABLE | Signals.PEER_CLOSED]);
  expect([b.read(), statusOf(() => b.read())]).toEqual([bytes(1, 2), "PEER_CLOSED"]);
});

test("a fifo can take a whole page, and is read in elements of its own size only", () => {
  const [a, b] = boot().zx.createFifo(2048, 2);
  expect(a.write(2, new Uint8Array(4098))).toBe(2048);
  expect([statusOf(() => b.read(4, 1)), b.read(2, 5000).length]).toEqual(["OUT_OF_RANGE", 4096]);
});

test("reading a VMO needs the right to", () => {
  expect(statusOf(() => boot().zx.createVmo(1).replace(Rights.WRITE).read(0, 1))).toBe("ACCESS_DENIED");
});

test.each([["text"], [new Uint32Array([0x1234])], [new ArrayBuffer(4)]])(
  "%o is refused as bytes, not garbled",
  (data) => {
    const { zx } = boot();
    const writes = [
      () => zx.createSocket()[0].write(data),
      () => zx.createFifo(4, 1)[0].write(1, data),
      () => zx.createVmo(4).write(0, data),
      () => zx.createPort().queue({ key: 0n, payload: data }),
    ];
    expect(writes.map(statusOf)).toEqual(writes.map(() => "INVALID_ARGS"));
  },
);

test("a read of no bytes leaves a datagram in its socket", () => {
  const [near, far] = boot().zx.createSocket({ datagram: true });
  near.write(bytes(1, 2, 3));
  expect(far.read(0)).toEqual(bytes());
  expect(far.read(2)).toEqual(bytes(1, 2));
  expect(far.tryRead(0)).toBeUndefined();
});
