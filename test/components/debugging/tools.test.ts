import { execFileSync, spawnSync } from "node:child_process";
import { appendFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { close, closed, type ProxyOf, ReturnCode, Status } from "realm-runner";
import { type DebugAgent, MinidumpError, MinidumpIterator } from "realm-runner/fidl/fuchsia.debugger";
import { Echo } from "realm-runner/fidl/fuchsia.examples";
import type { TestRealm } from "realm-runner/testing";
import { describe, expect, test } from "vitest";
import { realm as command } from "../../support/command.ts";
import { needsTool } from "../../support/host-tools.ts";
import {
  activeLimbo,
  attachedTo,
  backtraceOf,
  byMoniker,
  debugRealm,
  failure,
  launchAgent,
  namesIn,
  OBEDIENT,
  processOf,
  RUNNERS,
  run,
} from "./support.ts";

const APP = `import { component } from "realm-runner";
import { Till } from "./a till: {é}.ts";
export default component(() => {
  [2, -1].forEach((amount) => new Till().add(amount));
});
`;
const TILL = `// 🧾\r
export class Till {\r
  add(amount: number): void {\r
    if (amount < 0)\r
      throw new Error("no refunds");\r
  }\r
}\r
`;
// Windows allows no colon in a name.
const TILL_FILE = process.platform === "win32" ? "a till {é}.ts" : "a till: {é}.ts";

/** A program that threw, waited in limbo, and has been taken from there by an agent. */
async function crashed(runner = "node_worker") {
  const app = APP.replace("a till: {é}.ts", TILL_FILE);
  const realm = await debugRealm({ app }, { runner, files: { [TILL_FILE]: TILL } });
  const limbo = await activeLimbo(realm);
  await run(realm, "app");
  expect(await namesIn(limbo)).toEqual(["app"]);
  return { realm, agent: await launchAgent(realm, "app") };
}

async function minidumps(realm: TestRealm, agent: ProxyOf<DebugAgent>, options = {}) {
  const { proxy, server } = realm.endpoints(MinidumpIterator);
  await agent.getMinidumps({ options, iterator: server });
  return proxy;
}

async function nextDump(iterator: ProxyOf<MinidumpIterator>) {
  const { minidump } = await iterator.getNext();
  return Buffer.from(minidump.read(0, minidump.contentSize));
}

describe("realm symbolize", () => {
  test.each(RUNNERS)(
    "shows the throwing line of a %s program from limbo, which exits with -1028 once let go",
    async (runner) => {
      const { realm, agent } = await crashed(runner);
      const input = `before\n${await backtraceOf(realm, agent)}\0after {{{unknown:1}}}\n`;
      expect(input.match(/(?<=module:|load:)\w+/g)).toEqual(["0", "0", "0x1", "0x1"]);
      const { stdout } = await command(["symbolize"], { cwd: realm.folder, input });
      expect(stdout.replace(/ 0x\w+|:\d+$/gm, "").split("\n")).toEqual([
        "before",
        `#0   in Till.add ${TILL_FILE}:5`,
        "#1   in λ app.ts:4",
        "#2   in main app.ts:4",
        "after {{{unknown:1}}}",
        "",
      ]);
      close(agent);
      expect(await realm.exited("app")).toMatchObject({ code: ReturnCode.EXCEPTION_KILL });
    },
  );

  test("keeps the text beside markup that shows nothing, but not a prefix that every line has", async () => {
    const input = [
      "[app][][I] it is here: {{{reset}}}",
      "    {{{module:0:/:elf:00}}}",
      "[01.5][log] INFO: start",
      "[01.6][log] INFO: {{{mmap:0x1000:0x1000:load:0:rx:0}}}",
      "[01.7][log] INFO: {{{bt:0:0x1000:pc}}}",
      "[10.8][log] INFO: {{{reset:end}}}",
      "{{{unknown}}} {{{reset}}}",
      "",
      "end",
    ].join("\n");
    expect((await command(["symbolize"], { input })).stdout.split("\n")).toEqual([
      "[app][][I] it is here:",
      "[01.5][log] INFO: start",
      expect.stringMatching(/^\[01.7\]\[log\] INFO: #0 +0x1000 \(.* cannot be read\)$/),
      "{{{unknown}}}",
      "",
      "end",
      "",
    ]);
  });

  test("says why a frame has no symbols, and names a log that it cannot read", async () => {
    const { realm, agent } = await crashed("node");
    const cwd = realm.folder;
    writeFileSync(
      join(cwd, "crash.log"),
      `${await backtraceOf(realm, agent)}{{{reset:begin}}}{{{bt:0:0x5:pc:from context}}}`,
    );
    appendFileSync(join(cwd, TILL_FILE), "// edited");
    const [json, absent] = await Promise.all([
      command(["symbolize", "crash.log", "--json"], { cwd }),
      command(["symbolize", "absent.log"], { cwd }),
    ]);
    expect(JSON.parse(json.stdout).backtraces).toMatchObject([
      [{ problem: `${TILL_FILE} has changed since it was loaded` }, { line: 4 }, { function: "main" }],
      [{ problem: "no module is mapped at this address" }],
    ]);
    expect(absent).toMatchObject({ code: 1, stderr: "error: cannot read absent.log: there is no such file\n" });
  });
});

describe("minidumps", () => {
  test.each(RUNNERS)(
    "come one for each %s process, which lives on, and end with an empty VMO and an epitaph",
    async (runner) => {
      const realm = await debugRealm({ a: OBEDIENT, b: OBEDIENT, c: OBEDIENT }, { runner });
      const agent = await launchAgent(realm, "a", "b", "c");
      for (const name of "abc") await run(realm, name);
      const [iterator, narrowed] = [
        await minidumps(realm, agent),
        await minidumps(realm, agent, { filter: byMoniker("c") }),
      ];
      const first = await nextDump(iterator);
      expect([first.toString("latin1", 0, 4), first.includes("a.ts", 0, "utf16le")]).toEqual(["MDMP", true]);
      (await processOf(realm, "b")).process.kill();
      await expect(iterator.getNext()).rejects.toEqual(failure(MinidumpError.INTERNAL_ERROR));
      for (const each of [iterator, narrowed]) {
        expect((await nextDump(each)).includes("c.ts", 0, "utf16le")).toBe(true);
        expect((await each.getNext()).minidump.size).toBe(0);
        expect((await closed(each)).status).toBe(Status.OK);
      }
      expect(await realm.connect(Echo, "a").echoString({ value: "alive" })).toEqual({ response: "alive" });
    },
  );

  test("of nothing give an error and an epitaph, and their filter attaches nothing", async () => {
    const realm = await debugRealm({ app: OBEDIENT });
    await run(realm, "app");
    const agent = await launchAgent(realm);
    const iterator = await minidumps(realm, agent, { filter: byMoniker("app") });
    await expect(iterator.getNext()).rejects.toEqual(failure(MinidumpError.NO_PROCESSES));
    expect((await closed(iterator)).status).toBe(Status.BAD_STATE);
    expect(await attachedTo(realm, agent)).toEqual([]);
  });
});

describe("LLVM's tools", () => {
  async function dumpFile(runner?: string) {
    const { realm, agent } = await crashed(runner);
    const file = join(realm.folder, "app.dmp");
    writeFileSync(file, await nextDump(await minidumps(realm, agent)));
    const { process, thread } = await processOf(realm, "app");
    const addresses = (await thread.readStack()).frames.map(({ address }) => address.toString(16));
    return { file, addresses, pid: process.koid, tid: thread.koid, modules: process.modules() };
  }

  test.for(RUNNERS)(
    "obj2yaml reads the system, threads, modules and exception of a %s program's minidump",
    async (runner, context) => {
      const tool = needsTool("obj2yaml", context);
      const { file, addresses, tid, modules } = await dumpFile(runner);
      const yaml = execFileSync(tool, [file], { encoding: "utf8" }).replace(/ +/g, " ");
      expect(yaml).toContain("Processor Arch: AMD64");
      expect(yaml).toContain(`Thread Id: 0x${tid.toString(16).toUpperCase()}`);
      expect(yaml).toContain(`Exception Address: 0x${addresses[0]?.toUpperCase()}`);
      expect(modules).toHaveLength(2);
      for (const { buildId } of modules) expect(yaml).toContain(`4C457042${buildId.toUpperCase()}`);
    },
  );

  test("lldb opens a minidump, and unwinds to the same frames", async (context) => {
    const tool = needsTool("lldb", context);
    const { file, addresses, pid, tid } = await dumpFile();
    const commands = ["thread list", "bt", "image list"].flatMap((each) => ["-o", each]);
    const { stdout } = spawnSync(tool, ["--batch", "--no-lldbinit", "--core", file, ...commands], { encoding: "utf8" });
    expect(stdout).toContain(`Process ${pid} stopped`);
    expect(stdout).toContain(`tid = 0x${tid.toString(16).padStart(4, "0")}`);
    expect([...stdout.matchAll(/frame #\d: 0x0*(\w+)/g)].map(([, address]) => address)).toEqual(addresses);
    expect(stdout).toContain("app.ts");
  });

  test("llvm-symbolizer accepts a backtrace's markup", async (context) => {
    const tool = needsTool("llvm-symbolizer", context);
    const { realm, agent } = await crashed();
    const input = await backtraceOf(realm, agent);
    const { stdout, stderr } = spawnSync(tool, ["--filter-markup", "--no-debuginfod"], { input, encoding: "utf8" });
    // It has no ELF file for a build id, which is all that it may complain of.
    expect(stderr.split("\n").filter((line) => line && !/build ID/i.test(line))).toEqual([]);
    expect(stdout.match(/\[\[\[ELF module/g)).toHaveLength(2);
  });
});
