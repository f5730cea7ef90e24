import { join } from "node:path";
import { pathToFileURL } from "node:url";
import type { Context, Program } from "realm-runner";
import { Resolver } from "realm-runner/fidl/fuchsia.component.resolution";
import { ComponentRunner } from "realm-runner/fidl/fuchsia.component.runner";
import { Echo, EchoService } from "realm-runner/fidl/fuchsia.examples";
import { expect, test } from "realm-runner/vitest";
import { child, ECHO, eager, messagesOf, program, projectOf, runs } from "../support/realm.ts";
import { serving } from "./support.ts";

const EAGER = { startup: "eager" } as const;
const echoing = serving((value) => value);

/** Resolves any URL to a program for the runner `run`, and logs each program that it is asked to start. */
function resolveAndRun(ctx: Context) {
  const bytes = Buffer.from('{ program: { runner: "run" } }');
  ctx.serve(Resolver, { resolve: () => ({ component: { decl: { bytes } } }) } as never, { name: "find" });
  ctx.serve(
    ComponentRunner,
    {
      start({ startInfo, controller }) {
        ctx.log.info(startInfo.resolvedUrl);
        ctx.onStop(() => controller.close());
      },
    },
    { name: "run" },
  );
}

const ENVIRONMENT = {
  name: "env",
  extends: "realm",
  runners: [{ runner: "run", from: "#host" }],
  resolvers: [{ resolver: "find", from: "#host", scheme: "mine" }],
} as const;

test("a mock provides the runner and resolver that an environment registers, and so a URL needs no file", async ({
  builder,
}) => {
  builder.addEnvironment(ENVIRONMENT).addLocalChild("host", resolveAndRun);
  builder.addChild("guest", "mine://guest", { ...EAGER, environment: "env" });
  const realm = await builder.build();
  await realm.idle();
  expect(messagesOf(realm)).toEqual(["mine://guest"]);
});

test("a mock with no manifest provides its parent's storage backing, registrations and dictionary members", async ({
  launch,
}) => {
  const root = {
    children: [child("host"), eager("app"), { name: "guest", url: "mine://guest", environment: "#env" }],
    environments: [ENVIRONMENT],
    capabilities: [
      { storage: "data", from: "#host", backing_dir: "disk", storage_id: "static_instance_id_or_moniker" },
    ],
    offer: [
      { storage: "data", from: "self", to: "#app" },
      { protocol: ECHO, from: "#host/outer/inner", to: "#app" },
    ],
  };
  const host: Program = (ctx) => {
    ctx.serveDirectory("disk");
    resolveAndRun(ctx);
    return echoing(ctx);
  };
  const app: Program = async (ctx) =>
    ctx.files.write("/data/said", (await ctx.connect(Echo).echoString({ value: "hi" })).response);
  const url = pathToFileURL(join(projectOf({ "root.cml": root }), "root.cml")).href;
  const realm = await launch(url, { mocks: { host, app } });
  await realm.start("guest");
  await realm.idle();
  expect(await (await realm.storage("app")).readText("said")).toBe("hi");
  expect(messagesOf(realm)).toEqual(["mine://guest"]);
});

test("children can be given different fixtures under one name", async ({ builder }) => {
  const reader: Program = async ({ files, log }) =>
    log.info(await files.readText("/etc/f"), await files.readText("/data/f"));
  for (const f of ["a", "b"]) {
    const fixture = { to: builder.addLocalChild(f, reader, EAGER), files: { f } };
    builder.readOnlyDirectory("etc", fixture).addStorage("data", fixture);
  }
  const realm = await builder.build();
  await realm.idle();
  expect(messagesOf(realm).toSorted()).toEqual(["a a", "b b"]);
});

test("a test reaches the services and directories that are routed to it, with the rights that they have", async ({
  builder,
}) => {
  const server = builder.addChild("server", "builtin:echo_server");
  builder.addRoute({ capabilities: [EchoService], from: server, to: "parent" });
  builder.readOnlyDirectory("etc", { to: "parent", files: { "net/hosts": "here" } });
  const realm = await builder.build({ leaks: "fail" });
  for (const service of [realm.connectService(EchoService), realm.connectService(EchoService, server)])
    expect(await service.reversedEcho().echoString({ value: "ab" })).toEqual({ response: "ba" });
  expect(await realm.directory(EchoService.name).list("/")).toMatchObject([{ name: "default" }]);
  expect(await realm.directory("etc").readText("net/hosts")).toBe("here");
  await expect(realm.directory("etc").write("new", "")).rejects.toThrow("ACCESS_DENIED");
  await expect(realm.directory("ect").list("/")).rejects.toThrow('does not expose "ect"');
});

