import { Echo } from "realm-runner/fidl/fuchsia.examples";
import { expect, test } from "vitest";
import { served } from "../control/support.ts";
import { example } from "../package/pages.ts";
import { realm } from "../support/command.ts";
import { child, eager, launchFiles, program, runs, servesEcho } from "../support/realm.ts";
import { asSource, logRecord } from "./support.ts";

const INCLUDES = { include: ["inspect/client.shard.cml", "syslog/client.shard.cml"] };
const realmOf = (body: string, preamble = "") => ({
  "root.cml": {
    children: [eager("server"), child("idle")],
    offer: [{ dictionary: "diagnostics", from: "parent", to: "all" }],
  },
  "server.cml": runs("server.ts", { ...INCLUDES, ...servesEcho }),
  "idle.cml": runs("server.ts", INCLUDES),
  "server.ts": program(body, preamble),
});

const EVERY_KIND = realmOf(`ctx.inspect.serveUntilStopped();
  ctx.inspect.set("a b", { "x/y": 2n ** 63n, ratio: 0.5, text: "one\\n\\x1b[2Jtwo", bytes: Uint8Array.of(65, 0), list: ["p", "q"] });
  ctx.inspect.set("slots", { 10: true, 9: false });
  const sizes = ctx.inspect.linearHistogram("sizes", { floor: 0n, step: 10n, buckets: 2 });
  for (const size of [-1n, 15n, 15n, 99n]) sizes.insert(size);`);

test("realm inspect prints as ffx does, and says why there is nothing", async () => {
  const { ask, realm: running } = await served(EVERY_KIND);
  await running.kernel.scheduler.idle();
  const output = async (view, queries: string[] = [], more = {}) =>
    (await ask("inspect", { view, queries, ...more })).output;
  expect(await output("list", [], { withUrl: true })).toBe("server:\n  #meta/server.cm");
  expect((await output("show", ["serv"])).replace(/timestamp = \d+/, "timestamp = 0").split("\n")).toEqual([
    "server:",
    "  metadata:",
    "    name = root",
    "    component_url = #meta/server.cm",
    "    timestamp = 0",
    "  payload:",
    "    root:",
    "      sizes:",
    "        type = linear",
    "        size = 4",
    "        buckets = [[<min>,0)=1, [10,20)=2, [20,<max>)=1]",
    "      a b:",
    "        bytes = Binary:",
    `        00000000\t${"41 00 ".padEnd(48)}\tA.`,
    '        list = ["p", "q"]',
    "        ratio = 0.500000",
    "        text = one\\n\\x1b[2Jtwo",
    "        x/y = 9223372036854775808",
    "      slots:",
    "        9 = false",
    "        10 = true",
  ]);
  const selectors = (await output("selectors", ["server"], { data: ["root/a*:*t*", "root/*:x*"] })).split("\n");
  expect(selectors).toEqual([
    '"server:root/a\\ b:x\\/y"',
    ...["bytes", "list", "ratio", "text"].map((name) => `server:root/a\\ b:${name}`),
  ]);
  expect(await output("selectors", selectors)).toBe(selectors.join("\n"));

  expect((await ask("inspect", { view: "show", queries: ["idle"] })).faults).toEqual([
    expect.stringContaining("not been started"),
  ]);
  await expect(output("show", ["servre"])).rejects.toThrow('did you mean "server"?');
  await expect(output("show", ["server:a b"])).rejects.toThrow("is not a selector");

  const [shown, missing] = await Promise.all(
    ["*:root/slots:9", "server:root/none"].map((selector) => realm(["inspect", "show", selector, "--json"])),
  );
  expect(JSON.parse(shown.stdout)).toMatchObject([{ moniker: "server", payload: { root: { slots: { 9: false } } } }]);
  expect(missing).toMatchObject({ code: 1, stdout: "[]\n", stderr: expect.stringContaining("no data matches") });
});

test("realm log changes a logger's interest, and shows a record's pairs, file and line", async () => {
  const record = logRecord(0x20, [
    ["message", "detail"],
    ["n", 5n],
    ["file", "a.rs"],
    ["line", 7n],
  ]);
  const { ask, realm: running } = await served(
    realmOf(
      `const sink = ctx.connect(LogSink);
       const { buffer } = await api.nextEvent(sink, "onInit");
       while ((await sink.waitForInterestChange()).data.minSeverity !== 0x20);
       buffer.write(${asSource(record)});`,
      'import { LogSink } from "realm-runner/fidl/fuchsia.logger";',
    ),
  );
  await expect(ask("log", { interests: ["server#loud"] })).rejects.toThrow("MONIKER#LEVEL");
  await ask("log", { interests: ["idle#debug", "ser*#DEBUG"] });
  await running.kernel.scheduler.idle();
  expect(JSON.parse((await realm(["log", "--json"])).stdout).records).toMatchObject([
    { message: "detail n=5", keys: { n: "5" }, file: "a.rs", line: 7 },
  ]);
});

test("the manual's server counts its requests", async () => {
  const launched = await launchFiles(realmOf(example("diagnostics", "setStartingUp")));
  await launched.connect(Echo, "server").echoString({ value: "hi" });
  expect((await launched.inspect("server")).requests).toMatchObject({
    count: 1n,
    sizes: { counts: [0, 1, 0, 0, 0, 0] },
  });
});
