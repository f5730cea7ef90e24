import { expect, test } from "vitest";
import {
  type Channel,
  ExceptionType,
  type Handle,
  ObjectType,
  PolicyCode,
  ReturnCode,
  Rights,
  Signals,
  Status,
} from "../../runner/kernel/index.ts";
import { boot, bytes, errorOf, outcomeOf, prepare, readException, signalsOf, statusOf } from "./support.ts";

test("messages arrive whole and in order, and the end is readable exactly while one waits", async () => {
  const [a, b] = boot().zx.createChannel();
  expect(await signalsOf(b)).toBe(Signals.WRITABLE);
  const reused = bytes(1, 2);
  a.write(reused);
  reused.fill(9);
  a.write(bytes());
  expect(b.read().bytes).toEqual(bytes(1, 2));
  expect(await signalsOf(b)).toBe(Signals.WRITABLE | Signals.READABLE);
  expect(b.read().bytes).toEqual(bytes());
  expect(await signalsOf(b)).toBe(Signals.WRITABLE);
});

test("a write is refused for its size, for its handles and for a closed peer", () => {
  const { zx } = boot();
  const [a, b] = zx.createChannel();
  const write = (handles: Handle[], size = 0) => statusOf(() => a.write(new Uint8Array(size), handles));
  const events = (count: number) => Array.from({ length: count }, () => zx.createEvent());
  const twice = zx.createEvent();
  expect(write(events(64), 65536)).toBe("OK");
  expect(write([], 65537)).toBe("OUT_OF_RANGE");
  expect(write(events(65))).toBe("OUT_OF_RANGE");
  expect(write([twice, twice])).toBe("BAD_HANDLE");
  expect(write([twice])).toBe("BAD_HANDLE");
  expect(write([zx.createEvent().replace(Rights.WAIT)])).toBe("ACCESS_DENIED");
  expect(write([a])).toBe("NOT_SUPPORTED");
  expect(statusOf(() => b.write(bytes()))).toBe("PEER_CLOSED");
});

test("handles leave the sender whether or not the write succeeds, and arrive with their koid and rights", async () => {
  const { zx } = boot();
  const [a, b] = zx.createChannel();
  const event = zx.createEvent().replace(Rights.TRANSFER | Rights.WAIT);
  const [info, value] = [event.info(), event.value];
  a.write(bytes(), [event]);
  const [received] = b.read().handles;
  expect(received?.info()).toEqual(info);
  expect(received).toMatchObject({ type: ObjectType.EVENT, rights: info.rights });
  expect(received?.value).not.toBe(value);

  const [kept, lost] = zx.createEventPair();
  expect(statusOf(() => a.write(new Uint8Array(70_000), [lost]))).toBe("OUT_OF_RANGE");
  expect(await signalsOf(kept)).toBe(Signals.PEER_CLOSED);
});

test("each disposition gets its own result, nothing is sent if one fails, and only moved handles close", () => {
  const { kernel, zx } = boot();
  const [a, b] = zx.createChannel();
  const [shared, channel] = [zx.createEvent(), zx.createChannel()[0]];
  const before = kernel.handleCount;
  const error = errorOf(() =>
    a.write(bytes(), [
      { handle: shared, operation: "duplicate" },
      { handle: zx.createEvent(), type: ObjectType.VMO },
      { handle: zx.createEvent(), rights: Rights.WRITE },
      { handle: channel, operation: "duplicate" },
      { handle: zx.createEvent() },
    ]),
  );
  expect(error).toMatchObject({
    status: Status.WRONG_TYPE,
    results: [Status.OK, Status.WRONG_TYPE, Status.INVALID_ARGS, Status.ACCESS_DENIED, Status.OK],
  });
  expect(b.tryRead()).toBeUndefined();
  expect(kernel.handleCount).toBe(before);

  a.write(bytes(), [{ handle: shared, operation: "duplicate", type: ObjectType.EVENT, rights: Rights.WAIT }]);
  expect(b.read().handles[0]?.info()).toMatchObject({ koid: shared.koid, rights: Rights.WAIT });
});

test("messages queued before a close stay readable", () => {
  const [a, b] = boot().zx.createChannel();
  expect(statusOf(() => b.read())).toBe("SHOULD_WAIT");
  a.write(bytes(1));
  a.close("it was done");
  expect(b.read().bytes).toEqual(bytes(1));
  expect(() => b.read()).toThrow("PEER_CLOSED: it was done");
  expect(statusOf(() => b.replace(Rights.WRITE).read())).toBe("ACCESS_DENIED");
});

test("a read with too little room says what is needed, and leaves the message unless told to discard it", () => {
  const { zx } = boot();
  const [a, b] = zx.createChannel();
  a.write(bytes(1, 2, 3), [zx.createEvent()]);
  expect(errorOf(() => b.read({ maxBytes: 2 }))).toMatchObject({
    status: Status.BUFFER_TOO_SMALL,
    needed: { bytes: 3, handles: 1 },
  });
  expect(statusOf(() => b.read({ maxHandles: 0, mayDiscard: true }))).toBe("BUFFER_TOO_SMALL");
  expect(statusOf(() => b.read())).toBe("SHOULD_WAIT");
});

