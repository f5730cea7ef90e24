import fc from "fast-check";
import { type Context, createEnds, Rights, serve } from "realm-runner";
import { readInspect, readLogs, readOwnInspect } from "realm-runner/diagnostics";
import { ArchiveAccessor, BatchIterator, DataType, Format, StreamMode } from "realm-runner/fidl/fuchsia.diagnostics";
import { InspectSink, Tree, TreeNameIterator } from "realm-runner/fidl/fuchsia.inspect";
import { LogSink } from "realm-runner/fidl/fuchsia.logger";
import { InspectError } from "realm-runner/testing";
import { expect } from "realm-runner/vitest";
import { describe, test } from "vitest";
import { seeded } from "../support/fuzz.ts";
import { child, eager, launchFiles, messagesOf, program, runs } from "../support/realm.ts";
import { HEADER_V1, logRecord, vmoOf } from "./support.ts";

const INCLUDES = { include: ["inspect/client.shard.cml", "syslog/client.shard.cml"] };
const ACCESSOR = "fuchsia.diagnostics.ArchiveAccessor";
const rootOf = (...children: object[]) => ({
  children,
  offer: [
    { dictionary: "diagnostics", from: "parent", to: "all" },
    { protocol: ACCESSOR, from: "parent", to: "all" },
  ],
});

/** A realm of two components that go on running, and their contexts. */
async function contexts() {
  const found: Record<string, Context> = {};
  const mock = (ctx: Context) => {
    found[ctx.moniker] = ctx;
    return new Promise<void>((resolve) => ctx.onStop(resolve));
  };
  const manifest = runs("none.ts", { ...INCLUDES, use: [{ protocol: ACCESSOR }] });
  const files = { "root.cml": rootOf(eager("a"), eager("b")), "a.cml": manifest, "b.cml": manifest };
  const realm = await launchFiles(files, { mocks: { a: mock, b: mock } });
  await realm.idle();
  return { realm, a: found.a, b: found.b };
}

/** Publishes a tree whose content is these bytes, as a program with another writer would. */
function publish(ctx: Context, bytes: Buffer, name?: string, openChild = ({ tree }) => tree.close()) {
  const vmo = ctx.zx.createVmo(bytes.length);
  vmo.write(0, bytes);
  const content = () => ({ content: { buffer: { vmo: vmo.duplicate(), size: BigInt(bytes.length) } } });
  const handlers = { getContent: content, openChild };
  const { client, server } = createEnds(ctx.zx, Tree);
  const { koid } = client;
  serve(Tree, server, handlers);
  ctx.connect(InspectSink).publish({ tree: client, name });
  return { vmo, koid, handlers };
}

const SEVEN = { 0: HEADER_V1, 1: "0009010000000000 6e", 2: "0004000000010000 07" };

