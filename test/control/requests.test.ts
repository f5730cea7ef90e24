import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { generateBindings } from "../../runner/fidl/codegen/index.ts";
import { MAX_LOG_RECORDS } from "../../runner/manager/diagnostics/logs.ts";
import { SourceFile } from "../../runner/source/index.ts";
import type { ParamsOf } from "../../runner/tools/control/index.ts";
import { child, ECHO, ECHOING, program, runs, servesEcho } from "../support/realm.ts";
import { served } from "./support.ts";

const REALM = {
  "root.cml": { children: [child("core"), child("broken")], collections: [{ name: "jobs", durability: "transient" }] },
  "core.cml": { children: [child("server")] },
  "server.cml": runs("server.ts", servesEcho),
  "broken.cml": runs("broken.ts"),
  "job.cml": runs("job.ts", { config: { size: { type: "uint64", mutability: ["parent"] } } }),
  "server.ts": program(`console.log("one", ...ctx.args); ${ECHOING}`),
  "broken.ts": "export default {{",
  "job.ts": program("console.log(String(ctx.config.size)); return 3;"),
};

const FIDL = `library my.app;
type Refusal = strict enum { ZERO = 1; };
@discoverable
closed protocol Adder {
    strict Double(struct { big_number uint64; }) -> (struct { total uint64; }) error Refusal;
    strict Ping() -> ();
};`;

type Served = Awaited<ReturnType<typeof served>>;

const messages = ({ realm }: Served) => realm.logs.records().map(({ message }) => message);

async function logOf({ ask }: Served, params: ParamsOf<"log">) {
  const lines: string[] = [];
  await ask("log", params, { onItem: ({ records }) => lines.push(...records.map(({ line }) => line)) });
  return lines;
}

test("start reaches under an unresolved parent, and returns once the program has run", async () => {
  const it = await served(REALM);
  expect(await it.ask("start", { query: "core/server" })).toEqual({ moniker: "core/server", wasRunning: false });
  expect(messages(it)).toEqual(["one"]);
  expect((await it.ask("start", { query: "server" })).wasRunning).toBe(true);
  expect((await it.ask("stop", { query: "server" })).wasRunning).toBe(true);
  expect((await it.ask("stop", { query: "server" })).wasRunning).toBe(false);
  await expect(it.ask("start", { query: "broken" })).rejects.toThrow(/broken\.ts:1:\d+: error/);
});

test("create makes a child without starting it, with exact config overrides, and destroy removes it", async () => {
  const it = await served(REALM);
  const create = (moniker: string, ...config: string[]) => it.ask("create", { moniker, url: "#meta/job.cm", config });
  await create("/jobs:a", "size=18446744073709551615");
  expect(messages(it)).toEqual([]);
  expect(await it.ask("start", { query: "jobs:a" })).toMatchObject({ exit: { code: 3 } });
  expect(messages(it)[0]).toBe("18446744073709551615");
  await expect(create("jobs:a")).rejects.toThrow("already has a child");
  await expect(create("job:b")).rejects.toThrow('did you mean "jobs"?');
  await expect(create("b")).rejects.toThrow("parent/collection:name");
  await expect(create("jobs:b", "size=big")).rejects.toThrow("is not JSON");
  await it.ask("destroy", { query: "jobs" });
  expect((await it.ask("list", {})).instances.map(({ moniker }) => moniker)).toEqual([".", "broken", "core"]);
  await expect(it.ask("destroy", { query: "core" })).rejects.toThrow("is a static child");
  await expect(it.ask("destroy", { query: "root.cml" })).rejects.toThrow("use realm destroy .");
});