test("closing an end closes the handles in its unread messages, however deeply they nest", async () => {
  const { zx } = boot();
  const [innermost, far] = zx.createChannel();
  let outer = far;
  for (let depth = 0; depth < 20_000; depth++) {
    const [writer, reader] = zx.createChannel();
    writer.write(bytes(), [outer]);
    writer.close();
    outer = reader;
  }
  outer.close();
  expect(await signalsOf(innermost)).toBe(Signals.PEER_CLOSED);
});

test("writing past the queue limit is a policy error in the writer", async () => {
  const { zx, idle } = boot();
  const { process, start } = prepare(zx.defaultJob());
  const handler = process.createExceptionChannel();
  start((_, channel) => {
    for (let count = 0; count <= 3500; count++) (channel as Channel).write(bytes());
  }, zx.createChannel()[0]);
  await idle();
  const held = readException(handler);
  expect(held?.exception.report()).toMatchObject({
    type: ExceptionType.POLICY_ERROR,
    code: PolicyCode.CHANNEL_FULL_WRITE,
  });
  held?.exception.close();
  expect(process.status().returnCode).toBe(ReturnCode.EXCEPTION_KILL);
});

test("a writer that never stops is unwound once the policy error has killed it", async () => {
  const { zx } = boot();
  const { process, start } = prepare(zx.defaultJob());
  start((_, channel) => {
    for (;;) (channel as Channel).write(bytes());
  }, zx.createChannel()[0]);
  await process.wait(Signals.TERMINATED);
  expect(process.status().returnCode).toBe(ReturnCode.EXCEPTION_KILL);
});

test("calls get kernel transaction ids, and replies go straight to their callers in any order", async () => {
  const [client, server] = boot().zx.createChannel();
  expect(await outcomeOf(client.call(bytes(1, 2, 3)))).toBe("INVALID_ARGS");
  const calls = [client.call(bytes(0, 0, 0, 0, 7)), client.call(bytes(0, 0, 0, 0, 8))];
  const [first, second] = [server.read().bytes, server.read().bytes];
  expect([first, second]).toEqual([bytes(1, 0, 0, 0x80, 7), bytes(2, 0, 0, 0x80, 8)]);
  server.write(second);
  expect(await signalsOf(client)).toBe(Signals.WRITABLE);
  server.write(bytes(0, 0, 0, 0, 42));
  server.write(first);
  expect((await Promise.all(calls)).map((reply) => reply.bytes[4])).toEqual([7, 8]);
  expect(client.read().bytes[4]).toBe(42);
  expect(await outcomeOf(client.replace(Rights.WRITE).call(bytes(0, 0, 0, 0)))).toBe("ACCESS_DENIED");
});

test("a call ends at its deadline, with a reply that does not fit, or when either end closes", async () => {
  const { zx } = boot();
  const request = bytes(0, 0, 0, 0, 1);
  const [client, server] = zx.createChannel();
  expect(await outcomeOf(client.call(request, [], { deadline: 10n }))).toBe("TIMED_OUT");
  server.write(server.read().bytes);
  expect(client.read().bytes[4]).toBe(1);

  const cramped = client.call(request, [], { maxBytes: 4 });
  server.write(server.read().bytes);
  expect(await outcomeOf(cramped)).toBe("BUFFER_TOO_SMALL");
  expect(client.tryRead()).toBeUndefined();

  const abandoned = client.call(request);
  server.close();
  expect([await outcomeOf(abandoned), await outcomeOf(client.call(request))]).toEqual(["PEER_CLOSED", "PEER_CLOSED"]);

  const [own] = zx.createChannel();
  const canceled = own.call(request);
  own.close();
  expect(await outcomeOf(canceled)).toBe("CANCELED");
});

test("a listener hears each message and then the close, and what it has not heard stays on the channel", async () => {
  const { zx, idle } = boot();
  const [a, b] = zx.createChannel();
  const heard: unknown[] = [];
  for (const value of [1, 2, 3]) a.write(bytes(value));
  a.close("why");
  const onPeerClosed = (reason?: string) => heard.push(reason);
  const stop = b.listen({ onMessage: () => stop(), onPeerClosed });
  await idle();
  b.listen({ onMessage: ([value]) => heard.push(value), onPeerClosed });
  await idle();
  expect(heard).toEqual([2, 3, "why"]);
});

