import { once } from "node:events";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { close, closed, createEnds, persist, Status, serve, unpersist } from "realm-runner";
import { readInspect } from "realm-runner/diagnostics";
import { Binder, Error as ComponentError, Realm, StorageAdmin } from "realm-runner/fidl/fuchsia.component";
import { $Component, $ConfigValuesData, StartupMode } from "realm-runner/fidl/fuchsia.component.decl";
import { Resolver } from "realm-runner/fidl/fuchsia.component.resolution";
import { ComponentRunner } from "realm-runner/fidl/fuchsia.component.runner";
import * as fidl from "realm-runner/fidl/fuchsia.component.test";
import { Echo } from "realm-runner/fidl/fuchsia.examples";
import { Directory } from "realm-runner/fidl/fuchsia.io";
import { RealmBuilder } from "realm-runner/realm-builder";
import { describe, expect, test } from "vitest";
import { toComponent } from "../../runner/manager/introspection/to-fidl.ts";
import { loadCompiled } from "../../runner/manager/tree/compiled-manifest.ts";
import { ManifestLoader } from "../../runner/manifest/index.ts";
import { packagePath } from "../../runner/source/index.ts";
import { ECHO, ECHOING, launchFiles, messagesOf, program, runs, servesEcho, usesEcho } from "../support/realm.ts";
import { runFiles, suiteOf, testManifest } from "./support.ts";

const include = ["sys/component/realm_builder.shard.cml"];
const FILES = {
  "root.cml": runs("unused.ts", { include, use: [{ protocol: "fuchsia.diagnostics.ArchiveAccessor" }] }),
  "server.cml": runs("server.ts", servesEcho),
  "server.ts": program(ECHOING),
  "pair.cml": {
    children: [
      { name: "server", url: "#meta/server.cm" },
      { name: "absent", url: "#meta/absent.cm" },
      { name: "fixed", url: "builtin:echo_server" },
    ],
    expose: [{ protocol: ECHO, from: "#server" }],
  },
  "configured.cml": runs("configured.ts", {
    include: ["inspect/client.shard.cml"],
    config: { greeting: { type: "string", max_size: 8, mutability: ["parent"] }, count: { type: "uint8" } },
  }),
  "configured.ts": program(`ctx.inspect.set("config", ctx.config); ctx.inspect.serveUntilStopped();`),
  "realm.config.json5": { config: { "#meta/configured.cm": { greeting: "packaged", count: 1 } } },
};

/** Runs `body` as the program of a component that includes the shard. Gives what it returns, and the log. */
async function inRealm(body, files = {}) {
  let finish = (_) => {};
  const outcome = new Promise((resolve) => {
    finish = resolve;
  });
  const run = async (ctx) => {
    const result = body(ctx);
    await result.catch(() => {});
    finish(result);
  };
  const realm = await launchFiles({ ...FILES, ...files }, { preset: "hermetic-test", mocks: { ".": run } });
  const [value] = await Promise.all([outcome, realm.idle()]);
  return { value, realm, log: messagesOf(realm).join("\n") };
}

const echo = async (realm, options?) => (await realm.connect(Echo, options).echoString({ value: "hi" })).response;
const shouts = (ctx) => ctx.serve(Echo, { echoString: ({ value }) => ({ response: value.toUpperCase() }) });
const toParent = (builder, from) => builder.addRoute({ capabilities: [Echo], from, to: "parent" });
const configOf = async (ctx, realm, child) => (await readInspect(ctx, realm.selector(child)))[0].payload.root.config;

/** A mock that runs `body` as the realm starts. Gives what that returns. */
function probe(builder, body) {
  let child = {};
  const result = new Promise((resolve) => {
    child = builder.addLocalChild("probe", async (ctx) => void resolve(await body(ctx)), { startup: "eager" });
  });
  return { child, result };
}