describe("ctx.inspect", () => {
  test.each(["node", "node_worker"])(
    "under %s holds every kind of value, as soon as the program has run",
    async (runner) => {
      const realm = await launchFiles({
        "root.cml": rootOf(eager("a")),
        "a.cml": { ...INCLUDES, program: { runner, binary: "a.ts" } },
        "a.ts": program(`const { inspect } = ctx;
        inspect.serveUntilStopped();
        inspect.health.setUnhealthy("no disk");
        inspect.set("all", { half: 0.5, low: -(2n ** 63n), high: 2n ** 64n - 1n, on: true, empty: "", long: "é".repeat(3000) });
        const all = inspect.child("all");
        all.set("bytes", new Uint8Array(5000).fill(9));
        all.set("lists", { a: [1.5], b: [1n, -2n], c: ["x", "", "x"], d: [] });
        for (const amount of [2n, 3n]) all.add("count", amount);
        const linear = all.linearHistogram("linear", { floor: 1n, step: 2n, buckets: 3 });
        for (const value of [-1n, 2n, 3n, 5n, 8n]) linear.insert(value);
        const wide = all.exponentialHistogram("wide", { floor: 1, initialStep: 1, stepMultiplier: 2, buckets: 5 });
        for (const value of [1, 2, 3, 4]) wide.insert(value);
        let reads = 0;
        inspect.lazy("lazy", async (node) => node.lazy("ignored", (inner) => inner.set("reads", ++reads), { inline: true }));
        await ctx.sleep(5n);
        inspect.health.setOk();`),
      });
      expect(await realm.inspect("a")).toEqual({
        "fuchsia.inspect.Health": { start_timestamp_nanos: 0n, status: "UNHEALTHY", message: "no disk" },
        all: {
          ...{ half: 0.5, low: -(2n ** 63n), high: 2n ** 64n - 1n, on: true, empty: "", long: "é".repeat(3000) },
          bytes: new Uint8Array(5000).fill(9),
          lists: { a: [1.5], b: [1n, -2n], c: ["x", "", "x"], d: [] },
          count: 5n,
          linear: { floor: 1n, step: 2n, counts: [1n, 1n, 1n, 1n, 1n] },
          wide: { floor: 1, initialStep: 1, stepMultiplier: 2, counts: [0, 1, 1, 2, 0, 0, 0] },
        },
        lazy: { reads: 1 },
      });
      await realm.idle();
      await expect(realm).toHaveInspect("a", { lazy: { reads: 2 }, all: { count: expect.any(BigInt) } });
      await expect(realm).not.toHaveInspect("a", { all: { count: 5 } });
      expect((await realm.inspect("a"))["fuchsia.inspect.Health"]).toEqual({ start_timestamp_nanos: 0n, status: "OK" });
      expect(messagesOf(realm)).toEqual([]);
    },
  );

  test("lays its blocks out as the format says, and serves them frozen", async () => {
    const { a } = await contexts();
    a.inspect.child("ab").set("ab", -5n);
    a.inspect.lazy("later", () => {});
    const { proxy: tree, server } = a.endpoints(Tree);
    a.inspect.inspector.serve(server);
    const { vmo, size } = (await tree.getContent()).content.buffer;
    expect([size, vmo.rights & Rights.WRITE]).toEqual([4096n, 0]);
    expect(Buffer.from(vmo.read(0, 80))).toEqual(
      vmoOf(
        {
          0: "01020200494e5350 feffffffffffffff 00100000",
          2: "0003000000030000 01",
          3: "000e000000020000 02000000 6162",
          4: "0004020000030000 fbffffffffffffff",
        },
        80,
      ),
    );
    const names = a.endpoints(TreeNameIterator);
    tree.listChildNames({ treeIterator: names.server });
    expect([(await names.proxy.getNext()).name.length, await names.proxy.getNext()]).toEqual([1, { name: [] }]);
  });

  test("reads back as a model of it does after any changes, and gives back all its room", async () => {
    const { a } = await contexts();
    const name = fc.constantFrom("x", "y", "z", "n".repeat(2100));
    const text = fc.nat(5000).map((length) => "t".repeat(length));
    const value = fc.oneof(
      fc.double(),
      fc.bigInt(-(2n ** 63n), 2n ** 64n - 1n),
      fc.boolean(),
      text,
      fc.array(name, { minLength: 1 }),
      text.map((each) => new Uint8Array(Buffer.from(each.slice(0, 2100)))),
    );
    const change = fc.tuple(fc.array(name, { maxLength: 2 }), name, fc.option(value, { freq: 4 }));
    await fc.assert(
      fc.asyncProperty(fc.array(change, { maxLength: 30, size: "max" }), async (changes) => {
        const model = {};
        for (const [path, key, given] of changes) {
          const node = path.reduce((parent, each) => parent.child(each), a.inspect);
          const plain = path.reduce((parent, each) => {
            if (parent[each]?.constructor !== Object) parent[each] = {};
            return parent[each];
          }, model);
          if (given === null) expect(node.remove(key)).toBe(key in plain);
          else node.set(key, given);
          if (given === null) delete plain[key];
          else plain[key] = given;
        }
        expect(await readOwnInspect(a)).toEqual(model);
        for (const key of Object.keys(model)) a.inspect.remove(key);
      }),
      seeded(19, 40),
    );
    a.inspect.recordStats();
    const stats = (await readOwnInspect(a))["fuchsia.inspect.Stats"];
    expect([stats.allocated_blocks - stats.deallocated_blocks, stats.failed_allocations]).toEqual([4n, 0n]);
  });

  test("drops and counts what does not fit, says so once, and takes more when there is room again", async () => {
    const { realm, a } = await contexts();
    a.inspect.recordStats();
    for (let count = 0; count < 5; count++) a.inspect.set(`big${count}`, String(count).repeat(80_000));
    const { "fuchsia.inspect.Stats": stats, ...rest } = await realm.inspect("a");
    expect(stats).toMatchObject({ failed_allocations: 2n, current_size: 262_144n, maximum_size: 262_144n });
    expect(Object.keys(rest).sort()).toEqual(["big0", "big1", "big2"]);
    expect(messagesOf(realm)).toEqual([expect.stringContaining('no room for "big3"')]);
    a.inspect.remove("big0");
    a.inspect.set("big3", "3".repeat(80_000));
    expect(await realm.inspect("a")).toHaveProperty("big3");
  });

  test("refuses what Inspect cannot hold and keeps the old value, and a removed node ignores what it is told", async () => {
    const { realm, a } = await contexts();
    const { inspect } = a;
    inspect.set("kept", 1);
    for (const value of [undefined, null, new Map(), 2n ** 64n, [1, "a"], [-1n, 2n ** 63n], new Array(255).fill(0)])
      expect(() => inspect.set("kept", value)).toThrow(/Inspect/);
    expect(() => inspect.add("kept", 1n)).toThrow("add a number to a number");
    expect(() => inspect.linearHistogram("kept", { floor: 0, step: 1n, buckets: 1 })).toThrow("all bigints");
    expect(() => inspect.linearHistogram("kept", { floor: 0, step: 1, buckets: 251 })).toThrow("1 to 250 buckets");
    const inner = inspect.child("gone").child("inner");
    const histogram = inner.linearHistogram("h", { floor: 0, step: 1, buckets: 1 });
    inspect.remove("gone");
    inspect.set("new", [0, 0, 0, 0, 0]);
    inner.set("late", 1);
    histogram.insert(0);
    expect(await realm.inspect("a")).toEqual({ kept: 1, new: [0, 0, 0, 0, 0] });
  });

  test.each([
    ["does not use the sink", {}, 'add "inspect/client.shard.cml"'],
    ["is not offered the sink", INCLUDES, "diagnostics"],
  ])("is not visible if the component %s, and both the log and the test are told", async (_, more, reason) => {
    const realm = await launchFiles({
      "root.cml": { children: [eager("a")] },
      "a.cml": runs("a.ts", more),
      "a.ts": program('ctx.inspect.set("n", 1); ctx.inspect.serveUntilStopped();'),
    });
    await expect(realm.inspect("a")).rejects.toThrow(new RegExp(`cannot publish Inspect data.*${reason}`, "s"));
    expect(realm).toHaveLogged(new RegExp(`nobody can see this program's Inspect data.*${reason}`, "s"));
  });

  test("ends with its program, and is not made by copying the context", async () => {
    const realm = await launchFiles({
      "root.cml": rootOf(child("a"), eager("b")),
      "a.cml": runs("a.ts", INCLUDES),
      "a.ts": program('ctx.inspect.set("n", 1);'),
      "b.cml": runs("b.ts", INCLUDES),
      "b.ts": program("({ ...ctx }); await new Promise(ctx.onStop);"),
    });
    await expect(realm.inspect("b")).rejects.toThrow("is running, but has published no Inspect data");
    await expect(realm.inspect("a")).rejects.toThrow("has not been started");
    await realm.start("a");
    await expect(realm.inspect("a")).rejects.toThrow("has ended (exited)");
  });
});

