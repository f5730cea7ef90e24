// The rows of docs/limits.md that no test of their own subject reaches.
import { Socket } from "node:net";
import { bind } from "realm-runner";
import { EventStream, Realm } from "realm-runner/fidl/fuchsia.component";
import { Directory, File, Flags, PERM_READABLE } from "realm-runner/fidl/fuchsia.io";
import { openSession } from "realm-runner/network";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { minidumpOf } from "../components/debug_agent/minidump.ts";
import { Capture } from "../components/network_driver/capture.ts";
import { createEndpoints } from "../runner/fidl/bindings/index.ts";
import { EventBuffer } from "../runner/manager/providers/event-buffer.ts";
import { connectTo } from "../runner/tools/control/registry.ts";
import { virtualDevice } from "./components/network/support.ts";
import { served } from "./control/support.ts";
import { diagnose } from "./fidl/compiler/support.ts";
import { actAs, mocked, rawRealm, statusOf, withData } from "./io/support.ts";
import { boot, statusOf as statusOfCall } from "./kernel/support.ts";
import { load } from "./manifest/support.ts";
import { alone, child } from "./support/realm.ts";

const x = (length: number) => "x".repeat(length);
const many = <T>(length: number, make: (index: number) => T) => Array.from({ length }, (_, index) => make(index));
/** Short names joined by slashes. */
const pathOf = (length: number) => `${"abcdefg/".repeat(600).slice(0, length - 2)}zz`;

describe("in a manifest", () => {
  const PARSED = { encodingLimits: false };
  test.for([
    ["a name", 255, (size: number) => ({ use: [{ protocol: x(size), path: "/p" }] }), PARSED],
    ["a path", 4095, (size: number) => ({ use: [{ protocol: "p", path: `/${pathOf(size - 1)}` }] }), PARSED],
    ["a URL", 4096, (size: number) => ({ children: [{ name: "a", url: `#${x(size - 1)}` }] }), PARSED],
    ["a compiled name", 100, (size: number) => ({ use: [{ protocol: x(size) }] }), {}],
    ["a compiled path", 1024, (size: number) => ({ use: [{ protocol: "p", path: `/${pathOf(size - 1)}` }] }), {}],
  ] as const)("%s has at most %i bytes", ([, limit, manifest, options]) => {
    expect(load(JSON.stringify(manifest(limit)), options).errors).toEqual([]);
    expect(load(JSON.stringify(manifest(limit + 1)), options).errors).toMatchObject([
      { message: expect.stringContaining(String(limit)) },
    ]);
  });

  test("only the first 200 warnings are given", () => {
    const children = (url: string) => many(300, (n) => ({ name: `c${n}`, url }));
    const { diagnostics, errors } = load({
      "main.cml": JSON.stringify({ include: ["a.shard.cml"], children: children("#a.cm") }),
      "a.shard.cml": JSON.stringify({ children: children("#b.cm") }),
    });
    expect([diagnostics.length, errors]).toEqual([200, []]);
  });
});

test("only the first fifty warnings about a FIDL library are given", () => {
  const diagnostics = diagnose(many(80, (n) => `@availabe const C${n} bool = true;`).join("\n"));
  expect(diagnostics.map(({ severity }) => severity)).toEqual(many(50, () => "warning"));
});

test("a VMO is neither made nor grown past 1 GiB", () => {
  const { zx } = boot();
  expect(statusOfCall(() => zx.createVmo(2 ** 30 + 1))).toBe("OUT_OF_RANGE");
  expect(statusOfCall(() => zx.createVmo(1, { resizable: true }).setSize(2 ** 30 + 1))).toBe("OUT_OF_RANGE");
});

test("an object's name is cut to 31 bytes, between characters", () => {
  const job = boot().zx.defaultJob();
  expect([job.createProcess(x(32)).name, job.createProcess("é".repeat(16)).name]).toEqual([x(31), "é".repeat(15)]);
});

test("a collection that allows long names takes one of 1,024 bytes, and no more", async () => {
  const { ctx } = await actAs(
    {
      "root.cml": { children: [child("user")] },
      "user.cml": mocked({
        use: [{ protocol: "fuchsia.component.Realm", from: "framework" }],
        collections: [{ name: "c", durability: "transient", allow_long_names: true }],
      }),
    },
    { features: ["allow_long_names"] },
  );
  const create = async (name: string) =>
    ctx.connect(Realm).createChild({ collection: { name: "c" }, decl: { name, url: "#a.cm", startup: 0 }, args: {} });
  await create(x(1024));
  // The bound is that of the FIDL type, so a longer name cannot even be sent.
  await expect(create(x(1025))).rejects.toThrow("1024");
});

test("an event stream that is not read drops its oldest past 100,000, and warns once", async () => {
  const warnings: string[] = [];
  const buffer = new EventBuffer((warning) => warnings.push(warning));
  for (let count = 0; count < 100_002; count++) buffer.push({ header: { moniker: `c${count}` } });
  const { proxy, server } = createEndpoints(boot().zx, EventStream);
  buffer.serve(server, () => {});
  expect((await proxy.getNext()).events[0]).toEqual({ header: { moniker: "c2" } });
  expect(warnings).toEqual([expect.stringContaining("100000 unread events")]);
});