/** The protocols themselves, as one of Fuchsia's client libraries uses them. */
async function begin(ctx) {
  const [exposed, realm, builder] = [Directory, fidl.Realm, fidl.Builder].map((each) => ctx.endpoints(each));
  const child = { name: "realm_builder_server", collection: null };
  await ctx.connect(Realm).openExposedDir({ child, exposedDir: exposed.server });
  await ctx.connectIn(fidl.RealmBuilderFactory, exposed.proxy).create({
    pkgDirHandle: createEnds(ctx.zx, Directory).client,
    realmServerEnd: realm.server,
    builderServerEnd: builder.server,
  });
  const runner = createEnds(ctx.zx, ComponentRunner);
  const build = async () => (await builder.proxy.build({ runner: runner.client })).rootComponentUrl;
  return { realm: realm.proxy, build, runner: runner.server, resolver: ctx.connectIn(Resolver, exposed.proxy) };
}

async function create(ctx, url) {
  const realm = ctx.connect(Realm);
  const decl = { name: "a", url, startup: StartupMode.LAZY };
  await realm.createChild({ collection: { name: "realm_builder" }, decl, args: {} });
  const { proxy, server } = ctx.endpoints(Directory);
  await realm.openExposedDir({ child: { name: "a", collection: "realm_builder" }, exposedDir: server });
  return ctx.connectIn(Binder, proxy);
}