test("reload unresolves a component and picks up edits, and a typo in its manifest leaves it running", async () => {
  const it = await served(REALM);
  const write = (file: string, text: string) => writeFileSync(join(it.folder, file), text);
  await it.ask("start", { query: "core/server" });
  const events: string[] = [];
  it.realm.events.subscribe(({ type, instance }) => events.push(`${type} ${instance.moniker}`));

  write("server.cml", "{ progam: {} }");
  await expect(it.ask("reload", { query: "server" })).rejects.toThrow("progam");
  expect(events).toEqual([]);

  write("server.cml", JSON.stringify({ program: { ...runs("server.ts").program, args: ["more"] } }));
  write("server.ts", program(`console.log("second", ...ctx.args); await new Promise(() => {});`));
  await it.ask("reload", { query: "server" });
  expect(messages(it)).toEqual(["one", "second more"]);
  expect(events.splice(0)).toEqual(
    ["stopped", "unresolved", "resolved", "started"].map((type) => `${type} core/server`),
  );

  await it.ask("create", { moniker: "jobs:a", url: "#meta/job.cm" });
  write("root.cml", JSON.stringify({ children: [child("core")] }));
  await it.ask("reload", { query: "." });
  expect(events).toEqual(expect.arrayContaining(["destroyed jobs:a", "unresolved core", "unresolved .", "started ."]));
  expect([(await it.ask("list", {})).instances.length, it.realm.resolver.instanceCount]).toEqual([2, 2]);
});

test("the log is filtered by moniker, severity and tag, and no record can forge another", async () => {
  const it = await served(REALM);
  it.realm.logs.write("core", { severity: "debug", tags: ["net"], message: "a" });
  it.realm.logs.write("jobs:gone", { severity: "error", tags: [], message: "b\n[core][][I] forged\u001b[2J\r" });
  const [a, b] = ["[core][net][D] a", "[jobs:gone][][E] b\n    [core][][I] forged\\x1b[2J\\x0d"];
  expect(await logOf(it, {})).toEqual([a, b]);
  expect(await logOf(it, { severity: "warn" })).toEqual([b]);
  expect(await logOf(it, { tags: ["net"] })).toEqual([a]);
  expect(await logOf(it, { monikers: ["gone"] })).toEqual([b]);
  expect(await logOf(it, { monikers: ["/core", "broken"] })).toEqual([a]);
  await expect(logOf(it, { monikers: ["cure"] })).rejects.toThrow('did you mean "core"?');
});

test("the log says how many records its buffer has dropped", async () => {
  const it = await served(REALM);
  for (let count = 0; count < MAX_LOG_RECORDS + 5; count++) it.realm.logs.note(".", "info", "filler");
  const items: unknown[] = [];
  await it.ask("log", { severity: "fatal" }, { onItem: (item) => items.push(item) });
  expect(items).toEqual([{ dropped: 5, records: [] }]);
});

test("call prints replies and errors of the user's own library, times out, and leaves no handle behind", async () => {
  const it = await served({
    "root.cml": runs("main.ts", {
      capabilities: [{ protocol: ["my.app.Adder", ECHO, `${ECHO}Launcher`] }],
      expose: [{ protocol: ["my.app.Adder", ECHO, `${ECHO}Launcher`], from: "self" }],
    }),
    "main.ts": program(
      `ctx.serve(Adder, { double: ({ bigNumber }) => (bigNumber ? { total: 2n * bigNumber } : api.fail(1)), ping() {} });
       ctx.serve(Echo, { echoString: () => new Promise(() => {}), sendString: ({ value }) => console.log(value) });
       ctx.serve(EchoLauncher, { getEcho() { const { client, server } = api.createEnds(ctx.zx, Echo); api.serve(Echo, server, {}); return { response: client }; } });`,
      'import { Adder } from "./my.app.ts";',
    ),
    "app.fidl": FIDL,
    "sdk/my.app/app.fidl": FIDL,
    "my.app.ts": (await generateBindings([new SourceFile("app.fidl", FIDL)])).modules.get("my.app") ?? "",
  });
  const call = (method: string, payload?: string, timeoutMs = 30_000) =>
    it.ask("call", { query: ".", method, payload, timeoutMs, fidl: [join(it.folder, "app.fidl")] });
  await it.realm.kernel.scheduler.idle();
  const handles = it.realm.kernel.handleCount;

  expect(await call("my.app.Adder.Double", '{"big_number":"4611686018427387905"}')).toEqual({
    reply: { total: "9223372036854775810" },
  });
  expect(await call("my.app/Adder.Double", '{"big_number":0}')).toEqual({ error: "ZERO" });
  const fromPath = { query: ".", method: "my.app.Adder.Ping", timeoutMs: 30_000, fidlPaths: [join(it.folder, "sdk")] };
  expect(await it.ask("call", fromPath)).toEqual({ reply: {} });
  expect(await call("my.app.Adder.Ping")).toEqual({ reply: {} });
  expect(await call(`${ECHO}Launcher.GetEcho`, '{"echo_prefix":""}')).toEqual({
    reply: { response: { $handle: "CHANNEL" } },
  });
  expect([await call(`${ECHO}.SendString`, '{"value":"sent"}'), messages(it)]).toEqual([{ reply: null }, ["sent"]]);
  await expect(call(`${ECHO}.EchoString`, '{"value":""}', 30)).rejects.toThrow("did not answer");
  await expect(call(`${ECHO}.EchoString`, `{"value":"${"x".repeat(33)}"}`)).rejects.toThrow(/cannot encode .*value/);
  await expect(call(`${ECHO}.EchoString`, "{value")).rejects.toThrow("is not JSON");
  await expect(call(`${ECHO}.EchoStrung`)).rejects.toThrow('did you mean "EchoString"?');
  await expect(call(`${ECHO}.OnString`)).rejects.toThrow("is an event");
  await expect(call("fidl.examples.routing.echo.Echo.EchoString")).rejects.toThrow("does not expose");
  await it.realm.kernel.scheduler.idle();
  expect(it.realm.kernel.handleCount).toBe(handles);
});

