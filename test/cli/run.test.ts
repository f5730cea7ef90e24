import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { realm } from "../support/command.ts";
import { corpus, needsCorpus } from "../support/files.ts";
import { alone, child, ECHOING, eager, type Files, pair, projectOf, runs } from "../support/realm.ts";

const run = (files: Files, ...flags: string[]) => realm(["run", "root.cml", ...flags], { cwd: projectOf(files) });

const ECHO_LOG =
  "[echo_server][][I] Running echo server\n[echo_client][][I] Got event hi\n[echo_client][][I] Got response: hello\n";

test("the bundled echo realm prints the tutorial's lines from any folder", async () => {
  expect(await realm(["run", "builtin:echo"], { cwd: projectOf({}) })).toEqual({
    code: 0,
    stdout: ECHO_LOG,
    stderr: "",
  });
});

test("the echo realm prints the same with every program on a worker", async () => {
  expect(await realm(["run", "realms/echo.cml", "--isolate"])).toEqual({ code: 0, stdout: ECHO_LOG, stderr: "" });
});

test("the realm with the blocking client prints the tutorial's two lines", async () => {
  const stdout = "[echo_server][][I] Running echo server\n[echo_client][][I] Got response: hello\n";
  expect(await realm(["run", "realms/echo_sync.cml"])).toEqual({ code: 0, stdout, stderr: "" });
});

test.each(["await ctx.connect(Echo)", "ctx.connectSync(Echo)"])(
  "a worker that is stuck in %s says what it waits for",
  async (call) => {
    const files = pair(
      "ctx.serve(Echo, { echoString: () => new Promise(() => {}) });",
      `${call}.echoString({ value: "" });`,
    );
    const { code, stderr } = await run(files, "--isolate", "--virtual-time");
    expect([code, stderr]).toEqual([
      1,
      expect.stringContaining("client waits for the reply to fuchsia.examples/Echo.EchoString from server"),
    ]);
  },
);

test("without the offer the run exits 1, the server never starts, and the manifest is named", async () => {
  const { code, stdout } = await realm(["run", "realms/broken_route.cml"]);
  expect(code).toBe(1);
  expect(stdout).toMatch(/realms.broken_route\.cml.* does not offer/);
  expect(stdout).not.toContain("[echo_server]");
});

async function upstreamProject(serverUrl?: string) {
  const examples = join(corpus, "fuchsia/examples/fidl");
  const uses = 'import { component } from "realm-runner"; import { Echo } from "./gen/fuchsia.examples.ts";';
  const cwd = projectOf({
    "realm.config.json5": {
      includePaths: [join(corpus, "fuchsia/sdk/lib")],
      includeRoot: join(corpus, "fuchsia"),
      urls: {
        "#meta/echo_server.cm": serverUrl ?? join(examples, "rust_next/server/meta/server.cml"),
        "#meta/echo_client.cm": join(examples, "rust_next/client/meta/client.cml"),
      },
      programs: { "bin/fidl_echo_rust_server_next": "./server.ts", "bin/fidl_echo_rust_client_next": "./client.ts" },
    },
    "server.ts": `${uses} export default component((ctx) => { ${ECHOING} ctx.log.info("Running echo server"); });`,
    "client.ts": `${uses} export default component(async (ctx) => ctx.log.info("Got response:", (await ctx.connect(Echo).echoString({ value: "hello" })).response));`,
  });
  expect(
    (await realm(["fidl", "gen", join(examples, "fuchsia.examples/echo.test.fidl"), "-o", "gen"], { cwd })).code,
  ).toBe(0);
  const root = join(examples, "echo-realm/meta/echo_realm.cml");
  return { cwd, root, args: ["--project", "realm.config.json5", "--start", "echo_client"] };
}

test.for([
  ["stand-ins for both binaries", undefined],
  ["its own bindings talking to the bundled server", "builtin:echo_server"],
])("Fuchsia's own echo realm runs unmodified with %s", async ([, serverUrl], context) => {
  needsCorpus(context);
  const { cwd, root, args } = await upstreamProject(serverUrl);
  const stdout = "[echo_server][][I] Running echo server\n[echo_client][][I] Got response: hello\n";
  expect(await realm(["run", root, ...args], { cwd })).toEqual({ code: 0, stdout, stderr: "" });
});

test("Fuchsia's own echo realm fails by name once its Echo offer is removed", async (context) => {
  needsCorpus(context);
  const { cwd, root, args } = await upstreamProject();
  const broken = join(
    projectOf({ "cut.cml": readFileSync(root, "utf8").replace(/\{\s*protocol: "fuchsia.examples.Echo",[^}]*\},/, "") }),
    "cut.cml",
  );
  const { code, stdout } = await realm(["run", broken, ...args], { cwd });
  expect([code, stdout.includes("cut.cml"), stdout.includes("Running echo server")]).toEqual([1, true, false]);
});