describe("a realm that is built inside a component", () => {
  test("routes between packaged, absolute, declared and local children, and through a sub-realm", async () => {
    const { value } = await inRealm(async (ctx) => {
      const builder = new RealmBuilder(ctx);
      const inner = builder.addChildRealm("inner");
      toParent(inner, inner.addLocalChild("parent", shouts));
      const declared = { exposes: [], children: [{ name: "s", url: "#meta/server.cm", startup: StartupMode.LAZY }] };
      toParent(builder.addChildRealm("unused", { from: "#meta/pair.cm" }), "server");
      builder.addChild("declared", declared);
      builder.editComponentDecl("declared", ({ exposes }) => {
        const source = { child: { name: "s", collection: null } };
        exposes.push({ protocol: { source, sourceName: ECHO, target: { parent: {} }, targetName: ECHO } });
      });
      const sources = [builder.addChild("packaged", "#meta/pair.cm"), builder.addChild("far", "builtin:echo_server")];
      const names = [...sources, inner, { name: "declared", moniker: "declared" }].map((from) => {
        builder.addRoute({ capabilities: [{ protocol: Echo, as: from.name }], from, to: "parent" });
        return from.name;
      });
      const realm = await builder.build();
      return Promise.all(names.map((name) => echo(realm, { name })));
    });
    expect(value).toEqual(["hi", "hi", "HI", "hi"]);
  });

  test("can start from a manifest, whose children with a fragment can be edited", async () => {
    const { value } = await inRealm(
      async (ctx) => {
        const builder = new RealmBuilder(ctx, { from: "#meta/pair.cm" });
        const seen = [];
        builder.editRealmDecl(({ children }) => void seen.push(...children.map(({ name }) => name)));
        builder.editComponentDecl("server", ({ program }) => {
          program.info.entries = [{ key: "binary", value: { str: "shouts.ts" } }];
        });
        return [await echo(await builder.build()), seen];
      },
      { "shouts.ts": program(`ctx.serve(Echo, { echoString: () => ({ response: "HI" }) });`) },
    );
    expect(value).toEqual(["HI", ["fixed"]]);
  });

  test("gives a child its packaged config, the values that are set, and its parent's overrides", async () => {
    const { value } = await inRealm(async (ctx) => {
      const builder = new RealmBuilder(ctx);
      const add = (name, options?) => builder.addChild(name, "#meta/configured.cm", { startup: "eager", ...options });
      const children = [
        add("a"),
        add("b", { config: { count: 2 } }),
        add("c", { configOverrides: { greeting: "over" } }),
      ];
      builder.initMutableConfigToEmpty(add("d")).setConfigValue("d", "greeting", "set").setConfigValue("d", "count", 4);
      const realm = await builder.build();
      return Promise.all([...children, "d"].map((child) => configOf(ctx, realm, child)));
    });
    expect(value).toEqual([
      { greeting: "packaged", count: 1 },
      { greeting: "packaged", count: 2 },
      { greeting: "over", count: 1 },
      { greeting: "set", count: 4 },
    ]);
  });

  test("does not resolve a child whose emptied config lacks a field", async () => {
    const { log } = await inRealm(async (ctx) => {
      const builder = new RealmBuilder(ctx);
      builder.initMutableConfigToEmpty(builder.addChild("a", "#meta/configured.cm", { startup: "eager" }));
      await builder
        .setConfigValue("a", "count", 1)
        .build()
        .catch(() => {});
    });
    expect(log).toContain('the config of "a" was made empty, and its field "greeting" was not set');
  });

  test("gives a mock files, storage, config and what is in a dictionary", async () => {
    const { value } = await inRealm(async (ctx) => {
      const builder = new RealmBuilder(ctx);
      const { child: to, result } = probe(builder, async (mock) => {
        await mock.files.write("/data/x", "kept");
        const denied = await mock.files.write("/given/y", "").catch(({ status }) => status);
        const texts = await Promise.all(["/given/a/b", "/data/x"].map((path) => mock.files.readText(path)));
        return [...texts, denied, mock.config, await echo(mock), mock.moniker];
      });
      builder.readOnlyDirectory("given", { to, files: { a: { b: "text" } } }).addStorage("data", { to });
      builder.addCapability({ dictionary: "bag" });
      builder.addCapability({ config: "n", type: "vector", element: { type: "uint8" }, max_count: 2, value: [7] });
      builder.addRoute({ capabilities: [Echo], from: builder.addLocalChild("server", shouts), to: "self/bag" });
      builder.addRoute({ capabilities: [Echo], from: "self", fromDictionary: "bag", to });
      builder.addRoute({ capabilities: [{ config: "n" }], from: "self", to });
      builder.editComponentDecl(to, ({ uses }) => {
        const nestedType = { layout: 2, parameters: [], constraints: [] };
        const type = { layout: 11, parameters: [{ nestedType }], constraints: [{ maxSize: 3 }] };
        uses.push({ config: { source: { parent: {} }, sourceName: "n", targetName: "key", type } });
      });
      await builder.build({ name: "named" });
      return result;
    });
    expect(value).toEqual(["text", "kept", Status.ACCESS_DENIED, { key: [7] }, "HI", "realm_builder:named/probe"]);
  });

  test("resolves a child of its collection in the test's package, in an environment that was added", async () => {
    const { value } = await inRealm(
      async (ctx) => {
        const builder = new RealmBuilder(ctx);
        builder.addEnvironment({ name: "env", extends: "realm" });
        builder.addCollection({ name: "pool", durability: "transient", environment: "#env" });
        builder.addRoute({ capabilities: [Echo], from: builder.addLocalChild("server", shouts), to: "pool" });
        const realm = await builder.addRoute({ capabilities: [Realm], from: "framework", to: "parent" }).build();
        const decl = { name: "a", url: "#meta/relay.cm", startup: StartupMode.LAZY };
        await realm.connect(Realm).createChild({ collection: { name: "pool" }, decl, args: {} });
        const { proxy, server } = ctx.endpoints(Directory);
        await realm.connect(Realm).openExposedDir({ child: { name: "a", collection: "pool" }, exposedDir: server });
        return (await ctx.connectIn(Echo, proxy).echoString({ value: "hi" })).response;
      },
      {
        "relay.cml": runs("relay.ts", { ...servesEcho, ...usesEcho }),
        "relay.ts": program("ctx.serve(Echo, { echoString: (request) => ctx.connect(Echo).echoString(request) });"),
      },
    );
    expect(value).toBe("HI");
  });

  test("stops its mocks when it is destroyed, and reports the code of one that exits", async () => {
    const { value, realm } = await inRealm(async (ctx) => {
      const builder = new RealmBuilder(ctx);
      const stops = [];
      builder.addLocalChild("exits", () => 3, { startup: "eager" });
      const server = builder.addLocalChild("server", (mock) => {
        mock.onStop(() => stops.push(mock.signal.aborted));
        shouts(mock);
      });
      const built = await toParent(builder, server).build({ name: "a" });
      const proxy = built.connect(Echo);
      await proxy.echoString({ value: "" });
      await built.destroy();
      return [stops, (await closed(proxy)).message];
    });
    expect(value).toEqual([[true], expect.stringContaining("realm_builder:a/server has stopped")]);
    expect(await realm.nextEvent({ type: "stopped", moniker: "realm_builder:a/exits" })).toMatchObject({ exitCode: 3 });
  });

  test("ends a mock that does not listen for a stop with INSTANCE_DIED, which is no crash", async () => {
    const { realm } = await inRealm(async (ctx) => {
      const builder = new RealmBuilder(ctx);
      builder.addLocalChild("deaf", () => new Promise(() => {}), { startup: "eager" });
      builder.addLocalChild("listens", (mock) => once(mock.signal, "abort"), { startup: "eager" });
      const built = await builder.build({ name: "a" });
      await ctx.sleep(1n);
      await built.destroy();
    });
    const stopOf = (name) => realm.nextEvent({ type: "stopped", moniker: `realm_builder:a/${name}` });
    expect(await stopOf("deaf")).toMatchObject({ status: ComponentError.INSTANCE_DIED });
    expect(await stopOf("listens")).toMatchObject({ status: Status.OK });
    expect(realm.logs().filter(({ severity }) => severity === "error")).toEqual([]);
  });

  test("lets a mock exit, or answer or wait on after it is stopped, with no harm to the test", async () => {
    const { value } = await inRealm(async (ctx) => {
      const builder = new RealmBuilder(ctx);
      builder.addLocalChild("exits", (mock) => mock.exit(0), { startup: "eager" });
      builder.addLocalChild("waits", (mock) => setTimeout(1000, 0, { signal: mock.signal }), { startup: "eager" });
      const late = (mock) => mock.serve(Echo, { echoString: () => mock.sleep(5n).then(() => ({ response: "" })) });
      const realm = await toParent(builder, builder.addLocalChild("late", late)).build();
      const answer = echo(realm).catch(({ status }) => status);
      await ctx.sleep(1n);
      await realm.destroy();
      await ctx.sleep(10n);
      return answer;
    });
    expect(value).toBe(Status.PEER_CLOSED);
  });

  test("finds its children, and their config, in the test's package and its subpackages", async () => {
    const files = {
      ".gn": "",
      "realm.config.json5": {},
      "BUILD.gn": `
        rustc_test("bin") { deps = ["//src/lib/fuchsia-component-test"] }
        fuchsia_component("root") { manifest = "root.cml" deps = [":bin"] }
        fuchsia_component("renamed") { manifest = "configured.cml" }
        fuchsia_component("inner") { manifest = "server.cml" }
        fuchsia_structured_config_values("ours") { cm_label = ":renamed" values = { greeting = "ours" count = 5 } }
        fuchsia_structured_config_values("other") { cm_label = ":renamed" values = { greeting = "other" count = 6 } }
        fuchsia_package("test") { deps = [":root", ":renamed", ":ours"] subpackages = [":sub"] }
        fuchsia_package("sub") { deps = [":inner", ":renamed", ":other"] }`,
    };
    const { value } = await inRealm(async (ctx) => {
      const builder = new RealmBuilder(ctx);
      const urls = ["#meta/renamed.cm", "sub#meta/renamed.cm"];
      const children = urls.map((url, index) => builder.addChild(`c${index}`, url, { startup: "eager" }));
      const realm = await builder.build();
      const outside = new RealmBuilder(ctx, { from: "#meta/inner.cm" }).build().catch(({ code }) => code);
      return Promise.all([...children.map((child) => configOf(ctx, realm, child)), outside]);
    }, files);
    expect(value).toEqual([{ greeting: "ours", count: 5 }, { greeting: "other", count: 6 }, "DECL_NOT_FOUND"]);
  });

  test("shows a broken route at the line of the child's own manifest", async () => {
    const { realm } = await inRealm(
      async (ctx) => {
        const builder = new RealmBuilder(ctx);
        builder.addChild("a", "#meta/lost.cm", { startup: "eager" });
        await builder.build().catch(() => {});
      },
      { "lost.cml": '{\n\n  program: { runner: "nowhere" },\n}' },
    );
    expect(realm.report()).toContain("lost.cml:3:");
  });

  test("refuses each mistake with Fuchsia's error, and says why", async () => {
    const route = (more) => (builder) => builder.addRoute({ capabilities: [Echo], from: "a", to: "mock", ...more });
    const mistakes = [
      ["CHILD_ALREADY_EXISTS", 'already has a child "a"', (builder) => builder.addChild("a", "builtin:echo")],
      ["DECL_NOT_FOUND", '"#meta/absent.cm"', (builder) => builder.addChild("b", "#meta/absent.cm")],
      ["URL_IS_NOT_RELATIVE", "just a fragment", (builder) => builder.addChildRealm("b", { from: "builtin:echo" })],
      ["INVALID_COMPONENT_DECL", "not a valid child's name", (builder) => builder.addChildRealm("a b")],
      ["INVALID_COMPONENT_DECL", "no environment", (builder) => builder.addChildRealm("b", { environment: "none" })],
      ["INVALID_COMPONENT_DECL", '"url"', (builder) => builder.addChild("b", { children: [{ name: "c" }] })],
      ["NO_SUCH_CHILD", 'did you mean "mock"', (builder) => builder.editComponentDecl("mok", () => {})],
      ["CHILD_DECL_NOT_VISIBLE", '"far"', (builder) => builder.editComponentDecl("far", () => {})],
      ["IMMUTABLE_PROGRAM", '"mock"', (builder) => builder.editComponentDecl("mock", (decl) => delete decl.program)],
      ["NO_SUCH_SOURCE", 'no child "x"', route({ from: "x" })],
      ["NO_SUCH_TARGET", 'no child "y"', route({ to: "y" })],
      ["NO_SUCH_TARGET", 'no dictionary "z"', route({ to: "self/z" })],
      ["SOURCE_AND_TARGET_MATCH", "#a to itself", route({ to: "a" })],
      ["CAPABILITIES_EMPTY", "at least one", route({ capabilities: [] })],
      ["CAPABILITY_INVALID", "needs rights", route({ capabilities: [{ directory: "d", path: "/d" }] })],
      ["CAPABILITY_INVALID", "to a parent", route({ capabilities: [{ storage: "s" }], to: "parent" })],
      ["CAPABILITY_INVALID", "editComponentDecl", route({ capabilities: [{ config: "c", key: "k" }] })],
      ["NO_CONFIG_SCHEMA", "has no config", (builder) => builder.setConfigValue("mock", "count", 1)],
      ["NO_SUCH_CONFIG_FIELD", 'did you mean "count"', (builder) => builder.setConfigValue("a", "cont", 1)],
      ["CONFIG_VALUE_INVALID", "max_size is 8", (builder) => builder.setConfigValue("a", "greeting", "far too long")],
    ];
    const { value, log } = await inRealm(async (ctx) => {
      const errors = [];
      for (const [, , make] of mistakes) {
        const builder = new RealmBuilder(ctx);
        builder.addChild("a", "#meta/configured.cm");
        builder.addChild("far", "builtin:echo_server");
        builder.addLocalChild("mock", () => {});
        make(builder);
        errors.push(await builder.build().catch((error) => error));
      }
      return errors;
    });
    expect(value.map(({ code }) => code)).toEqual(mistakes.map(([code]) => code));
    for (const [, reason] of mistakes) expect(log + value).toContain(reason);
  });

  test("refuses a misspelt option or word", async () => {
    const route = (capability) => ({ capabilities: [capability], from: "parent", to: "self" });
    const { value } = await inRealm((ctx) => {
      const mistakes = [
        (builder) => builder.addChildRealm("a", { confg: {} }),
        (builder) => builder.addChildRealm("a", { startup: "egaer" }),
        (builder) => builder.addRoute({ capabilities: [Echo], from: "parent" }),
        (builder) => builder.addRoute(route({ directory: "d", rights: ["read"] })),
      ];
      const attempt = async (make) => {
        const builder = new RealmBuilder(ctx);
        make(builder);
        await builder.build();
      };
      return Promise.all(mistakes.map((make) => attempt(make).catch(({ message }) => message)));
    });
    expect(value).toEqual([
      expect.stringContaining('did you mean "config"'),
      '"egaer" is none of lazy, eager',
      "undefined is not a child, or the name of one",
      '"read" is not a right, such as "r*"',
    ]);
  });

  test("names the child that has what a missing route should carry", async () => {
    const { value } = await inRealm(async (ctx) => {
      const builder = new RealmBuilder(ctx);
      builder.addChild("provider", "#meta/server.cm");
      return echo(await builder.build()).catch(({ message }) => message);
    });
    expect(value).toContain('from: "#provider"');
  });

  test("names the shard if the manifest lacks it", async () => {
    const body = (ctx) => new RealmBuilder(ctx).build();
    await expect(inRealm(body, { "root.cml": runs("unused.ts") })).rejects.toThrow(include[0]);
  });
});