test("however a write is refused, its handles are closed", async () => {
  const { zx } = boot();
  const [orphan, gone] = zx.createChannel();
  gone.close();
  const [open, self] = [zx.createChannel()[0], zx.createChannel()[0]];
  const refusals: Record<string, (sent: Handle) => void> = {
    PEER_CLOSED: (sent) => orphan.write(bytes(), [sent]),
    ACCESS_DENIED: (sent) => zx.createChannel()[0].replace(Rights.READ).write(bytes(), [sent]),
    BAD_HANDLE: (sent) => open.write(bytes(), [gone, sent]),
    NOT_SUPPORTED: (sent) => self.write(bytes(), [self, sent]),
  };
  for (const [status, write] of Object.entries(refusals)) {
    const [kept, sent] = zx.createEventPair();
    expect([statusOf(() => write(sent)), await signalsOf(kept)]).toEqual([status, Signals.PEER_CLOSED]);
  }
});

test("a moved handle of any type can arrive without the right to be sent on", () => {
  const { zx } = boot();
  const [a, b] = zx.createChannel();
  const handle = zx.createVmo(1);
  a.write(bytes(), [{ handle, type: ObjectType.NONE, rights: Rights.READ }]);
  const { handles } = b.read();
  expect([handle.isValid, handles]).toMatchObject([false, [{ type: ObjectType.VMO, rights: Rights.READ }]]);
  expect(statusOf(() => b.write(bytes(), handles))).toBe("ACCESS_DENIED");
});

test("a discarded message's handles are closed, and an end whose peer has closed is no longer writable", async () => {
  const { zx } = boot();
  const [[a, b], [kept, sent]] = [zx.createChannel(), zx.createEventPair()];
  a.write(bytes(1), [sent]);
  a.close();
  expect(await signalsOf(b)).toBe(Signals.READABLE | Signals.PEER_CLOSED);
  expect(statusOf(() => b.read({ maxBytes: 0, mayDiscard: true }))).toBe("BUFFER_TOO_SMALL");
  expect([await signalsOf(b), await signalsOf(kept)]).toEqual([Signals.PEER_CLOSED, Signals.PEER_CLOSED]);
});

test("a channel stays writable with 3,500 messages unread", async () => {
  const [a] = boot().zx.createChannel();
  for (let count = 0; count < 3500; count++) a.write(bytes());
  expect(await signalsOf(a)).toBe(Signals.WRITABLE);
});

test("a call needs the right to write as well, and a later one can finish first", async () => {
  const { zx } = boot();
  expect(
    await outcomeOf(
      zx
        .createChannel()[0]
        .replace(Rights.READ)
        .call(bytes(0, 0, 0, 0)),
    ),
  ).toBe("ACCESS_DENIED");
  const [client, server] = zx.createChannel();
  const calls = [1, 2].map((mark) => client.call(bytes(9, 9, 9, 9, mark)));
  const [first, second] = [server.read().bytes, server.read().bytes];
  server.write(second);
  expect((await Promise.race(calls)).bytes).toEqual(bytes(2, 0, 0, 0x80, 2));
  server.write(first);
  expect((await calls[0])?.bytes).toEqual(bytes(1, 0, 0, 0x80, 1));
});

test("bytes that a listener keeps are never overwritten, while others' memory is used again", async () => {
  const { zx, idle } = boot();
  const heard = [false, true].map((borrowsBytes) => {
    const [writer, reader] = zx.createChannel();
    const kept: Uint8Array[] = [];
    reader.listen({ borrowsBytes, onMessage: (bytes) => kept.push(bytes), onPeerClosed() {} });
    return { writer, kept };
  });
  const sent = Array.from({ length: 200 }, (_, index) => new Uint8Array(4 * (index % 70)).fill(index));
  for (const message of sent) {
    for (const { writer } of heard) writer.write(message);
    await idle();
  }
  expect(heard[0].kept).toEqual(sent);
  expect(heard[1].kept).not.toEqual(sent);
});

test("bytes that the tap keeps are never overwritten, even if their reader only borrows them", async () => {
  const { kernel, zx, idle } = boot();
  const kept: Uint8Array[] = [];
  kernel.setTap({ onWrite: (_, __, { bytes }) => kept.push(bytes), onNote() {}, onRead() {}, onClose() {} });
  const [writer, reader] = zx.createChannel();
  reader.listen({ borrowsBytes: true, onMessage() {}, onPeerClosed() {} });
  const sent = [1, 2, 3].map((value) => new Uint8Array(8).fill(value));
  for (const message of sent) {
    writer.write(message);
    await idle();
  }
  expect(kept).toEqual(sent);
});

test("the right to duplicate is the last thing checked of a handle that is sent as a duplicate", () => {
  const { zx } = boot();
  const [[channel], [other]] = [zx.createChannel(), zx.createChannel()];
  const statusWith = (sent) => statusOf(() => channel.write(bytes(1), [{ operation: "duplicate", ...sent }]));
  expect(statusWith({ handle: channel })).toBe("NOT_SUPPORTED");
  expect(statusWith({ handle: other, type: ObjectType.EVENT })).toBe("WRONG_TYPE");
  expect(statusWith({ handle: other, rights: Rights.EXECUTE })).toBe("INVALID_ARGS");
  expect(statusWith({ handle: other })).toBe("ACCESS_DENIED");
});