describe("realm.inspect", () => {
  test("gives the rest with an error for a lazy node that throws or never answers", async () => {
    const { realm, a } = await contexts();
    a.inspect.set("n", 1);
    a.inspect.lazy("throws", () => Promise.reject(new Error("boom")));
    a.inspect.lazy("hangs", () => new Promise(() => {}));
    const error = await realm.inspect("a").catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InspectError);
    expect(error).toMatchObject({
      data: { n: 1 },
      errors: [expect.stringContaining("boom"), expect.stringContaining("within 10 s")],
    });
  });

  test("ends on a tree that links to itself, and on a live VMO whose write never ends", async () => {
    const { realm, a, b } = await contexts();
    const { handlers } = publish(a, vmoOf({ ...SEVEN, 3: "000c000000010000 01" }), undefined, ({ tree }) =>
      serve(Tree, tree, handlers),
    );
    await expect(realm.inspect("a")).rejects.toThrow("256 deep");
    publish(b, vmoOf({ ...SEVEN, 0: "00020100494e5350 01" }));
    await expect(realm.inspect("b")).rejects.toMatchObject({
      data: { n: 7n },
      errors: [expect.stringContaining("middle of a write")],
    });
  });

  test("does not guess between trees", async () => {
    const { realm, a } = await contexts();
    publish(a, vmoOf(SEVEN), "one");
    expect(await realm.inspect("a")).toEqual({ n: 7n });
    publish(a, vmoOf({ 0: HEADER_V1 }), "two");
    await expect(realm.inspect("a")).rejects.toThrow('among "one", "two"');
    expect(await realm.inspect("a", { tree: "two" })).toEqual({});
  });

  test("reads an escrowed VMO in place of its tree, until it is fetched or its token is closed", async () => {
    const { realm, a, b } = await contexts();
    const sink = a.connect(InspectSink);
    const escrow = (vmo, tree?: bigint) => {
      const [kept, token] = a.zx.createEventPair();
      sink.escrow({ vmo, token: { token }, tree });
      return kept;
    };
    const { vmo, koid } = publish(a, vmoOf(SEVEN), "mine");
    await realm.idle();
    const token = escrow(vmo, koid);
    await realm.idle();
    expect(await readInspect(b)).toMatchObject([
      { metadata: { name: "mine", escrowed: true }, payload: { root: { n: 7 } } },
    ]);
    const fetched = await sink.fetchEscrow({ token: { token } });
    await expect(realm.inspect("a")).rejects.toThrow("published no Inspect data");
    const second = escrow(fetched.vmo);
    expect(await realm.inspect("a")).toEqual({ n: 7n });
    second.close();
    await expect(realm.inspect("a")).rejects.toThrow("published no Inspect data");
  });
});

