// The examples of the docs' pages, as printed, with only the surroundings that each leaves out.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { transform } from "esbuild";
import { Echo } from "realm-runner/fidl/fuchsia.examples";
import { launch } from "realm-runner/testing";
import { expect } from "realm-runner/vitest";
import { describe, test } from "vitest";
import { openProject } from "../../runner/workspace/index.ts";
import { runFiles, testManifest } from "../suites/support.ts";
import { realm, startRealm } from "../support/command.ts";
import { folderWith } from "../support/files.ts";
import {
  alone,
  child,
  ECHO,
  ECHOING,
  eager,
  type Files,
  launchFiles,
  logOf,
  messagesOf,
  offerEcho,
  pair,
  program,
  projectOf,
  runs,
  servesEcho,
  usesEcho,
} from "../support/realm.ts";
import { example, patternOf, read, wordsOf } from "./pages.ts";

const IMPORT = /^import .*\n/gm;

/** A few lines as the body of a program. */
const programOf = (code: string, imports = "") =>
  program(code.replace(IMPORT, ""), imports + (code.match(IMPORT) ?? []).join(""));

/** A manifest with the section that an example gives in a comment. */
const manifestOf = (code: string, more = "") =>
  `{ program: { runner: "node", binary: "app.ts" }, ${/^\/\/ (\w+: \[.*)/m.exec(code)?.[1]}, ${more} }`;

/** Runs a few lines of a test, with these names in scope. */
const runWith = (names: object, code: string) =>
  new Function("names", `with (names) return (async () => { ${code.replace(IMPORT, "")} })();`)(names);

