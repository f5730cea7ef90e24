import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { realm, startRealm } from "../support/command.ts";
import { folderWith } from "../support/files.ts";
import { ECHOING, type Files, pair, program, projectOf, runs } from "../support/realm.ts";

const ECHO_STRING = "fuchsia.examples/Echo.EchoString";

/** The trace's lines, without their times and the log. */
async function linesOf(cwd: string, ...args: string[]) {
  const { stdout } = await realm(["run", "root.cml", "--trace", "-", "--virtual-time", ...args], { cwd });
  return stdout
    .split("\n")
    .filter((line) => /^\d/.test(line))
    .map((line) => line.replace(/^\S+ | \(0.000 ms\)$/g, ""));
}

const messagesIn = (lines: string[]) => lines.filter((line) => line.includes(" -> "));

/** Reads a trace as a viewer does: a stack of spans for each row, and each end of a flow bound to the open span. */
function read(file: string) {
  const parties = new Map();
  const stacks = new Map();
  const spans = [];
  const starts = new Map();
  const flows = [];
  let latest = -1;
  for (const { ph, ts, pid, tid, id, cat, name, args } of JSON.parse(readFileSync(file, "utf8")).traceEvents) {
    if ([ts, pid, tid, cat, name, args].includes(undefined)) throw new Error(`Chrome's viewer needs more on "${ph}"`);
    if (name === "process_name") parties.set(pid, args.name);
    if (ph === "M") continue;
    if (!(ts > latest)) throw new Error(`time goes from ${latest} to ${ts}`);
    latest = ts;
    const stack = stacks.get(tid) ?? stacks.set(tid, []).get(tid);
    const top = stack.at(-1);
    if (ph === "B") spans.push(stack[stack.push({ party: parties.get(pid), name, ts, args, isOpen: true }) - 1]);
    if (ph === "E")
      Object.assign(stack.pop(), { ms: (ts - top.ts) / 1e3, args: { ...top.args, ...args }, isOpen: false });
    if (ph === "s") starts.set(id, top);
    if (ph === "f") flows.push(`${starts.get(id).party} > ${top.party} ${top.name}`);
  }
  return { spans, flows };
}

async function traceOf(files: Files, ...args: string[]) {
  const cwd = projectOf(files);
  const { code } = await realm(["run", "root.cml", "--trace", "trace.json", ...args], { cwd });
  return { code, ...read(join(cwd, "trace.json")) };
}

