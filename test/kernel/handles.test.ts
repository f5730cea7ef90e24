import { expect, test } from "vitest";
import { type Event, ObjectType, Rights, Signals, Status } from "../../runner/kernel/index.ts";
import { boot, bytes, outcomeOf, signalsOf, statusOf } from "./support.ts";

test("a handle is checked for existence, then type, then rights", () => {
  const { zx } = boot();
  const write = (value: number) => statusOf(() => zx.caller.sys.channelWrite(value, bytes(), []));
  expect(write(0xfff)).toBe("BAD_HANDLE");
  expect(write(zx.createEvent().replace(Rights.NONE).value)).toBe("WRONG_TYPE");
  expect(write(zx.createChannel()[0].replace(Rights.READ).value)).toBe("ACCESS_DENIED");
});

test("every object starts with Zircon's type number and default rights", () => {
  const { zx } = boot();
  const made = [
    zx.processSelf(),
    zx.threadSelf(),
    zx.createVmo(0),
    zx.createChannel()[0],
    zx.createEvent(),
    zx.createPort(),
    zx.createSocket()[0],
    zx.createEventPair()[0],
    zx.defaultJob(),
    zx.createFifo(1, 1)[0],
    zx.createTimer(),
  ];
  expect(Object.fromEntries(made.map(({ type, rights }) => [type, rights]))).toEqual({
    1: 0x6d3cf,
    2: 0x4d2cf,
    3: 0xd0ef,
    4: 0xf00e,
    5: 0xd003,
    6: 0x800f,
    14: 0x10f0cf,
    16: 0xf003,
    17: 0x7dfcf,
    19: 0xf00f,
    22: 0xd00b,
  });
  expect(made.every(({ value }) => (value & 3) === 3)).toBe(true);
});

test("closing handle 0 succeeds, and closing a value twice does not", () => {
  const { zx } = boot();
  const event = zx.createEvent();
  const { value } = event;
  event.close();
  expect(statusOf(() => event.close())).toBe("OK");
  expect(statusOf(() => zx.caller.sys.handleClose(0))).toBe("OK");
  expect(statusOf(() => zx.caller.sys.handleClose(value))).toBe("BAD_HANDLE");
});

test("a peer is closed only when its last handle is, counting those in unread messages", async () => {
  const { zx } = boot();
  const [mine, theirs] = zx.createEventPair();
  const [sender, receiver] = zx.createChannel();
  sender.write(bytes(), [theirs.duplicate()]);
  theirs.close();
  expect(await signalsOf(mine)).toBe(0);
  receiver.close();
  expect(await signalsOf(mine)).toBe(Signals.PEER_CLOSED);
});

test("`using` closes a handle at the end of its block", async () => {
  const { zx } = boot();
  const [mine, theirs] = zx.createEventPair();
  {
    using _ = theirs;
  }
  expect(await signalsOf(mine)).toBe(Signals.PEER_CLOSED);
});

test("a duplicate has the same koid and no more rights", () => {
  const { zx } = boot();
  const event = zx.createEvent();
  expect(event.duplicate().info()).toEqual(event.info());
  expect(event.duplicate(Rights.NONE).info()).toMatchObject({ koid: event.koid, rights: 0 });
  expect(statusOf(() => event.duplicate(Rights.WRITE))).toBe("INVALID_ARGS");
  expect(statusOf(() => zx.createChannel()[0].duplicate())).toBe("ACCESS_DENIED");
});

test("replacing needs no right, and takes the source even when it fails", () => {
  const { zx } = boot();
  const bare = zx.createEvent().replace(Rights.NONE).replace(Rights.SAME_RIGHTS);
  const { value } = bare;
  expect(statusOf(() => bare.replace(Rights.WAIT))).toBe("INVALID_ARGS");
  expect(statusOf(() => zx.caller.sys.objectInfo(value))).toBe("BAD_HANDLE");
});