describe("in a program", () => {
  test("the greeter gets its response", async () => {
    const log = await logOf({
      "root.cml": {
        children: [eager("greeter"), child("server", { url: "builtin:echo_server" })],
        offer: [offerEcho("#server", "#greeter")],
      },
      "greeter.cml": example("components", "// greeter.cml"),
      "greeter.ts": example("components", "// greeter.ts"),
    });
    expect(log).toContain("Got response: hello");
  });

  test("a server that takes requests as a stream echoes", async () => {
    const app = programOf(example("components", "ctx.accept"), "const { requests } = api;");
    const launched = await launchFiles({ "root.cml": runs("app.ts", servesEcho), "app.ts": app });
    expect(await launched.connect(Echo).echoString({ value: "hi" })).toEqual({ response: "hi" });
  });

  test("the kernel's timer takes a second", async () => {
    const app = programOf(`${example("kernel", "createTimer")} ctx.log.info(ctx.zx.monotonic());`);
    expect(await logOf({ ...alone(""), "main.ts": app })).toEqual(["1000000000n"]);
  });

  test("the fake clock stops at the named deadline, and is advanced past it", async () => {
    const code = example("fake-clock", "addStopPoint");
    const sleep = /In the program: (.*)/.exec(code)?.[1];
    const [clock, control] = ["fuchsia.testing.FakeClock", "fuchsia.testing.FakeClockControl"];
    const realm = await launchFiles({
      "root.cml": {
        children: [child("clock", { url: "builtin:fake_clock" }), child("app")],
        offer: [{ protocol: clock, from: "#clock", to: "#app" }],
        expose: [{ protocol: control, from: "#clock" }],
      },
      "app.cml": example("fake-clock", "fake_time"),
      "app.ts": program(`const duration = 60_000_000_000n; ${sleep}; ctx.log.info("woke");`),
    });
    const names = { realm, ...(await import("realm-runner")), ...(await import("realm-runner/fidl/fuchsia.testing")) };
    await runWith(names, code);
    expect([(await realm.exited("app")).code, messagesOf(realm)]).toEqual([0, ["woke"]]);
  });

  test("the network client's broadcast reaches the other port", async () => {
    const code = example("network", "openSession");
    const device = "fuchsia.hardware.network.Device";
    const log = await logOf({
      "root.cml": {
        children: [
          child("driver", { url: "builtin:network_driver" }),
          child("device", { url: "builtin:network_device" }),
          eager("app"),
          eager("other"),
        ],
        offer: [
          { protocol: "fuchsia.hardware.network.driver.NetworkDeviceImpl", from: "#driver", to: "#device" },
          { protocol: device, from: "#device", to: ["#app", "#other"] },
        ],
      },
      "app.cml": manifestOf(code),
      "app.ts": code,
      "other.cml": runs("other.ts", { use: [{ protocol: device }] }),
      "other.ts": code
        .replace("port: 0", "port: 1")
        .replace("await session.send", "await ctx.sleep(1_000_000_000n); $&"),
    });
    expect(log).toContain("60 bytes");
  });

  test("a runner is asked to start the programs that name it", async () => {
    const code = example("realms", "ComponentRunner");
    const log = await logOf({
      "root.cml": {
        children: [child("app"), child("guest", { startup: "eager", environment: "#env" })],
        environments: [{ name: "env", extends: "realm", runners: [{ runner: "mine", from: "#app" }] }],
      },
      "app.cml": manifestOf(code, 'expose: [{ runner: "mine", from: "self" }]'),
      "app.ts": programOf(code.replace("/* … */", "ctx.log.info(startInfo.resolvedUrl);")),
      "guest.cml": { program: { runner: "mine" } },
    });
    expect(log).toEqual([expect.stringContaining("guest.cm")]);
  });

  test("the counter in storage counts its runs", async () => {
    const code = example("storage", "/data/runs");
    const launched = await launchFiles({
      "root.cml": { children: [child("app")], offer: [{ storage: "data", from: "parent", to: "#app" }] },
      "app.cml": manifestOf(code),
      "app.ts": `import { component } from "realm-runner";\n${code}`,
    });
    for (const _ of [1, 2]) await launched.start("app").then(() => launched.exited("app"));
    expect(messagesOf(launched)).toEqual(["run 1", "run 2"]);
  });

  test("the served directories hold what they were given", async () => {
    const names = ["config", "assets", "spool"];
    const reads = ["config/net/hosts", "config/motd", "assets/a.txt"].map(
      (path) => `ctx.log.info(await ctx.files.readText("/${path}"));`,
    );
    const log = await logOf({
      ...pair(example("storage", "ctx.serveDirectory"), reads.join("")),
      "root.cml": {
        children: [child("server"), eager("client")],
        offer: [{ directory: names, from: "#server", to: "#client" }],
      },
      "server.cml": runs("server.ts", {
        capabilities: names.map((directory) => ({ directory, path: `/${directory}`, rights: ["r*"] })),
        expose: [{ directory: names, from: "self" }],
      }),
      "client.cml": runs("client.ts", {
        use: names.map((directory) => ({ directory, path: `/${directory}`, rights: ["r*"] })),
      }),
      "data/a.txt": "packaged",
    });
    expect(log).toEqual(["127.0.0.1 localhost", "hello", "packaged"]);
  });

  test("a service's instance is served, found and withdrawn", async () => {
    const [serve, withdraw, ...rest] = example("storage", "ctx.serveService").split("\n");
    const service = "fuchsia.examples.EchoService";
    const server = `const regularEcho = {}, reversedEcho = {}; ${serve} await ctx.sleep(5n); ${withdraw}`;
    const log = await logOf({
      ...pair(server, rest.join("\n").replace("if (type", "ctx.log.info(names, type, name); $&")),
      "root.cml": {
        children: [child("server"), eager("client")],
        offer: [{ service, from: "#server", to: "#client" }],
      },
      "server.cml": runs("server.ts", { capabilities: [{ service }], expose: [{ service, from: "self" }] }),
      "client.cml": runs("client.ts", { use: [{ service }] }),
    });
    expect(log).toEqual(expect.arrayContaining(["[ 'loud' ] existing loud", "[ 'loud' ] removed loud"]));
  });

  test("a dictionary's key answers until it is removed", async () => {
    const handlers = "const handlers = { echoString() { queueMicrotask(remove); return { response: 'served' }; } };";
    const server =
      handlers + example("storage", "ctx.serveDictionary").replace("bundle.remove", "const remove = () => $&");
    const call =
      "ctx.log.info(await ctx.connect(Echo).echoString({ value: '' }).then((r) => r.response, (e) => api.statusName(e.status)));";
    const log = await logOf(
      {
        ...pair(server, call + call),
        "root.cml": {
          children: [child("server"), eager("client")],
          offer: [{ protocol: "key", from: "#server/bundle", to: "#client", as: ECHO }],
        },
        "server.cml": runs("server.ts", {
          capabilities: [{ dictionary: "bundle", path: "/bundle" }],
          expose: [{ dictionary: "bundle", from: "self" }],
        }),
      },
      { features: ["dynamic_dictionaries"] },
    );
    expect([log.at(0), log.at(-1)]).toEqual(["served", "NOT_FOUND"]);
  });

  test("a program that waits to be stopped then saves its state", async () => {
    const launched = await launchFiles({
      "root.cml": { children: [eager("app")], offer: [{ storage: "data", from: "parent", to: "#app" }] },
      "app.cml": runs("app.ts", { use: [{ storage: "data", path: "/data" }] }),
      "app.ts": `import { component } from "realm-runner";\n${example("components", "ctx.signal")}`,
    });
    await launched.idle();
    await launched.stop("app");
    expect(await (await launched.storage("app")).readText("state")).toBe("clean");
  });

  test("a persisted dictionary is read back", async () => {
    const app = programOf(`${example("fidl", "unpersist")} ctx.log.info(entries[0].value.str);`);
    expect(await logOf({ ...alone(""), "main.ts": app })).toEqual(["fast"]);
  });

  test("a stand-in runs on the built-in ELF runner", async () => {
    const log = await logOf({
      "root.cml": `{ program: { binary: "bin/app" }, ${example("realms", "fuchsia-builtin")} }`,
      "app.ts": program('ctx.log.info("ran");'),
      "realm.config.json5": { programs: { "bin/app": "./app.ts" } },
    });
    expect(log).toEqual(["ran"]);
  });

  test("a client of the debug agent gets the crasher's backtrace", async () => {
    const imports =
      'import { DebugAgent, FilterType, Launcher } from "realm-runner/fidl/fuchsia.debugger"; const { nextEvent } = api;';
    const protocol = "fuchsia.debugger.Launcher";
    const launched = await launchFiles({
      "root.cml": `{ ${example("debugging", "include:")} ${JSON.stringify({
        children: [eager("app"), child("crasher", { url: "builtin:crasher" })],
        offer: [{ protocol, from: "#debug_agent", to: "#app" }],
      }).slice(1)}`,
      "app.cml": runs("app.ts", { use: [{ protocol }] }),
      "app.ts": programOf(`${example("debugging", "attachTo")} ctx.log.info(backtrace);`, imports),
    });
    await launched.idle();
    await launched.start("crasher");
    await Promise.all([launched.exited("app"), launched.exited("crasher")]);
    expect(messagesOf(launched, "app").join()).toContain("{{{bt:0:");
  });
});