describe("ArchiveAccessor", () => {
  const SNAPSHOT = { dataType: DataType.INSPECT, streamMode: StreamMode.SNAPSHOT, format: Format.JSON };
  function stream(ctx: Context, parameters: object) {
    const { proxy, server } = ctx.endpoints(BatchIterator);
    const streamParameters = { ...SNAPSHOT, clientSelectorConfiguration: { selectAll: true }, ...parameters };
    ctx.connect(ArchiveAccessor).streamDiagnostics({ streamParameters, resultStream: server });
    return async () =>
      (await proxy.getNext()).batch.map(({ json }) => Buffer.from(json.vmo.read(0, Number(json.size))).toString());
  }

  test("writes Inspect in Fuchsia's schema, with integers whole and doubles marked", async () => {
    const { realm, a, b } = await contexts();
    a.inspect.set("v", { big: 2n ** 64n - 1n, two: 2, nan: Number.NaN, bytes: Uint8Array.of(5, 0xf1, 0xab) });
    a.inspect.linearHistogram("h", { floor: 0n, step: 2n, buckets: 1 }).insert(1n);
    await realm.idle();
    const next = stream(b, {});
    const [text] = await next();
    expect(text).toContain(
      '{"data_source":"Inspect","metadata":{"name":"root","component_url":"#meta/a.cm","timestamp":0},"moniker":"a",',
    );
    for (const member of [
      '"h":{"size":3,"floor":0,"step":2,"counts":[1],"indexes":[1]}',
      '"big":18446744073709551615',
      '"two":2.0',
      '"nan":1.7976931348623157e+308',
      '"bytes":"b64:BfGr"',
    ])
      expect(text).toContain(member);
    expect(await next()).toEqual([]);
  });

  test("gives what raw or structured selectors choose, and readInspect waits for it", async () => {
    const { a, b } = await contexts();
    const reading = readInspect(b, ["a:root/x:k*", "*:root/y"]);
    await a.sleep(1_000_000_000n);
    a.inspect.set("x", { keep: 1n, drop: 2n, inner: { keep: 3n } });
    a.inspect.set("y", { "a*": { deep: true }, ab: {} });
    b.inspect.set("other", 1);
    expect((await reading).map(({ payload }) => payload)).toEqual([
      { root: { x: { keep: 1 }, y: { "a*": { deep: true }, ab: {} } } },
    ]);
    const structuredSelector = {
      componentSelector: { monikerSegments: [{ stringPattern: "**" }] },
      treeSelector: {
        subtreeSelector: { nodePath: [{ exactMatch: "root" }, { stringPattern: "*" }, { exactMatch: "a*" }] },
      },
    };
    const texts = await stream(b, { clientSelectorConfiguration: { selectors: [{ structuredSelector }] } })();
    expect(texts.map((text) => JSON.parse(text).payload)).toEqual([{ root: { y: { "a*": { deep: true } } } }]);
    await expect(readInspect(b, "nobody:root")).rejects.toThrow("0 Inspect trees match nobody:root");
  });

  test("gives the log so far, and to a subscriber what comes later", async () => {
    const { realm, a, b } = await contexts();
    const [mine, socket] = a.zx.createSocket({ datagram: true });
    a.connect(LogSink).connectStructured({ socket });
    mine.write(
      logRecord(0x40, [
        ["message", "slow"],
        ["ms", 9n],
        ["file", "a.cc"],
        ["line", 3n],
      ]),
    );
    b.log.info("from b");
    expect(await readLogs(b, "a:root")).toMatchObject([
      {
        data_source: "Logs",
        moniker: "a",
        metadata: { component_url: "#meta/a.cm", severity: "WARN", file: "a.cc", line: 3 },
        payload: { root: { message: { value: "slow" }, keys: { ms: 9 } } },
      },
    ]);
    const later = stream(b, { dataType: DataType.LOGS, streamMode: StreamMode.SUBSCRIBE })();
    await realm.idle();
    a.log.info("later");
    expect(JSON.parse((await later)[0])).toMatchObject([{ payload: { root: { message: { value: "later" } } } }]);
  });

  test("answers in JSON a reader that asks for Inspect as CBOR, or for logs as FXT", async () => {
    const { realm, a, b } = await contexts();
    a.inspect.set("n", 1n);
    a.log.info("said");
    await realm.idle();
    expect(JSON.parse((await stream(b, { format: Format.CBOR })())[0]).payload).toEqual({ root: { n: 1 } });
    for (const format of [Format.LEGACY_FXT, Format.FXT])
      expect((await stream(b, { dataType: DataType.LOGS, format })())[0]).toContain('{"value":"said"}');
  });

  test.each([
    [{ format: Format.TEXT }, "NOT_SUPPORTED.*TEXT is not served"],
    [{ format: Format.FXT }, "NOT_SUPPORTED.*FXT is not served"],
    [{ dataType: undefined }, "INVALID_ARGS.*are required"],
    [{ streamMode: StreamMode.SUBSCRIBE }, "only as a snapshot"],
    [{ clientSelectorConfiguration: { selectors: [] } }, "INVALID_ARGS.*no selectors"],
    [{ clientSelectorConfiguration: { selectors: [{ rawSelector: "a b" }] } }, "WRONG_TYPE.*not a selector"],
    [{ clientSelectorConfiguration: { selectors: [{ structuredSelector: {} }] } }, "WRONG_TYPE.*not valid"],
  ])("refuses %j", async (parameters, reason) => {
    await expect(stream((await contexts()).a, parameters)()).rejects.toThrow(new RegExp(reason));
  });
});