test("a file's path, size in memory and offset are each refused past their limit", async () => {
  const { ctx } = await actAs(withData);
  expect(await statusOf(ctx.files.read(`/data/${pathOf(4089)}`))).toBe("NOT_FOUND");
  expect(await statusOf(ctx.files.read(`/data/${pathOf(4090)}`))).toBe("BAD_PATH");
  await ctx.files.write("/data/f", "kept");
  const { proxy: file, server: object } = ctx.endpoints(File);
  const flags = PERM_READABLE | Flags.PERM_WRITE_BYTES | Flags.PROTOCOL_FILE;
  bind(Directory, ctx.files.openDirectory("/data", { writable: true })).open({ path: "f", flags, options: {}, object });
  expect(await statusOf(file.resize({ length: 2n ** 30n + 1n }))).toBe("FILE_BIG");
  expect(await statusOf(file.readAt({ count: 1n, offset: 2n ** 52n }))).toBe("OK");
  expect(await statusOf(file.readAt({ count: 1n, offset: 2n ** 52n + 1n }))).toBe("OUT_OF_RANGE");
  expect(await ctx.files.readText("/data/f")).toBe("kept");
});

test("a client that is silent for ten seconds in the middle of a request is hung up on", async () => {
  const { server, ask } = await served({ "root.cml": {} });
  const { setTimeout } = Socket.prototype;
  const hurried = vi.spyOn(Socket.prototype, "setTimeout").mockImplementation(function (this: Socket, ms, then) {
    return setTimeout.call(this, ms === 10_000 ? 20 : ms, then);
  });
  onTestFinished(() => hurried.mockRestore());
  const socket = await connectTo(server.realm.name);
  socket.on("error", () => {}).write('{"type":');
  await new Promise((resolve) => socket.resume().once("close", resolve));
  expect(socket.bytesRead).toBe(0);
  hurried.mockRestore();
  expect((await ask("list", {})).instances).toHaveLength(1);
});

test("a realm remembers its first 1,000 failed runs, and says that it stops there", async () => {
  const realm = rawRealm(alone("return 1;"));
  for (let run = 0; run < 1002; run++) await (await realm.lifecycle.start(realm.root, { type: "request" }))?.ended;
  expect(realm.faults).toHaveLength(1000);
  expect(realm.logs.records().filter(({ message }) => message.includes("1000 runs have failed"))).toHaveLength(1);
});

test("a minidump has a thread's innermost 4,096 frames", () => {
  function dumpOf(depth: number) {
    const frames = many(depth, (index) => ({ address: BigInt(index + 1) }));
    return Buffer.from(
      minidumpOf({ koid: 1n, time: 0, modules: [], threads: [{ koid: 2n, frames }], exception: undefined }),
    );
  }
  expect([dumpOf(5000).equals(dumpOf(4096)), dumpOf(4096).equals(dumpOf(4095))]).toEqual([true, false]);
});

describe("on the network", () => {
  const frame = new Uint8Array(60).fill(0xff, 0, 6);
  const HOUR = 3_600_000_000_000n;

  test("a link's settings are taken up to their limits, and no further", async () => {
    const { control } = await virtualDevice();
    await control.configure({ mtu: 16_384, latency: HOUR, lossPpm: 1_000_000 });
    for (const settings of [{ mtu: 59 }, { mtu: 16_385 }, { latency: HOUR + 1n }, { lossPpm: 1_000_001 }])
      expect(await statusOf(control.configure(settings))).toBe("INVALID_ARGS");
  });

  test("the cable holds 4,096 frames", async () => {
    const { realm, device, control } = await virtualDevice({ time: "manual" });
    await control.configure({ latency: HOUR });
    const session = await openSession(realm.zx, device);
    await session.send(many(4096, () => frame));
    expect(await statusOf(session.send(frame))).toBe("NO_RESOURCES");
  });

  test("at most 4,096 sends wait for buffers, and those are all sent", async () => {
    const { realm, device } = await virtualDevice();
    const session = await openSession(realm.zx, device);
    const outcomes = await Promise.allSettled(many(6000, () => session.send(frame)));
    const refusals = outcomes.flatMap((outcome) => (outcome.status === "rejected" ? [outcome.reason.message] : []));
    expect(new Set(refusals)).toEqual(new Set([expect.stringContaining("4096 sends are waiting")]));
    expect(outcomes.findIndex(({ status }) => status === "rejected")).toBeGreaterThanOrEqual(4096);
  });

  test("a capture leaves out what comes while 16 MiB are unwritten, and says so", async () => {
    const { ctx, realm } = await actAs(withData);
    const capture = new Capture(ctx);
    const jumbo = new Uint8Array(16_384 - 16);
    for (let count = 0; count < 1030; count++) capture.record(jumbo);
    await capture.finish();
    await realm.idle();
    expect((await ctx.files.stat("/data/capture.pcap")).size).toBe(24 + 1025 * 16_384);
    expect(realm.logs()).toMatchObject([{ message: expect.stringContaining("lacks 5 frames") }]);
  });
});