describe("as lines", () => {
  test("a run reads as the user's calls, with none of the plumbing", async () => {
    const files = pair(ECHOING, `await ctx.connect(Echo).echoString({ value: "hi" });`);
    expect(await linesOf(projectOf(files))).toEqual([
      ". started (root)",
      "client started (eager)",
      "client connects to /svc/fuchsia.examples.Echo",
      "server started (client opened fuchsia.examples.Echo)",
      `client -> server call ${ECHO_STRING} {"value":"hi"}`,
      `server -> client reply ${ECHO_STRING} {"response":"hi"}`,
      "client ended (exited, code 0)",
      "server ended (stopped, code 0)",
      ". ended (stopped, code 0)",
    ]);
  });

  test("a pipelined connection of the user's own recursive protocol is decoded, on workers too", async () => {
    const own = `import { Forest, Grove, Blight } from "./my.trees.ts";`;
    const protocol = "my.trees.Forest";
    const cwd = projectOf({
      ...pair("", ""),
      "root.cml": {
        children: [
          { name: "server", url: "#meta/server.cm" },
          { name: "client", url: "#meta/client.cm", startup: "eager" },
        ],
        offer: [{ protocol, from: "#server", to: "#client" }],
      },
      "server.cml": runs("server.ts", { capabilities: [{ protocol }], expose: [{ protocol, from: "self" }] }),
      "client.cml": runs("client.ts", { use: [{ protocol }] }),
      "trees.fidl": `library my.trees;
        type Tree = struct { ring_count uint64; graft box<Tree>; };
        type Blight = strict enum { ROT = 1; };
        closed protocol Grove { strict Plant(struct { tree Tree; }) -> () error Blight; };
        @discoverable closed protocol Forest { strict Enter(resource struct { grove server_end:Grove; }); };`,
      "server.ts": program(
        `ctx.serve(Forest, { enter({ grove }) {
          api.serve(Grove, grove, { plant: ({ tree }) => tree.graft ? undefined : api.fail(Blight.ROT) });
        } });`,
        own,
      ),
      "client.ts": program(
        `const { proxy, server } = ctx.endpoints(Grove);
        const planted = proxy.plant({ tree: { ringCount: 2n, graft: { ringCount: 1n, graft: null } } });
        ctx.connect(Forest).enter({ grove: server });
        await planted;
        await proxy.plant({ tree: { ringCount: 3n, graft: null } }).catch(() => {});`,
        own,
      ),
    });
    await realm(["fidl", "gen", "trees.fidl", "-o", "."], { cwd });
    for (const lines of await Promise.all([linesOf(cwd), linesOf(cwd, "--isolate")])) {
      expect(messagesIn(lines)).toEqual([
        'client -> server one-way my.trees/Forest.Enter {"grove":{"$handle":"CHANNEL"}}',
        'client -> server call my.trees/Grove.Plant {"tree":{"ring_count":"2","graft":{"ring_count":"1","graft":null}}}',
        "server -> client reply my.trees/Grove.Plant",
        'client -> server call my.trees/Grove.Plant {"tree":{"ring_count":"3","graft":null}}',
        'server -> client error my.trees/Grove.Plant "ROT"',
      ]);
    }
  });

  test("a blocking call is matched with its reply", async () => {
    const { stdout } = await realm(["run", "builtin:echo_sync", "--trace", "-"]);
    expect(stdout).toMatch(/echo_server -> echo_client reply \S+EchoString {"response":"hello"} \([\d.]+ ms\)/);
  });

  test("a call on a broken route is lost, with the reason", async () => {
    const { stdout } = await realm(["run", "builtin:broken_route", "--trace", "-"]);
    expect(stdout).toMatch(/echo_client -> nobody call \S+EchoString .*\(lost: the root .* does not offer/);
    expect(stdout).toContain('the component manager -> echo_client epitaph fuchsia.examples/Echo "NOT_FOUND"');
  });

  test("bytes that are no FIDL are shown as undecoded, though their sender has no bindings", async () => {
    const raw = `const [mine, theirs] = ctx.zx.createChannel();
      mine.write(new Uint8Array(3)); ctx.connectEnd(Echo, theirs); await ctx.sleep(1n);`;
    expect(messagesIn(await linesOf(projectOf(pair(ECHOING, raw))))).toEqual([
      'client -> server undecoded fuchsia.examples/Echo "a message of 3 bytes is too short for its header"',
    ]);
  });

  test("text can neither forge a line nor drive the terminal", async () => {
    const value = "\n0.1 x\r\x1b[2J\x9b\u2028\u202e";
    const client = `ctx.log.info("\\n0.1 a -> b call"); await ctx.connect(Echo).echoString(${JSON.stringify({ value })});`;
    const messages = messagesIn(await linesOf(projectOf(pair(ECHOING, client))));
    expect(messages).toHaveLength(2);
    expect(messages[0]).toMatch(/^[ -~]+$/);
    expect(JSON.parse(messages[0].slice(messages[0].indexOf("{")))).toEqual({ value });
  });

  test("they cannot share standard output with JSON", async () => {
    const result = await realm(["run", "builtin:echo", "--trace", "-", "--json"]);
    expect(result).toMatchObject({ code: 2, stderr: expect.stringContaining("cannot be used with --json") });
  });
});

describe("as trace events", () => {
  const SLOW = `ctx.serve(Echo, { async echoString({ value }) {
    await ctx.sleep(BigInt(value) * 1_000_000n); return { response: value }; } });`;

  test("calls that overlap each have a span on both sides, joined by flows", async () => {
    const client = `const echo = ctx.connect(Echo); await Promise.all(["5", "9"].map((value) => echo.echoString({ value })));`;
    const { spans, flows } = await traceOf(pair(SLOW, client), "--virtual-time");
    expect(spans.map(({ party, name, ms, args }) => [party, name, Math.round(ms), args.response?.response])).toEqual([
      [".", "running", 9, undefined],
      ["client", "running", 9, undefined],
      ["client", "Echo.EchoString", 5, "5"],
      ["client", "Echo.EchoString", 9, "9"],
      ["server", "running", 9, undefined],
      ["server", "Echo.EchoString", 5, "5"],
      ["server", "Echo.EchoString", 9, "9"],
    ]);
    const [there, back] = ["client > server Echo.EchoString", "server > client Echo.EchoString"];
    expect(flows).toEqual([there, there, back, back]);
  });

  test("a crash ends the spans of the calls that it leaves unanswered", async () => {
    const server = `ctx.serve(Echo, { echoString() { throw new Error("boom"); } });`;
    const { code, spans } = await traceOf(pair(server, `await ctx.connect(Echo).echoString({ value: "" });`));
    expect(code).toBe(1);
    expect(spans.filter(({ isOpen }) => isOpen)).toEqual([]);
    expect(spans.filter(({ args }) => args.unanswered?.startsWith("server crashed"))).toHaveLength(2);
    expect(spans.find(({ party }) => party === "server")?.args.message).toContain("boom");
  });

  test.each(["SIGINT", "SIGKILL"] as const)(
    "the file is written as the run goes, and is whole after %s",
    async (signal) => {
      const cwd = projectOf(pair(SLOW, `await ctx.connect(Echo).echoString({ value: "999999" });`));
      const file = join(cwd, "trace.json");
      const run = startRealm(["run", "root.cml", "--trace", file], { cwd });
      const calls = () => read(file).spans.filter(({ name }) => name === "Echo.EchoString");
      await expect.poll(calls, { timeout: 30_000 }).toHaveLength(2);
      run.child.kill(signal);
      await run.exited;
      expect(calls().map(({ isOpen }) => isOpen)).toEqual(Array(2).fill(signal === "SIGKILL"));
    },
  );

  test("a trace of many batches has every call", async () => {
    const client = `const echo = ctx.connect(Echo); for (let n = 0; n < 1000; n++) await echo.echoString({ value: "é" + n });`;
    const { spans, flows } = await traceOf(pair(ECHOING, client));
    expect(flows).toHaveLength(2000);
    expect(spans.at(-1)?.args.response).toEqual({ response: "é999" });
  });

  test("a file that cannot be opened is named before anything runs", async () => {
    const result = await realm(["run", "builtin:echo", "--trace", join(folderWith(), "no/such.json")]);
    expect(result).toMatchObject({
      code: 1,
      stdout: "",
      stderr: expect.stringMatching(/cannot write the trace.*ENOENT/),
    });
  });

  test("a full disk is reported at the end, and does not disturb the realm", async ({ skip }) => {
    skip(!existsSync("/dev/full"), "this system has no /dev/full");
    expect(await realm(["run", "builtin:echo", "--trace", "/dev/full"])).toMatchObject({
      code: 1,
      stdout: expect.stringContaining("Got response: hello"),
      stderr: expect.stringMatching(/^error: cannot write the trace.*ENOSPC/),
    });
  });
});
