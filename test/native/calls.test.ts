import { component, type Vmo } from "realm-runner";
import { expect, test, vi } from "vitest";
import { HostThread } from "../../runner/program/elf/host/host-thread.ts";
import { child, messagesOf, runs } from "../support/realm.ts";
import { launchNative, native, needsNativePrograms, runCase } from "./support.ts";

needsNativePrograms();

test.each([
  ["the C library's start-up has its stacks, thread pointer and facts about the machine", "libc_startup"],
  ["the allocator reserves addresses, maps pieces over them, and gives pages back", "allocator"],
  ["a snapshot is frozen, and a slice and a reference share their parent's pages", "vmo_children"],
  ["a region keeps to its permissions, and goes with all that is in it", "regions"],
  ["threads that contend for a lock take it in turn", "contended_lock"],
  ["a thread starts with the registers that it is given, and can unmap its own stack as it exits", "detached_threads"],
  ["a requeue wakes some waiters and moves others", "requeue"],
  ["a running thread can be suspended, and its registers read and changed", "suspend"],
  ["event loops poll, cancel by key, and wait on timers of both clocks", "event_loops"],
  ["a loop that reads the virtual clock comes to its deadline", "poll_the_clock"],
  ["a message is gathered from iovecs, and its handles are checked and reported one by one", "handles_in_messages"],
  ["a message of any size arrives whole, from anywhere on the stack, and nothing beside it changes", "message_sizes"],
  ["a bad pointer or count is an error to the caller", "bad_pointers_and_counts"],
  ["a fault that the program's own handler deals with is no crash", "handle_own_fault"],
])("%s", async (_, name) => {
  expect(await runCase(name)).toEqual({ code: 0, log: [] });
});

test("memory can be made executable if the manifest asks for that", async () => {
  const program = { job_policy_ambient_mark_vmo_exec: "true" };
  expect(await runCase("executable_memory", { program })).toEqual({ code: 0, log: [] });
});

test("a process lives until its last thread exits", async () => {
  expect(await runCase("last_thread")).toEqual({ code: 0, log: ["the last thread"] });
});

test("a call that is not simulated answers NOT_SUPPORTED, and is named in the log once", async () => {
  const named = ["zx_pager_create", "zx_call_of_a_later_release", "zx_object_get_info with topic 36"];
  const log = named.map((what) => `${what} is not simulated here, and answers NOT_SUPPORTED`);
  expect(await runCase("unsupported_calls")).toEqual({ code: 0, log });
});

test("virtual time jumps over a day's sleep, on every clock", async () => {
  expect(await runCase("sleep_for_a_day")).toEqual({ code: 0, log: [`${Date.UTC(2026, 0, 1) / 1000}`] });
});

test("in real time, reading a clock and taking a free lock do not ask the manager", async () => {
  using replies = vi.spyOn(HostThread.prototype, "resume");
  const before = Date.now();
  const { code, log } = await runCase("read_clocks_and_lock", {}, { time: "real" });
  expect(code).toBe(0);
  expect(Number(log[0])).toSatisfy((utc: number) => before - 50 <= utc && utc <= Date.now() + 50);
  expect(replies.mock.calls.length).toSatisfy((count: number) => count > 10 && count < 200);
});

test("a deadlock is reported with each thread, its futex, and who holds that", async () => {
  const realm = await launchNative({ "root.cml": native("deadlock") });
  const holds = (holder: string, waiter: string) =>
    `the futex at 0x\\w+, which thread "${holder}" holds \\(in thread "${waiter}"\\)`;
  await expect(realm.exited(".")).rejects.toThrow(
    new RegExp(`waits for ${holds("other", "initial-thread")}; and for ${holds("initial-thread", "other")}`),
  );
});

/** Native programs that each get a raw channel to a mock. */
async function withPeers(names: string[], onChannels: (channels, ctx) => Promise<void>) {
  const channels = [];
  let finish = (_: Promise<void>) => {};
  const finished = new Promise<void>((resolve) => {
    finish = resolve;
  });
  const hub = component((ctx) => {
    ctx.accept({ kind: "protocol", name: "peer", discoverableName: "peer", methods: {} }, (channel) => {
      if (channels.push(channel) === names.length) finish(onChannels(channels, ctx));
    });
  });
  const files = {
    "root.cml": {
      children: [child("hub"), ...names.map((name) => child(name))],
      offer: [{ protocol: "peer", from: "#hub", to: names.map((name) => `#${name}`) }],
    },
    "hub.cml": runs("hub.ts", { capabilities: [{ protocol: "peer" }], expose: [{ protocol: "peer", from: "self" }] }),
    ...Object.fromEntries(names.map((name) => [`${name}.cml`, native(name, { use: [{ protocol: "peer" }] })])),
  };
  const realm = await launchNative(files, { mocks: { hub } });
  for (const name of names) await realm.start(name).then(() => realm.idle());
  await finished;
  await realm.idle();
  return messagesOf(realm);
}

const next = (channel) => channel.wait(1).then(() => channel.read());

test("a TypeScript program's VMO is shared with a native one, whose writes show in its mapping", async () => {
  await withPeers(["add_to_shared_vmo"], async ([peer], { zx }) => {
    const vmo = zx.createVmo(4096);
    const mapping = vmo.map();
    mapping[0] = 5;
    peer.write(new Uint8Array(), [vmo.duplicate()]);
    expect([(await next(peer)).bytes[0], mapping[0], vmo.read(0, 1)[0]]).toEqual([6, 6, 6]);
    mapping[0] = 20;
    peer.write(new Uint8Array());
    expect([(await next(peer)).bytes[0], mapping[0]]).toEqual([21, 21]);
  });
});

test("a VMO that one native program made is shared with another, and with a TypeScript one", async () => {
  const log = await withPeers(["share_own_vmo", "add_to_shared_vmo"], async ([owner, adder]) => {
    const vmo = (await next(owner)).handles[0] as Vmo;
    adder.write(new Uint8Array(), [vmo.duplicate()]);
    expect((await next(adder)).bytes[0]).toBe(11);
    vmo.map()[0] *= 2;
    owner.write(new Uint8Array());
  });
  expect(log).toEqual(["22"]);
});