describe("the server", () => {
  const { RealmBuilderError: Code } = fidl;
  const codeOf = (call) => call.catch(({ error }) => error);

  test("holds a client to the order of its calls and to exact types, and names what is not simulated", async () => {
    const { value, log } = await inRealm(async (ctx) => {
      const { realm, build } = await begin(ctx);
      await realm.addChild({ name: "a", url: "#meta/configured.cm", options: {} });
      const set = () =>
        codeOf(realm.setConfigValue({ name: "a", key: "count", value: { value: { single: { int8: 1 } } } }));
      const early = await set();
      await realm.initMutableConfigFromPackage({ name: "a" });
      const nested = await codeOf(realm.useNestedComponentManager({ componentManagerRelativeUrl: "#meta/manager.cm" }));
      return [early, await set(), nested, await build(), await codeOf(realm.getRealmDecl())];
    });
    expect(value).toEqual([
      Code.CONFIG_OVERRIDE_UNSUPPORTED,
      Code.CONFIG_VALUE_INVALID,
      Code.DECL_READ_ERROR,
      "realm-builder://1/root",
      Code.BUILD_ALREADY_CALLED,
    ]);
    expect(log).toMatch(/UseNestedComponentManager failed: .*realm-runner does not simulate/);
  });

  test("resolves a URL to a compiled manifest and its values, until the client's runner closes", async () => {
    const { value } = await inRealm(async (ctx) => {
      const { realm, build, runner, resolver } = await begin(ctx);
      await realm.addChild({ name: "a", url: "#meta/configured.cm", options: {} });
      const resolve = async (componentUrl) => (await resolver.resolve({ componentUrl })).component;
      const read = (type, { buffer }) => unpersist(type, buffer.vmo.read(0, Number(buffer.size)));
      const [{ url }] = read($Component, (await resolve(await build())).decl).children;
      const { values } = read($ConfigValuesData, (await resolve(url)).configValues);
      runner.close();
      await ctx.sleep(1n);
      return [values.map(({ value }) => value.single), await resolve(url).catch(({ message }) => message)];
    });
    expect(value).toEqual([[{ uint8: 1 }, { string: "packaged" }], expect.stringContaining("MANIFEST_NOT_FOUND")]);
  });

  test("starts a local child by its name in the client's runner, and connects the admin of added storage", async () => {
    const { value } = await inRealm(async (ctx) => {
      const { realm, build, runner } = await begin(ctx);
      const admin = ctx.endpoints(StorageAdmin);
      await realm.addLocalChild({ name: "mock", options: { startup: StartupMode.EAGER } });
      await realm.addStorage({
        name: "s",
        to: [{ child: { name: "mock", collection: null } }],
        storageAdmin: admin.server,
      });
      const binder = await create(ctx, await build());
      const { startInfo, controller } = await new Promise((start) => serve(ComponentRunner, runner, { start }));
      const { usedSize } = await admin.proxy.getStatus();
      controller.close();
      close(binder);
      return [startInfo.program.entries, startInfo.ns.map(({ path }) => path).sort(), usedSize];
    });
    expect(value).toEqual([[{ key: "LOCAL_COMPONENT_NAME", value: { str: "mock" } }], ["/pkg", "/s"], 0n]);
  });

  test("gives way to a stand-in for its binary", async () => {
    const programs = { "bin/realm_builder_server": "./own.ts" };
    const files = { "own.ts": program('console.log("my own");'), "realm.config.json5": { programs } };
    const { log } = await inRealm((ctx) => new RealmBuilder(ctx).build().catch(() => {}), files);
    expect(log).toContain("my own");
  });
});