test("routes that share a hop may differ in availability and in rights", async ({ builder }) => {
  const server = builder.addChildRealm("inner").addLocalChild("server", (ctx) => void ctx.serveDirectory("d"));
  const writer: Program = async ({ files, log }) =>
    log.info(
      await files.write("/d/f", "").then(
        () => "written",
        ({ message }) => message.split(":")[0],
      ),
    );
  for (const [name, rights, availability] of [
    ["a", "r*", "optional"],
    ["b", "rw*", "required"],
  ] as const) {
    const to = builder.addLocalChild(name, writer, EAGER);
    builder.addRoute({
      capabilities: [{ directory: "d", path: "/d", rights: [rights], availability }],
      from: server,
      to,
    });
  }
  const realm = await builder.build();
  await realm.idle();
  expect([messagesOf(realm, "a"), messagesOf(realm, "b")]).toEqual([["ACCESS_DENIED"], ["written"]]);
});

test("an edit can change a child's URL, and may return a part of the manifest", async ({ builder }) => {
  const swapped = builder.addChild("swapped", "builtin:echo_client");
  builder.addChild("dropped", "nowhere.cml");
  builder.editRealmDecl(({ children }) => (children as object[]).pop());
  builder.editRealmDecl(({ children }) => Object.assign(children?.[0] ?? {}, { url: "builtin:echo_server" }));
  const realm = await builder.build();
  expect(await realm.connect(Echo, swapped).echoString({ value: "a" })).toEqual({ response: "a" });
});

test("a route to or from a manifest that lacks its half builds, and its first use names the file and the fix", async ({
  builder,
}) => {
  const report = (call: string) => `await ${call}.catch(({ message }) => console.error(message));`;
  const folder = projectOf({
    "app.cml": runs("app.ts"),
    "app.ts": program(
      ['ctx.connect(Echo).echoString({ value: "" })', 'ctx.files.read("/etc/f")', 'ctx.files.read("/data/f")']
        .map(report)
        .join(""),
    ),
  });
  const app = builder.addChild("app", join(folder, "app.cml"), EAGER);
  builder
    .addRoute({ capabilities: [Echo], from: builder.addLocalChild("server", echoing), to: app })
    .addRoute({ capabilities: [Echo], from: app, to: "parent" })
    .readOnlyDirectory("config", { to: app })
    .addStorage("data", { to: app });
  const realm = await builder.build();
  await expect(realm).toExitWith(app, 0);
  expect(messagesOf(realm).slice(-3)).toEqual([
    expect.stringMatching(/app\.cml\) does not use protocol .*add to "use": \{ protocol/),
    expect.stringMatching(/add to "use" in \S*app\.cml: \{ directory: "config", path: "\/etc", rights: \[ "r\*" \] \}/),
    expect.stringMatching(/add to "use" in \S*app\.cml: \{ storage: "data", path: "\/data" \}/),
  ]);
  await expect(realm.connect(Echo).echoString({ value: "" })).rejects.toThrow(
    /app\.cml\) does not expose protocol.*fix: add to "expose"/s,
  );
});

test("two dictionaries of one name can be used at one path", async ({ builder }) => {
  const user = builder.addLocalChild(
    "user",
    async ({ files, log }) => log.info(...(await files.list("/all")).map(({ name }) => name)),
    EAGER,
  );
  for (const dictionary of ["outer", "inner", "plain"]) builder.addCapability({ dictionary });
  const server = builder.addLocalChild("server", echoing);
  builder
    .addRoute({ capabilities: ["a"], from: server, to: "self/plain" })
    .addRoute({ capabilities: ["b"], from: server, to: "self/inner" })
    .addRoute({ capabilities: [{ dictionary: "inner", as: "d" }], from: "self", to: "self/outer" })
    .addRoute({ capabilities: [{ dictionary: "outer" }, { dictionary: "plain", as: "d" }], from: "self", to: user })
    .editComponentDecl(user, (manifest) => {
      manifest.use = ["parent", "parent/outer"].map((from) => ({ dictionary: "d", from, path: "/all" }));
    });
  const realm = await builder.build({ features: ["use_dictionaries"] });
  await realm.idle();
  expect(messagesOf(realm)).toEqual(["a b"]);
});