describe("in a test", () => {
  test("a test component's proxy gets its answer from a mock", async () => {
    const { outcomes } = await runFiles({
      "test.cml": testManifest({ include: ["sys/component/realm_builder.shard.cml"] }),
      "suite.ts": example("realm-builder", "new RealmBuilder"),
      "proxy.cml": runs("proxy.ts", { ...usesEcho, ...servesEcho, config: { retries: { type: "uint8" } } }),
      "proxy.ts": program("ctx.serve(Echo, { echoString: (request) => ctx.connect(Echo).echoString(request) });"),
    });
    expect(outcomes).toEqual({ "the proxy asks its server": "passed" });
  });

  test("the lifecycle events that are shown come", async () => {
    const names = ["worker", "a", "b", "server"];
    const realm = await launchFiles({
      "root.cml": runs("root.ts", {
        children: names.map((name) => child(name, { url: "#meta/app.cm" })),
        collections: [{ name: "pool", durability: "single_run" }],
        use: [{ protocol: "fuchsia.component.Realm", from: "framework" }],
      }),
      "root.ts": program(
        `const decl = { name: "x", url: "#meta/app.cm", startup: 0 };
        await ctx.connect(Realm).createChild({ collection: { name: "pool" }, decl, args: {} });
        await ctx.sleep(1n);`,
        'import { Realm } from "realm-runner/fidl/fuchsia.component";',
      ),
      "app.cml": runs("app.ts"),
      "app.ts": program(""),
    });
    await realm.idle();
    for (const name of names) await realm.start(name).then(() => realm.exited(name));
    await runWith({ realm, expect }, (await transform(example("testing", "nextEvents"), { loader: "ts" })).code);
  });

  test("a server's Inspect data is read from the test, and from inside the realm", async () => {
    const accessor = "fuchsia.diagnostics.ArchiveAccessor";
    const reader = example("diagnostics", "readInspect");
    const realm = await launchFiles({
      "root.cml": {
        children: [child("server"), child("app")],
        offer: [
          { dictionary: "diagnostics", from: "parent", to: "#server" },
          { protocol: accessor, from: "parent", to: "#app" },
        ],
      },
      "server.cml": runs("server.ts", { include: ["inspect/client.shard.cml"], ...servesEcho }),
      "server.ts": programOf(example("diagnostics", "setStartingUp")),
      "app.cml": manifestOf(reader),
      "app.ts": programOf(`${reader} ctx.log.info(payload.root.requests.count);`),
    });
    await runWith({ launch: async () => realm, Echo, expect }, example("diagnostics", "toHaveInspect"));
    await realm.start("app").then(() => realm.exited("app"));
    expect(messagesOf(realm, "app")).toEqual(["1"]);
  });
});