test.each<[string, Files, RegExp]>([
  ["a missing manifest", {}, /^root\.cml:1:1: error .*does not exist/],
  ["a malformed manifest", { "root.cml": "{\n  children: [,]\n}" }, /^root\.cml:2:\d+: error/],
  [
    "a child's malformed manifest",
    { "root.cml": { children: [eager("a")] }, "a.cml": "{\n uze: [] }" },
    /^a\.cml:2:2: error .*\n(.*\n)*.*help: .*"use"/,
  ],
  [
    "an unknown URL",
    { "root.cml": { children: [eager("a")] } },
    /^root\.cml:5:\d+: error .*#meta\/a\.cm.*\n(.*\n)*.*help: .*urls/,
  ],
  [
    "a lazy child's unknown URL, when nothing else ran",
    { "root.cml": { children: [child("a")] } },
    /^root\.cml:5:\d+: error.*^note: a cannot start$/ms,
  ],
  [
    "a missing binary",
    { "root.cml": runs("none.ts") },
    /^root\.cml:4:\d+: error .*none\.ts does not exist\n(.*\n)*.*help: .*relative to the manifest/,
  ],
  [
    "a binary with no stand-in",
    { "root.cml": { program: { runner: "elf", binary: "bin/app" } } },
    /^root\.cml:4:\d+: error .*"bin\/app" has no stand-in(.*\n)*.*programs: \{ "bin\/app"/,
  ],
  ["a module that does not compile", alone("\nconst = 1;"), /^main\.ts:3:7: error .*Expected identifier(.*\n)*.*help:/],
  [
    "a misspelt import",
    alone("Ecko;", 'import { Ecko } from "realm-runner/fidl/fuchsia.examples";'),
    /^main\.ts:1:\d+: error .*"Ecko"/,
  ],
  [
    "a library that is not bundled",
    alone("X;", 'import { X } from "realm-runner/fidl/my.lib";'),
    /^main\.ts:1:\d+: error .*realm fidl gen/,
  ],
  [
    "a module with no component",
    { "root.cml": runs("main.ts"), "main.ts": "export const x = 1;" },
    /^main\.ts:1:1: error .*default export/,
  ],
  [
    "a provider's missing binary",
    {
      ...pair("", "await api.closed(ctx.connect(Echo)); await api.closed(ctx.connect(Echo));"),
      "realm.config.json5": { programs: { "/server": "gone.ts" } },
    },
    /^realm\.config\.json5:3:\d+: error .*gone\.ts/,
  ],
])("%s gets exit 1 and one message with its place", async (_, files, expected) => {
  const { code, stderr } = await run(files);
  expect(stderr).toMatch(expected);
  expect([code, stderr.match(/: error /g)?.length]).toEqual([1, 1]);
  expect(stderr).not.toMatch(/^\s+at /m);
});

test("a crash exits 1, after the rest of the realm has run on", async () => {
  const { code, stdout, stderr } = await run(
    pair(
      'ctx.serve(Echo, { async echoString() { throw new Error("boom"); } });',
      'await ctx.connect(Echo).echoString({ value: "" }).catch(() => console.log("survived"));',
    ),
  );
  expect(stdout).toMatch(
    /^\[server\]\[crash\]\[E\] Error: boom\n\s+at .*server\.ts:2:\d+\)\n\[client\]\[\]\[I\] survived\n$/,
  );
  expect([code, stderr]).toEqual([1, ""]);
});

test("a realm that is stuck exits 1 and says who waits for what", async () => {
  const { code, stderr } = await run(
    pair(
      "ctx.serve(Echo, { echoString: () => new Promise(() => {}) });",
      'await ctx.connect(Echo).echoString({ value: "" });',
    ),
  );
  expect(stderr).toContain("client waits for the reply to fuchsia.examples/Echo.EchoString from server");
  expect(code).toBe(1);
});

test.each([[[]], [["--isolate"]]])("a run with the flags %j waits for timers and for any host work", async (flags) => {
  const body =
    'await ctx.sleep(20_000_000n); await new Promise((done) => scrypt("a", "b", 8, done)); console.log("done");';
  expect(await run(alone(body, 'import { scrypt } from "node:crypto";'), ...flags)).toEqual({
    code: 0,
    stdout: "[.][][I] done\n",
    stderr: "",
  });
});

test("a run with --start ends when that component has, once its last message is delivered", async () => {
  const files = pair(
    "setInterval(() => {}, 5); ctx.serve(Echo, { sendString: ({ value }) => console.log(value) });",
    'ctx.connect(Echo).sendString({ value: "bye" });',
  );
  expect(await run(files, "--start", "client")).toEqual({ code: 0, stdout: "[server][][I] bye\n", stderr: "" });
});

test("an unknown --start moniker is refused before anything runs", async () => {
  expect(await run(pair("", 'console.log("ran");'), "--start", "clint")).toMatchObject({
    code: 1,
    stdout: "",
    stderr: expect.stringContaining('did you mean "client"?'),
  });
});

test("a realm of lazy children says how to start one", async () => {
  expect(await run({ ...pair("", ""), "root.cml": { children: [child("client")] } })).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("--start client"),
  });
});

test("--virtual-time skips a day's sleep, and --json gives one document", async () => {
  const { code, stdout } = await run(
    alone('await ctx.sleep(86_400_000_000_000n); console.log("up"); return 2;'),
    "--virtual-time",
    "--json",
  );
  const { ok, logs, faults } = JSON.parse(stdout);
  expect([code, ok, logs[0], faults]).toMatchObject([
    1,
    false,
    { message: "up", time: "86400000000000" },
    [{ moniker: ".", code: 2 }],
  ]);
});

test("a log message cannot forge a line or drive the terminal", async () => {
  const { stdout } = await run(alone(String.raw`console.log("a\n[other][][I] b\r\x1b[2J");`));
  expect(stdout).toBe("[.][][I] a\n    [other][][I] b\\x0d\\x1b[2J\n");
});

test("wrong usage exits 2", async () => {
  expect((await realm(["run"])).code).toBe(2);
  expect((await realm(["run", "builtin:echo", "--seed", "x"])).code).toBe(2);
});

test("a realm whose children are all lazy suggests starting one that serves no sibling", async () => {
  expect(await realm(["run", "builtin:echo_lazy"])).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("--start echo_client"),
  });
});