test("the ends of a pair are related by koid, and koids are never reused", () => {
  const { zx } = boot();
  const [a, b] = zx.createChannel();
  const seen = [a.koid, b.koid];
  b.close();
  expect(a.info()).toEqual({ koid: seen[0], relatedKoid: seen[1], type: ObjectType.CHANNEL, rights: 0xf00e });
  expect(seen).not.toContain(zx.createEvent().koid);
});

test("a name is cut to 31 bytes, and guarded by the property rights", () => {
  const { zx } = boot();
  const vmo = zx.createVmo(1);
  vmo.name = "é".repeat(20);
  expect(vmo.name).toBe("é".repeat(15));
  expect(zx.defaultJob().createProcess("x".repeat(40)).name).toBe("x".repeat(31));
  expect(statusOf(() => vmo.duplicate(Rights.SET_PROPERTY).name)).toBe("ACCESS_DENIED");
  expect(statusOf(() => Object.assign(vmo.duplicate(Rights.GET_PROPERTY), { name: "x" }))).toBe("ACCESS_DENIED");
});

test("signalling clears before it sets, and only the user's bits", async () => {
  const { zx } = boot();
  const event = zx.createEvent();
  event.signal(0, Signals.USER_0 | Signals.USER_7);
  event.signal(Signals.USER_0 | Signals.SIGNALED, Signals.SIGNALED);
  expect(await signalsOf(event)).toBe(Signals.USER_7 + Signals.SIGNALED);
  expect(statusOf(() => event.signal(0, Signals.READABLE))).toBe("INVALID_ARGS");
  expect(statusOf(() => zx.createTimer().signal(0, Signals.SIGNALED))).toBe("INVALID_ARGS");
  expect(statusOf(() => event.duplicate(Rights.WAIT).signal(0, 0))).toBe("ACCESS_DENIED");
});

test("signalling a peer changes only the other end, which keeps its bits when this one closes", async () => {
  const { zx } = boot();
  const [a, b] = zx.createEventPair();
  a.signalPeer(0, Signals.SIGNALED);
  expect([await signalsOf(a), await signalsOf(b)]).toEqual([0, Signals.SIGNALED]);
  expect(statusOf(() => a.replace(Rights.SIGNAL).signalPeer(0, 0))).toBe("ACCESS_DENIED");
  expect(statusOf(() => zx.createEvent().signalPeer(0, 0))).toBe("NOT_SUPPORTED");

  const [c, d] = zx.createEventPair();
  c.signalPeer(0, Signals.SIGNALED);
  c.close();
  expect(await signalsOf(d)).toBe(Signals.SIGNALED | Signals.PEER_CLOSED);
  expect(statusOf(() => d.signalPeer(0, 0))).toBe("PEER_CLOSED");
});

test("a wait reports every set bit, also when it times out, and clears none", async () => {
  const { zx } = boot();
  const event = zx.createEvent();
  event.signal(0, Signals.USER_1);
  await expect(event.wait(Signals.SIGNALED, 50n)).rejects.toMatchObject({
    status: Status.TIMED_OUT,
    observed: [Signals.USER_1],
  });
  expect(zx.monotonic()).toBe(50n);
  const waiting = event.wait(Signals.SIGNALED);
  event.signal(0, Signals.SIGNALED);
  expect(await waiting).toBe(Signals.USER_1 | Signals.SIGNALED);
  expect(await event.wait(Signals.SIGNALED, 0n)).toBe(Signals.USER_1 | Signals.SIGNALED);
  expect(await outcomeOf(event.duplicate(Rights.SIGNAL).wait(1))).toBe("ACCESS_DENIED");
});

