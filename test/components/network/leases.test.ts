import { expect, test } from "vitest";
import { IPV4, isReleased, mockDevice, PRIMARY, RECEIVE_RX_POWER_LEASES, statusOf } from "./support.ts";

async function leasing(flags = PRIMARY | RECEIVE_RX_POWER_LEASES) {
  const mock = await mockDevice();
  const session = await mock.open({ flags, space: 8 });
  /** Gives the end that the driver keeps. */
  async function delegate(holdUntilFrame?: bigint) {
    const [kept, eventpair] = mock.driver.zx.createEventPair();
    mock.driver.ifc.delegateRxLease({ delegated: { holdUntilFrame, handle: { eventpair } } });
    await mock.realm.idle();
    return kept;
  }
  return { ...mock, session, delegate };
}

test("a lease waits for its frame by the driver's count, and follows it with the session's count", async () => {
  const { session, delegate, receive } = await leasing();
  const kept = await delegate(3n);
  const arrival = session.proxy.watchDelegatedRxLease().then(({ lease }) => ({ lease, frames: session.frames() }));
  await receive([]);
  await receive([1], { frameType: IPV4 });
  await receive([2]);
  const { lease, frames } = await arrival;
  expect([lease.holdUntilFrame, frames, await isReleased(kept)]).toEqual([1n, [[2]], false]);
  lease.handle.eventpair.close();
  expect(await isReleased(kept)).toBe(true);
  await delegate(2n);
  expect(await statusOf(session.proxy.watchDelegatedRxLease())).toBe("OK");
});

test("a lease with a field missing is a driver error", async () => {
  const { driver, delegate, errors } = await leasing();
  driver.ifc.delegateRxLease({ delegated: { holdUntilFrame: 1n } });
  expect(await isReleased(await delegate())).toBe(true);
  expect(errors()).toHaveLength(2);
});

test("a lease is closed if no session that asked for leases got a frame or supplies space", async () => {
  const { open, delegate } = await leasing(PRIMARY);
  await open({ flags: RECEIVE_RX_POWER_LEASES });
  expect(await isReleased(await delegate(0n))).toBe(true);
});

test.each([
  ["a second primary session", PRIMARY],
  ["a session that is not primary", 0],
])("%s gets the lease for a frame that it was given a copy of", async (_, flags) => {
  const { open, delegate, receive } = await leasing(PRIMARY);
  await receive([1]);
  const second = await open({ flags: flags | RECEIVE_RX_POWER_LEASES, space: 8 });
  await receive([2]);
  const kept = await delegate(2n);
  const { lease } = await second.proxy.watchDelegatedRxLease();
  expect([lease.holdUntilFrame, second.frames(), await isReleased(kept)]).toEqual([1n, [[2]], false]);
  lease.handle.eventpair.close();
  expect(await isReleased(kept)).toBe(true);
});

test("a lease goes to the session that got the frame, and not to one that got only the frames of earlier leases", async () => {
  const { session, open, delegate, receive } = await leasing();
  const other = await open({ flags: RECEIVE_RX_POWER_LEASES, types: [IPV4], space: 8 });
  for (const [frame, receiver, fields] of [
    [1n, session, {}],
    [2n, other, { frameType: IPV4 }],
    [3n, session, {}],
  ]) {
    await receive([0], fields);
    const kept = await delegate(frame);
    (await receiver.proxy.watchDelegatedRxLease()).lease.handle.eventpair.close();
    expect([frame, await isReleased(kept)]).toEqual([frame, true]);
  }
});

test.each(["channel", "eventpair"])(
  "a %s lease for the frames of several sessions is held until each lets go or ends",
  async (kind) => {
    const { realm, driver, session, open, receive } = await leasing();
    const second = await open({ flags: RECEIVE_RX_POWER_LEASES, types: [IPV4], space: 8 });
    const third = await open({ flags: RECEIVE_RX_POWER_LEASES, space: 8 });
    await receive([1], { frameType: IPV4 });
    await receive([2]);
    const [kept, given] = kind === "channel" ? driver.zx.createChannel() : driver.zx.createEventPair();
    driver.ifc.delegateRxLease({ delegated: { holdUntilFrame: 2n, handle: { [kind]: given } } });
    for (const each of [session, second]) {
      (await each.proxy.watchDelegatedRxLease()).lease.handle[kind].close();
      await realm.idle();
      expect(await isReleased(kept)).toBe(false);
    }
    third.proxy.close();
    await realm.idle();
    expect(await isReleased(kept)).toBe(true);
  },
);

test("the core keeps the lease with the higher number, or the newer, and a session keeps the newer", async () => {
  const { delegate, receive } = await leasing();
  const leases = [await delegate(1n), await delegate(2n), await delegate(2n), await delegate(1n)];
  expect(await Promise.all(leases.map(isReleased))).toEqual([true, true, false, true]);
  await receive([1]);
  await receive([2]);
  expect(await isReleased(leases[2])).toBe(false);
  expect(await Promise.all([leases[2], await delegate(2n)].map(isReleased))).toEqual([true, false]);
});

test("two waiting calls close the session, and ending a session closes its unread lease", async () => {
  const { proxy } = (await leasing()).session;
  const calls = [proxy.watchDelegatedRxLease(), proxy.watchDelegatedRxLease()];
  expect(await Promise.all(calls.map(statusOf))).toEqual(["BAD_STATE", "BAD_STATE"]);
  const { realm, session, delegate } = await leasing();
  const kept = await delegate(0n);
  session.proxy.close();
  await realm.idle();
  expect(await isReleased(kept)).toBe(true);
});