describe("in a suite", () => {
  const preamble = `import { RealmBuilder } from "realm-runner/realm-builder";
    const call = async (ctx, echoString, name) => {
      const builder = new RealmBuilder(ctx);
      const from = builder.addLocalChild("mock", (mock) => mock.serve(Echo, { echoString }));
      const realm = await builder.addRoute({ capabilities: [Echo], from, to: "parent" }).build({ name });
      await realm.connect(Echo).echoString({ value: "" });
    };
    const answers = () => ({ response: "" });`;
  const run = (cases, runner = "node") =>
    runFiles({ "test.cml": testManifest({ include }, runner), "suite.ts": suiteOf(cases, preamble) });

  test("a case's realm ends with it, and its mock can fail it", async () => {
    const result = await run(`first: (ctx) => call(ctx, answers, "same"), second: (ctx) => call(ctx, answers, "same"),
      fails: (ctx) => call(ctx, () => assert.fail("in the mock")),
      skips: async (ctx) => { await call(ctx, answers); ctx.skip(); }`);
    expect(result).toMatchObject({
      errors: [],
      outcomes: { first: "passed", second: "passed", fails: "failed", skips: "skipped" },
    });
    expect(result.cases[2].stderr).toContain("in the mock");
  });

  test("a case on a worker can build one too", async () => {
    expect(await run("only: (ctx) => call(ctx, answers)", "node_worker")).toMatchObject({ ok: true });
  });
});

test("every bundled manifest is the same once it is compiled and read back", () => {
  const loader = new ManifestLoader({ warnsOfFeatures: true });
  const files = ["manifests", "manifests/prebuilt", "realms"].flatMap((folder) =>
    readdirSync(packagePath(folder)).flatMap((name) => (name.endsWith(".cml") ? join(packagePath(folder), name) : [])),
  );
  expect(files.length).toBeGreaterThan(20);
  for (const file of files) {
    const compiled = persist($Component, toComponent(loader.load(file).decl));
    expect(persist($Component, toComponent(loadCompiled(unpersist($Component, compiled), file)))).toEqual(compiled);
  }
});
