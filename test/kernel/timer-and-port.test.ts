import { expect, test } from "vitest";
import {
  ClockId,
  PacketType,
  PolicyCode,
  Rights,
  Signals,
  Status,
  WaitAsyncOption,
} from "../../runner/kernel/index.ts";
import { boot, bytes, outcomeOf, prepare, readException, signalsOf, statusOf } from "./support.ts";

test("a timer refuses an unknown clock, an unknown slack mode, negative slack and a reader", () => {
  const { zx } = boot();
  expect(statusOf(() => zx.createTimer({ clock: 2 }))).toBe("INVALID_ARGS");
  expect(statusOf(() => zx.createTimer({ slack: 3 }))).toBe("INVALID_ARGS");
  expect(statusOf(() => zx.createTimer({ clock: ClockId.BOOT }).set(1n, -1n))).toBe("OUT_OF_RANGE");
  expect(statusOf(() => zx.createTimer().replace(Rights.WAIT).set(1n))).toBe("ACCESS_DENIED");
});

test("a timer fires once at its latest deadline, and setting or cancelling it clears the signal", async () => {
  const { zx, idle } = boot();
  const timer = zx.createTimer();
  timer.cancel();
  timer.set(10n);
  timer.set(30n);
  await timer.wait(Signals.SIGNALED);
  expect(zx.monotonic()).toBe(30n);
  timer.set(40n);
  expect(await signalsOf(timer)).toBe(0);
  timer.cancel();
  await idle();
  expect(await signalsOf(timer)).toBe(0);
  timer.set(0n);
  expect(await signalsOf(timer)).toBe(Signals.SIGNALED);
  timer.cancel();
  expect(await signalsOf(timer)).toBe(0);
});

test("a port gives packets oldest first, one to a waiter, and cannot itself be waited on", async () => {
  const port = boot().zx.createPort();
  const waiters = [port.next(), port.next()];
  for (const key of [1n, 2n, 3n]) port.queue({ key, status: Status.IO, payload: bytes(9) });
  expect((await Promise.all(waiters)).map(({ key }) => key)).toEqual([1n, 2n]);
  expect(await port.next()).toEqual({
    key: 3n,
    status: Status.IO,
    type: PacketType.USER,
    payload: bytes(9, ...Array(31).fill(0)),
  });
  expect(await outcomeOf(port.next(5n))).toBe("TIMED_OUT");
  expect(await outcomeOf(port.wait(1))).toBe("ACCESS_DENIED");
});

test("an asynchronous wait queues exactly one packet", async () => {
  const { zx } = boot();
  const [port, event] = [zx.createPort(), zx.createEvent()];
  port.waitAsync(event, 1n, Signals.SIGNALED);
  await zx.sleepUntil(5n);
  for (const _ of [1, 2]) {
    event.signal(Signals.SIGNALED, 0);
    event.signal(0, Signals.SIGNALED | Signals.USER_0);
  }
  expect(await port.next()).toEqual({
    key: 1n,
    status: Status.OK,
    type: PacketType.SIGNAL_ONE,
    trigger: Signals.SIGNALED,
    observed: Signals.SIGNALED | Signals.USER_0,
    timestamp: 0n,
  });
  port.waitAsync(event, 2n, Signals.SIGNALED, WaitAsyncOption.EDGE);
  port.waitAsync(event, 3n, Signals.SIGNALED, WaitAsyncOption.TIMESTAMP);
  expect(await port.next()).toMatchObject({ key: 3n, timestamp: 5n });
  event.signal(Signals.USER_0, 0);
  expect(await outcomeOf(port.next(0n))).toBe("TIMED_OUT");
  event.signal(Signals.SIGNALED, 0);
  event.signal(0, Signals.SIGNALED);
  expect(await port.next()).toMatchObject({ key: 2n });
  expect(statusOf(() => port.waitAsync(event, 4n, 1, 4))).toBe("INVALID_ARGS");
});

test("cancelling removes a wait and its packets, while closing the handle leaves the packets", async () => {
  const { zx } = boot();
  const [port, event] = [zx.createPort(), zx.createEvent()];
  const copy = event.duplicate();
  event.signal(0, Signals.SIGNALED);
  for (const key of [1n, 2n])
    for (const signal of [Signals.SIGNALED, Signals.USER_0]) port.waitAsync(event, key, signal);
  port.cancel(event, 1n);
  expect(statusOf(() => port.cancel(event, 1n))).toBe("NOT_FOUND");
  event.close();
  copy.signal(0, Signals.USER_0);
  expect(await port.next()).toMatchObject({ key: 2n, trigger: Signals.SIGNALED });
  expect(await outcomeOf(port.next(0n))).toBe("TIMED_OUT");
});

test("queueing too many user packets is a policy error", async () => {
  const { zx, idle } = boot();
  const { process, start } = prepare(zx.defaultJob());
  const handler = process.createExceptionChannel();
  start((own) => {
    const port = own.createPort();
    for (let key = 0n; key <= 4096n; key++) port.queue({ key });
  });
  await idle();
  expect(readException(handler)?.exception.report().code).toBe(PolicyCode.PORT_TOO_MANY_PACKETS);
});

test("a timer that has fired does not fire again", async () => {
  const { zx, idle } = boot();
  const [timer, port] = [zx.createTimer(), zx.createPort()];
  timer.set(10n);
  await timer.wait(Signals.SIGNALED);
  port.waitAsync(timer, 1n, Signals.SIGNALED, WaitAsyncOption.EDGE);
  await idle();
  expect([zx.monotonic(), await outcomeOf(port.next(1000n))]).toEqual([10n, "TIMED_OUT"]);
});

test("a port is written with WRITE and read with READ, and watches only what may be waited on", async () => {
  const { zx } = boot();
  const [port, event] = [zx.createPort(), zx.createEvent()];
  const [reader, writer] = [port.duplicate(Rights.READ), port.duplicate(Rights.WRITE)];
  expect([
    statusOf(() => reader.queue({ key: 1n })),
    await outcomeOf(writer.next(0n)),
    statusOf(() => reader.waitAsync(event, 1n, Signals.SIGNALED)),
    statusOf(() => writer.waitAsync(event.duplicate(Rights.SIGNAL), 1n, Signals.SIGNALED)),
  ]).toEqual(Array(4).fill("ACCESS_DENIED"));
  writer.queue({ key: 2n });
  expect(await reader.next(0n)).toMatchObject({ key: 2n });
});

test("waits on one object queue their packets newest first", async () => {
  const { zx } = boot();
  const [port, event] = [zx.createPort(), zx.createEvent()];
  for (const key of [0n, 1n, 2n]) port.waitAsync(event, key, Signals.SIGNALED);
  event.signal(0, Signals.SIGNALED);
  expect([(await port.next()).key, (await port.next()).key, (await port.next()).key]).toEqual([2n, 1n, 0n]);
});