test("the config file's every key is taken", () => {
  const { settings } = openProject(folderWith({ "realm.config.json5": example("configuration", "includePaths") }));
  expect([[...settings.programs.keys()], settings.parent.length]).toEqual([["bin/echo_server_rust"], 1]);
});

test("the pages' other pieces of config are taken", () => {
  const settingsOf = (text: string) => openProject(folderWith({ "realm.config.json5": text, "config/a": "" })).settings;
  expect(settingsOf(`{ ${example("debugging", "config-data")} }`).parent).toHaveLength(1);
  expect(settingsOf(example("storage", "instanceIds").replace("…", "0".repeat(56))).instanceIds.size).toBe(1);
  expect(settingsOf(`{ ${example("realms", "securityPolicy")} }`).securityPolicy).toBeDefined();
  expect(() => settingsOf(example("configuration", "$schema"))).not.toThrow();
});

describe("at the command line", () => {
  /** The arguments of an example's first command, and the lines after it. */
  function commandIn(page: string, words: string) {
    const [line = "", ...shown] = example(page, words).split("\n");
    return { args: wordsOf(line.replace(/^(\$ )?realm | [|>].*/g, "")), shown: shown.join("\n") };
  }

  test("the audit prints what the page on routing shows", async () => {
    const [protocol, native] = ["acme.Echo", '{\n  program: { runner: "elf", binary: "app" },\n'];
    const cwd = projectOf({
      "root.cml": { children: [child("client"), child("server")] },
      "client.cml": `${native}\n  use: [\n    { protocol: "${protocol}" },\n  ],\n}`,
      "server.cml": `${native} capabilities: [{ protocol: "${protocol}" }], expose: [{ protocol: "${protocol}", from: "self" }] }`,
    });
    const { args, shown } = commandIn("routing", "realm routes");
    expect(await realm(args, { cwd })).toMatchObject({ code: 1, stdout: shown });
  });

  test.for([
    ["commands", "realm graph", "realm.html"],
    ["network", "realm run", wordsOf(example("network", "tcpdump")).at(-1) ?? ""],
  ] as const)("on the page on %s, `%s` writes %s", async ([page, words, file]) => {
    const cwd = folderWith();
    const { code } = await realm(commandIn(page, words).args, { cwd, env: { REALM_RUNTIME_DIR: folderWith() } });
    expect([code, existsSync(join(cwd, file))]).toEqual([0, true]);
  });

  const elf = (more: object) => ({ program: { runner: "elf", binary: "bin/app" }, ...more });

  test.for<[string, string, Files]>([
    [
      "realms",
      "realm launch",
      {
        ...pair(ECHOING, 'await ctx.connect(Echo).echoString({ value: "hi" });'),
        "meta/echo_realm.cml": read("realms/echo_lazy.cml"),
      },
    ],
    [
      "commands",
      "realm stub",
      {
        "meta/root.cml": elf({}),
        "meta/echo.cml": elf({ capabilities: [{ protocol: "a.Echo" }] }),
        "fidl/echo.fidl": "library a; @discoverable closed protocol Echo {};",
      },
    ],
    [
      "routing",
      "--with",
      {
        "src/sys/core/meta/core.cml": { expose: [{ protocol: ECHO, from: "#app" }] },
        "meta/app.core_shard.cml": { children: [child("app", { url: "builtin:echo_server" })] },
      },
    ],
  ])("on the page on %s, the commands with `%s` succeed", async ([page, words, files]) => {
    const options = { cwd: projectOf(files), env: { REALM_RUNTIME_DIR: folderWith() } };
    for (const line of example(page, words).trim().split("\n"))
      expect({ line, ...(await realm(wordsOf(line).slice(1), options)) }).toMatchObject({ code: 0 });
  });

  test("the audit for CI passes once its baseline has the fault", async () => {
    const cwd = projectOf({ "src/root.cml": read("realms/broken_route.cml") });
    const { args } = commandIn("routing", "--baseline");
    await realm([...args, "--update-baseline"], { cwd });
    expect(await realm(args, { cwd })).toMatchObject({ code: 0 });
  });

  test("a tree's workspace is described as shown", async () => {
    const root = folderWith({ ".gn": "", "sdk/lib/a": "", "sdk/fidl/a": "", "src/app/a": "" });
    const { stdout } = await realm(["workspace"], { cwd: join(root, "src/app"), env: { FUCHSIA_SDK: "" } });
    expect(stdout.replaceAll(root, "/home/me/fuchsia")).toBe(commandIn("workspaces", "realm workspace").shown);
  });

  test("the console stops at the breakpoint and the watchpoint that are shown", async () => {
    const options = { cwd: folderWith(), env: { REALM_RUNTIME_DIR: folderWith() } };
    await realm(["init"], options);
    const shown = example("debugging", "[zxdb] break");
    const script = [...shown.matchAll(/^\[zxdb\] (.*)/gm)].flatMap(([, command = ""]) => ["-e", command]);
    const { stdout } = await realm(["debug", "meta/realm.cml", ...script, "-e", "quit"], options);
    expect(stdout).toMatch(patternOf(shown.trim().replaceAll("\n", "…")));
  });

  test("a trace has the lines that are shown, but for their times", async () => {
    const untimed = (text: string) =>
      text
        .replace(/^[\d.]+ | \([\d.]+ ms\)/gm, "")
        .trim()
        .split("\n");
    const { stdout } = await realm(["run", "builtin:echo", "--trace", "-"], {
      env: { REALM_RUNTIME_DIR: folderWith() },
    });
    expect(untimed(stdout)).toEqual(expect.arrayContaining(untimed(example("commands", "connects to"))));
  });

  test("a backtrace is symbolized to the functions and lines that are shown", async () => {
    const { args, shown } = commandIn("debugging", "realm symbolize");
    const run = await realm(args, { env: { REALM_RUNTIME_DIR: folderWith() } });
    const { stdout } = await realm(["symbolize"], { input: run.stdout });
    expect(stdout).toMatch(patternOf(shown.replace(/(?<=thread )\d+|0x\w+/g, "…")));
  });

  test("a crash waits in limbo until it is released", async () => {
    const options = { env: { REALM_RUNTIME_DIR: folderWith() } };
    const [start = [], list = []] = example("debugging", "realm limbo list")
      .split("$ realm ")
      .slice(1)
      .map((step) => step.trim().split("\n"));
    const run = startRealm(wordsOf(start[0] ?? ""), options);
    for (const line of start.slice(1)) await run.shows(line);
    const { stdout } = await realm(wordsOf(list[0] ?? ""), options);
    expect(stdout).toMatch(patternOf(list.slice(1).join("…").replace(/\d+/g, "…")));
    await realm(["limbo", "release", /pid: (\d+)/.exec(stdout)?.[1] ?? ""], options);
    expect(await run.exited).toBe(1);
  });

  test("bindings are generated with an SDK's library, and imported as shown", async () => {
    const cwd = projectOf({
      "app.fidl": "library my.app; using my.lib; protocol Echo { EchoString(struct { value my.lib.Text; }); };",
      "sdk/fidl/my.lib/lib.fidl": "library my.lib; alias Text = string;",
      ...alone(
        "ctx.log.info(Object.keys(Generated.methods));",
        example("fidl", "./generated").replace("Echo,", "Echo as Generated,"),
      ),
    });
    await realm(
      commandIn("fidl", "realm fidl gen").args.map((word) => word.replace("~", cwd)),
      { cwd },
    );
    await using launched = await launch(join(cwd, "root.cml"));
    await launched.idle();
    expect(messagesOf(launched)).toEqual(["[ 'echoString' ]"]);
  });

  test("a value that does not fit is refused in the words that are shown", async () => {
    const cwd = folderWith({ "a.fidl": "library a; type Path = struct { points vector<struct { x int8; }>; };" });
    const input = JSON.stringify({ points: [{ x: 1 }, { x: 2 }, { x: 300 }] });
    const { stderr } = await realm(["fidl", "encode", "a.fidl", "--type", "a/Path"], { cwd, input });
    expect(stderr).toContain(example("fidl", "cannot encode"));
  });
});
