import fc from "fast-check";
import { bind, createEnds, serve } from "realm-runner";
import { NetworkDeviceIfc, NetworkDeviceImpl } from "realm-runner/fidl/fuchsia.hardware.network.driver";
import { listPorts, openSession } from "realm-runner/network";
import { expect, test } from "vitest";
import { seeded } from "../../support/fuzz.ts";
import { isReleased, PRIMARY, RECEIVE_RX_POWER_LEASES, statusOf, virtualDevice } from "./support.ts";

const step = fc.record({
  kind: fc.constantFrom("send", "send", "send", "send", "send", "replug", "flap", "close", "lease", "rest"),
  port: fc.constantFrom(0, 1),
  count: fc.integer({ min: 1, max: 150 }),
});

/** A broadcast whose length and every byte follow from its serial number. */
function frameOf(serial: number) {
  const frame = Buffer.alloc(20 + ((serial * 131) % 1490), `${serial},`).fill(0xff, 0, 6);
  frame.writeUInt32LE(serial, 6);
  return frame;
}

/** A program that passes on, and records, all that the core and the driver say to each other. */
const tapInto = (calls) => (ctx) => {
  const relay = (proxy) =>
    Object.fromEntries(
      Object.keys(proxy).map((method) => [
        method,
        (request) => calls.push({ method, request }) && proxy[method](request),
      ]),
    );
  const driver = ctx.connect(NetworkDeviceImpl);
  ctx.serve(NetworkDeviceImpl, {
    ...relay(driver),
    init({ iface }) {
      const { client, server } = createEnds(ctx.zx, NetworkDeviceIfc);
      serve(NetworkDeviceIfc, server, relay(bind(NetworkDeviceIfc, iface)));
      return driver.init({ iface: client });
    },
  });
};

async function run(seed: number, latency: bigint, steps) {
  const calls = [];
  const { realm, device, control } = await virtualDevice({ seed, tap: tapInto(calls) });
  await control.configure({ latency });
  const [sessions, heard, leases] = [[], [], []];
  let unsettled = 0;
  let serial = 0;
  async function open(port: number) {
    const session = await openSession(realm.zx, device, { port, flags: PRIMARY | RECEIVE_RX_POWER_LEASES });
    sessions[port] = session;
    heard.push(session);
  }
  function send(port: number, count: number) {
    unsettled++;
    void statusOf(sessions[port].send(Array.from({ length: count }, () => frameOf(serial++)))).then(() => unsettled--);
  }
  for (const port of [0, 1]) await open(port);
  for (const { kind, port, count } of steps) {
    if (kind === "send") send(port, count);
    else if (kind === "rest") await realm.idle();
    else if (kind === "flap") for (const isUp of [false, true]) await control.setLink({ up: isUp });
    else if (kind === "lease") {
      const [kept, eventpair] = realm.zx.createEventPair();
      leases.push(kept);
      await control.delegateLease({ handle: { eventpair } });
    } else {
      if (kind === "close") sessions[port].close();
      else for (const method of ["unplug", "plug"]) await control[method]({ port });
      await open(port);
    }
  }
  // Whatever went before, the link then loses nothing.
  await realm.idle();
  const last = serial;
  send(0, 100);
  await realm.idle();
  expect(unsettled).toBe(0);
  for (const session of heard) session.close();
  await realm.idle();

  for (const session of heard) {
    const serials = [];
    for (let frame = await next(session); frame; frame = await next(session)) {
      serials.push(Buffer.from(frame.bytes).readUInt32LE(6));
      expect(frameOf(serials.at(-1)).equals(frame.bytes)).toBe(true);
    }
    expect(serials).toEqual([...new Set(serials)].sort((a, b) => a - b));
    if (session === sessions[1] && session.dropped === 0)
      expect(serials.filter((number) => number >= last)).toHaveLength(100);
  }
  const requests = (method: string) => calls.filter((call) => call.method === method).map(({ request }) => request);
  const ids = (buffers) => buffers.map(({ id }) => id).sort((a, b) => a - b);
  const queued = (method: string) => ids(requests(method).flatMap(({ buffers }) => buffers));
  expect(queued("queueTx").length).toBeGreaterThanOrEqual(100);
  expect(ids(requests("completeTx").flatMap(({ tx }) => tx))).toEqual(queued("queueTx"));
  expect(ids(requests("completeRx").flatMap(({ rx }) => rx.flatMap(({ data }) => data)))).toEqual(
    queued("queueRxSpace"),
  );
  expect(requests("releaseVmo")).toHaveLength(heard.length);
  expect(await Promise.all(leases.map(isReleased))).not.toContain(false);
  expect(await listPorts(realm.zx, device)).toHaveLength(2);
  expect(realm.logs().filter(({ severity }) => severity === "error")).toEqual([]);
  await realm.destroy();
}

const next = (session) => session.receive().catch((error) => void expect(error.message).toContain("was removed"));

test("amid sends, removals, flaps and closes, each buffer returns once, frames are whole and in order, and leases end", () =>
  fc.assert(
    fc.asyncProperty(fc.nat(), fc.constantFrom(0n, 1000n), fc.array(step, { maxLength: 30, size: "max" }), run),
    {
      ...seeded(10, 20),
      endOnFailure: true,
    },
  ));