test("closing a handle cancels the waits on it, and not those on its duplicate", async () => {
  const { zx } = boot();
  const event = zx.createEvent();
  const copy = event.duplicate();
  const [canceled, unharmed] = [event.wait(Signals.SIGNALED), copy.wait(Signals.SIGNALED)];
  event.close();
  await expect(canceled).rejects.toMatchObject({ status: Status.CANCELED, observed: [Signals.HANDLE_CLOSED] });
  copy.signal(0, Signals.SIGNALED);
  expect(await unharmed).toBe(Signals.SIGNALED);
});

test("a wait on many handles reports each, takes at most 64, and with none just sleeps", async () => {
  const { zx } = boot();
  const events = [zx.createEvent(), zx.createEvent()] as [Event, Event];
  const items = events.map((handle) => ({ handle, signals: Signals.SIGNALED }));
  const waiting = zx.waitMany(items);
  events[0].signal(0, Signals.USER_0);
  events[1].signal(0, Signals.SIGNALED);
  expect(await waiting).toEqual([Signals.USER_0, Signals.SIGNALED]);
  expect(await outcomeOf(zx.waitMany(Array(65).fill(items[0])))).toBe("OUT_OF_RANGE");
  expect(await outcomeOf(zx.waitMany([], 7n))).toBe("TIMED_OUT");
  expect(zx.monotonic()).toBe(7n);
});

test("a handle of another process is refused, not mistaken for one of this one's", () => {
  const { kernel, zx } = boot();
  const foreign = kernel.startHostProcess("other").createEvent();
  expect(statusOf(() => zx.createChannel()[0].write(bytes(), [foreign]))).toBe("BAD_HANDLE");
  expect(foreign.isValid).toBe(true);
});

test("every kind of pair is related by koid, and its peer can be given only the user's bits", () => {
  const { zx } = boot();
  for (const [a, b] of [zx.createChannel(), zx.createEventPair(), zx.createSocket(), zx.createFifo(1, 1)]) {
    expect([a.info().relatedKoid, b.info().relatedKoid]).toEqual([b.koid, a.koid]);
    expect(statusOf(() => a.signalPeer(0, Signals.USER_0))).toBe("OK");
    expect(statusOf(() => a.signalPeer(Signals.PEER_CLOSED, 0))).toBe("INVALID_ARGS");
  }
});

test("replacing gives a new value to the same object, whose peer sees no close", async () => {
  const [a, b] = boot().zx.createEventPair();
  const { koid, value } = a;
  const narrowed = a.replace(Rights.WAIT);
  expect([narrowed.koid, narrowed.rights, narrowed.value === value, a.isValid]).toEqual([
    koid,
    Rights.WAIT,
    false,
    false,
  ]);
  expect(await signalsOf(b)).toBe(0);
});

test("a job's and a thread's names are cut as well", () => {
  const job = boot().zx.defaultJob().createJob();
  job.name = "j".repeat(40);
  expect([job.name, job.createProcess("p").createThread("t".repeat(40)).name]).toEqual([
    "j".repeat(31),
    "t".repeat(31),
  ]);
});

test("a wait whose deadline has passed polls, and takes no time", async () => {
  const { zx } = boot();
  await zx.sleepUntil(10n);
  expect([await outcomeOf(zx.createEvent().wait(Signals.SIGNALED, 5n)), zx.monotonic()]).toEqual(["TIMED_OUT", 10n]);
});

test("a wait on 64 handles reports each of them when it times out, and when one is closed", async () => {
  const { zx } = boot();
  const items = Array.from({ length: 64 }, () => ({ handle: zx.createEvent(), signals: Signals.SIGNALED }));
  items[63]?.handle.signal(0, Signals.USER_0);
  const rest = [...Array(62).fill(0), Signals.USER_0];
  await expect(zx.waitMany(items, 5n)).rejects.toMatchObject({ status: Status.TIMED_OUT, observed: [0, ...rest] });
  const waiting = zx.waitMany(items);
  items[0]?.handle.close();
  await expect(waiting).rejects.toMatchObject({ status: Status.CANCELED, observed: [Signals.HANDLE_CLOSED, ...rest] });
});