test("storage is listed, written, read and deleted for a component that is not running", async () => {
  const it = await served({
    "root.cml": { children: [child("notes")], offer: [{ storage: "data", from: "parent", to: "#notes" }] },
    "notes.cml": runs("notes.ts", { use: [{ storage: "data", path: "/data" }] }),
    "big.txt": "0123456789".repeat(200_000),
  });
  const at = (path: string) => ({ query: "notes", capability: "data", path });
  const names = async (path: string) => (await it.ask("storage-list", at(path))).entries.map(({ name }) => name);
  await it.ask("storage-make-directory", at("/a/b"));
  const hostFile = join(it.folder, "big.txt");
  expect(await it.ask("storage-write", { ...at("a"), hostFile })).toEqual({
    moniker: "notes",
    path: "a/big.txt",
    size: 2e6,
  });
  expect([await names("/"), await names("a")]).toEqual([["a"], ["b", "big.txt"]]);
  let read = "";
  await it.ask("storage-read", at("a/big.txt"), { onItem: (piece) => (read += atob(piece)) });
  expect(read === "0123456789".repeat(200_000)).toBe(true);

  await expect(it.ask("storage-read", at("gone"))).rejects.toThrow(/"data" of notes: NOT_FOUND.*gone/);
  await expect(it.ask("storage-delete", at("a"))).rejects.toThrow("NOT_EMPTY");
  await expect(names("../other")).rejects.toThrow('cannot hold ".."');
  await expect(it.ask("storage-write", { ...at("x"), hostFile: it.folder })).rejects.toThrow("not a regular file");
  await expect(it.ask("storage-list", { ...at(""), capability: "cache" })).rejects.toThrow('it uses "data"');
  await it.ask("storage-delete", at("a/b"));
  expect(await names("a")).toEqual(["big.txt"]);
  await it.ask("storage-delete-all", at(""));
  expect([await names(""), it.realm.root.child("notes")?.run]).toEqual([[], undefined]);
});

test("start waits for a program on a worker, and not for one that only sleeps", async () => {
  const it = await served({
    "root.cml": { children: [child("worker"), child("sleeper")] },
    "worker.cml": { program: { runner: "node_worker", binary: "worker.ts" } },
    "worker.ts": program('throw new Error("boom");'),
    "sleeper.cml": runs("sleeper.ts"),
    "sleeper.ts": program("await ctx.sleep(3_600_000_000_000n);"),
  });
  expect((await it.ask("start", { query: "worker" })).exit).toMatchObject({ cause: "crashed" });
  expect(await it.ask("start", { query: "sleeper" })).toEqual({ moniker: "sleeper", wasRunning: false });
});

test("start waits for a worker that computes for long while another component's timer is pending", async () => {
  const it = await served({
    "root.cml": { children: [child("worker"), child("sleeper")] },
    "worker.cml": { program: { runner: "node_worker", binary: "worker.ts" } },
    "worker.ts": program("Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 500); return 3;"),
    "sleeper.cml": runs("sleeper.ts"),
    "sleeper.ts": program("await ctx.sleep(3_600_000_000_000n);"),
  });
  await it.ask("start", { query: "sleeper" });
  expect((await it.ask("start", { query: "worker" })).exit).toMatchObject({ code: 3 });
});
