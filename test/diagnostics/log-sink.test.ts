import { ObjectType, Rights } from "realm-runner";
import { expect, test } from "vitest";
import { boot, statusOf } from "../kernel/support.ts";
import { launchFiles, messagesOf, program } from "../support/realm.ts";
import { asSource, logRecord } from "./support.ts";

const logger = (body: string, runner = "node") => ({
  "root.cml": { include: ["syslog/client.shard.cml"], program: { runner, binary: "main.ts" } },
  "main.ts": program(body, 'import { LogSink } from "realm-runner/fidl/fuchsia.logger";'),
});

test.each(["node", "node_worker"])("under %s, a logger writes to the IOBuffer that OnInit gives it", async (runner) => {
  const record = logRecord(0x50, [
    ["pid", 7n],
    ["tid", 8n],
    ["tag", "net"],
    ["message", "lost"],
    ["file", "src/main.rs"],
    ["line", 12n],
    ["num_dropped", 2n],
    ["count", -3n],
    ["ratio", 0.5],
    ["up", true],
    ["peer", ""],
  ]);
  const realm = await launchFiles(
    logger(
      `const { buffer, interest } = await api.nextEvent(api.bind(LogSink, ctx.takeHandle(0x3d)), "onInit");
       console.log(buffer.type, interest);
       buffer.write(${asSource(record)});`,
      runner,
    ),
  );
  await realm.idle();
  expect(realm.logs()).toEqual([
    expect.objectContaining({ message: "33 {}" }),
    {
      moniker: ".",
      time: 0n,
      severity: "error",
      tags: ["net"],
      message: "lost count=-3 ratio=0.5 up=true peer=",
      text: "lost",
      keys: { count: -3n, ratio: 0.5, up: true, peer: "" },
      file: "src/main.rs",
      line: 12,
      pid: 7n,
      tid: 8n,
      dropped: 2,
    },
  ]);
  expect(realm.report()).toContain("[.][net][E] [src/main.rs(12)] lost count=-3");
});

test("the first wait for an interest is answered at once, and a later one when the interest changes", async () => {
  const realm = await launchFiles(
    logger(`const sink = ctx.connect(LogSink);
      console.log((await sink.waitForInterestChange()).data);
      const changed = sink.waitForInterestChange();
      await sink.waitForInterestChange().catch(({ error }) => console.log("twice", error));
      console.log((await changed).data);
      console.log((await api.nextEvent(ctx.connect(LogSink), "onInit")).interest);`),
  );
  await realm.idle();
  expect(messagesOf(realm)).toEqual(["{}", "twice 1"]);
  realm.setLogInterest(".", "debug");
  await realm.idle();
  expect(messagesOf(realm).slice(2)).toEqual(["{ minSeverity: 32 }", "{ minSeverity: 32 }"]);
  expect(() => realm.setLogInterest(".", "loud")).toThrow("trace, debug, info");
});

test("ctx.log takes key-value pairs and heeds the interest, which hides no error", async () => {
  const realm = await launchFiles(
    logger(`
      ctx.log.withKeys({ n: 1n, up: false }).withTags("net").withKeys({ up: true, peer: [7] }).debug("%s", "joined");
      await ctx.sleep(1n);
      ctx.log.warn("unwanted");
      ctx.log.error("kept");`),
    { time: "manual" },
  );
  await realm.idle();
  expect(realm.logs()).toMatchObject([
    { message: "joined n=1 up=true peer=[ 7 ]", tags: ["net"], keys: { n: 1n, up: true, peer: "[ 7 ]" } },
  ]);
  realm.setLogInterest(".", "fatal");
  await realm.advance(1n);
  expect(messagesOf(realm).slice(1)).toEqual(["kept"]);
});

test("an IOBuffer keeps records apart, within Zircon's limits", () => {
  const { zx } = boot();
  const [writer, reader] = zx.createIoBuffer();
  expect(writer.type).toBe(ObjectType.IOB);
  writer.write(Uint8Array.of(1, 2));
  writer.write(Uint8Array.of(3));
  expect([reader.read(), reader.read(), reader.tryRead()]).toEqual([Uint8Array.of(1, 2), Uint8Array.of(3), undefined]);

  const largest = new Uint8Array(65_535 - 16);
  expect(statusOf(() => writer.write(new Uint8Array(largest.length + 1)))).toBe("INVALID_ARGS");
  expect(statusOf(() => writer.write(largest, 1))).toBe("OUT_OF_RANGE");
  expect(statusOf(() => writer.duplicate(Rights.READ).write(largest))).toBe("ACCESS_DENIED");
  for (let count = 0; count < 64; count++) writer.write(largest);
  expect(statusOf(() => writer.write(largest))).toBe("NO_SPACE");
  reader.read();
  expect(statusOf(() => writer.write(largest))).toBe("OK");
});
