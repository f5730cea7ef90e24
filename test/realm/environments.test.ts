import { ReturnCode } from "realm-runner";
import { Echo } from "realm-runner/fidl/fuchsia.examples";
import { describe, expect, test } from "vitest";
import {
  child,
  ECHO,
  ECHOING,
  launchFiles,
  messagesOf,
  offerEcho,
  program,
  runs,
  servesEcho,
  usesEcho,
} from "../support/realm.ts";

const IMPORTS = `import { ComponentController, ComponentRunner } from "realm-runner/fidl/fuchsia.component.runner";
  import { Resolver, ResolverError } from "realm-runner/fidl/fuchsia.component.resolution";
  import { Directory, Flags } from "realm-runner/fidl/fuchsia.io";`;

/** A realm whose `guest` is run by a component. `start` is the body of its Start handler. */
function withRunner(start: string, guest: object = {}, settings: object = {}) {
  return launchFiles({
    "root.cml": {
      children: [child("runner"), child("server"), child("guest", { environment: "#env" })],
      environments: [{ name: "env", extends: "realm", runners: [{ runner: "mine", from: "#runner", as: "custom" }] }],
      offer: [offerEcho("#server", "#guest")],
    },
    "runner.cml": runs("runner.ts", {
      capabilities: [{ runner: "mine", path: "/svc/run" }],
      expose: [{ runner: "mine", from: "self" }],
    }),
    "runner.ts": program(
      `ctx.serve(ComponentRunner, { async start({ startInfo, controller }) { ${start} } }, { name: "mine" });`,
      IMPORTS,
    ),
    "server.cml": runs("server.ts", servesEcho),
    "server.ts": program(ECHOING),
    "guest.cml": { program: { runner: "custom", words: ["a"], nested: { key: "v" } }, ...guest },
    "realm.config.json5": settings,
  });
}

test("a component's runner is given the program and a namespace that routes, and reports the exit code", async () => {
  const realm = await withRunner(
    `const peer = api.serve(ComponentController, controller, {});
     const { proxy, server } = ctx.endpoints(Echo);
     const svc = startInfo.ns.find(({ path }) => path === "/svc");
     api.bind(Directory, svc.directory).open({ path: "${ECHO}", flags: Flags.PROTOCOL_SERVICE, options: {}, object: server });
     console.log(JSON.stringify([startInfo.resolvedUrl, startInfo.program.entries, await proxy.echoString({ value: "routed" })]));
     peer.onStop({ exitCode: 4n });`,
    usesEcho,
  );
  await realm.start("guest");
  expect(await realm.exited("guest")).toEqual({ code: 4, cause: "exited" });
  const entries = [
    { key: "nested.key", value: { str: "v" } },
    { key: "words", value: { strVec: ["a"] } },
  ];
  expect(messagesOf(realm, "runner").map((message) => JSON.parse(message))).toEqual([
    ["#meta/guest.cm", entries, { response: "routed" }],
  ]);
});

test("a component's runner serves the outgoing directory, and is told to stop before it is shut down itself", async () => {
  const realm = await withRunner(
    `ctx.onStop(() => console.log("runner stops"));
     api.serve(ComponentController, controller, (peer) => ({ stop() { console.log("guest stops"); api.close(peer, api.Status.OK); } }));
     api.serve(Directory, startInfo.outgoingDir, { open: ({ path, object }) => api.serve(Echo, object, { echoString: () => ({ response: path }) }) });`,
    servesEcho,
  );
  expect((await realm.connect(Echo, "guest").echoString({ value: "" })).response).toBe(`/svc/${ECHO}`);
  await realm.destroy();
  expect(messagesOf(realm)).toEqual(["guest stops", "runner stops"]);
});

test("the checksum of config is the one that cmc gives the same fields", async () => {
  const types = ["bool", "uint8", "uint16", "uint32", "uint64", "int8", "int16", "int32", "int64", "string"];
  const fields = types.flatMap((type) => {
    const [name, value] = type === "bool" ? ["flag", true] : [type, type === "string" ? "" : 0];
    const element = { type, ...(type === "string" && { max_size: 100 }) };
    return [
      [`my_${name}`, element, value],
      [`my_vector_of_${name}`, { type: "vector", max_count: 100, element }, [value]],
    ];
  });
  const realm = await withRunner(
    `const { vmo, size } = startInfo.encodedConfig.buffer;
     console.log(Buffer.from(vmo.read(2, 32)).toString("hex"), vmo.contentSize === Number(size));`,
    { config: Object.fromEntries(fields) },
    { config: { "/guest": Object.fromEntries(fields.map(([key, , value]) => [key, value])) } },
  );
  await realm.start("guest");
  await realm.idle();
  expect(messagesOf(realm, "runner")).toEqual([
    "cd57b2a289bbb611cf8150ec06c5064c7cae790faa730b6fa102c3537b94ee1a true",
  ]);
});

test("config reaches a component's runner as a checksum and a persistent struct", async () => {
  const realm = await withRunner(
    `const { vmo, size } = startInfo.encodedConfig.buffer; console.log(Buffer.from(vmo.read(0, Number(size))).toString("hex"));`,
    { config: { on: { type: "bool" }, count: { type: "uint16" } } },
    { config: { "/guest": { on: true, count: 0x1234 } } },
  );
  await realm.start("guest");
  await realm.idle();
  expect(messagesOf(realm, "runner")).toEqual([
    expect.stringMatching(/^2000[0-9a-f]{64}00010200000000003412010000000000$/),
  ]);
});

test.each([
  [
    "api.refuse(controller, 7);",
    { cause: "failed-to-start", message: expect.stringContaining("INSTANCE_CANNOT_START") },
  ],
  ['throw new Error("boom");', { cause: "crashed", message: expect.stringContaining("runner crashed: Error: boom") }],
])("a runner that does %j ends its component, which says why", async (start, exit) => {
  const realm = await withRunner(start);
  realm.expectCrash("runner");
  await realm.start("guest");
  expect(await realm.exited("guest")).toMatchObject(exit);
});

test("a runner that ignores Stop is sent Kill after five seconds, and is given up on after one more", async () => {
  const realm = await withRunner(
    "api.serve(ComponentController, controller, { stop() {}, kill: () => console.log(ctx.zx.monotonic()) });",
  );
  await realm.start("guest");
  await realm.stop("guest");
  expect([messagesOf(realm, "runner"), realm.zx.monotonic()]).toEqual([["5000000000n"], 6_000_000_000n]);
  expect(await realm.exited("guest")).toEqual({ code: ReturnCode.SYSCALL_KILL, cause: "killed" });
});

test("an environment that extends nothing has no resolver, and the failure says so", async () => {
  const realm = await launchFiles({
    "root.cml": {
      children: [child("a", { environment: "#bare" })],
      environments: [{ name: "bare", extends: "none", __stop_timeout_ms: 1 }],
    },
    "a.cml": {},
  });
  await expect(realm.start("a")).rejects.toThrow(/resolver-not-routed.*bare/);
});

function withResolver(url: string) {
  const manifests = {
    "mem://outer": {
      children: [{ name: "inner", url: "#meta/inner.cm" }],
      expose: [{ protocol: ECHO, from: "#inner" }],
    },
    "context+#meta/inner.cm": runs("server.ts", servesEcho),
    "mem://invalid": { uze: [] },
  };
  return launchFiles({
    "root.cml": {
      children: [child("resolver"), { name: "guest", url, environment: "#env" }],
      environments: [
        { name: "env", extends: "realm", resolvers: [{ resolver: "mem", from: "#resolver", scheme: "mem" }] },
      ],
      expose: [{ protocol: ECHO, from: "#guest" }],
    },
    "resolver.cml": runs("resolver.ts", {
      capabilities: [{ resolver: "mem", path: "/svc/resolve" }],
      expose: [{ resolver: "mem", from: "self" }],
    }),
    "resolver.ts": program(
      `const answer = (key) => {
         console.log(key);
         const manifest = ${JSON.stringify(manifests)}[key];
         if (!manifest) return api.fail(ResolverError.MANIFEST_NOT_FOUND);
         return { component: { decl: { bytes: Buffer.from(JSON.stringify(manifest)) }, resolutionContext: { bytes: Buffer.from("context") } } };
       };
       ctx.serve(Resolver, {
         resolve: ({ componentUrl }) => answer(componentUrl),
         resolveWithContext: ({ componentUrl, context }) => answer(Buffer.from(context.bytes) + "+" + componentUrl),
       }, { name: "mem" });`,
      IMPORTS,
    ),
    "server.ts": program(ECHOING),
  });
}

test("a component's resolver is asked once for each instance on a route, with the parent's context", async () => {
  const realm = await withResolver("mem://outer");
  const replies = await Promise.all(["a", "b"].map((value) => realm.connect(Echo).echoString({ value })));
  expect([replies, messagesOf(realm)]).toEqual([
    [{ response: "a" }, { response: "b" }],
    ["mem://outer", "context+#meta/inner.cm"],
  ]);
});

describe("a resolver's compiled manifest", () => {
  const launchWith = (values: string) =>
    launchFiles({
      "root.cml": {
        children: [child("resolver"), { name: "guest", url: "mem://guest", environment: "#env" }],
        environments: [
          { name: "env", extends: "realm", resolvers: [{ resolver: "mem", from: "#resolver", scheme: "mem" }] },
        ],
      },
      "resolver.cml": runs("resolver.ts", {
        capabilities: [{ resolver: "mem", path: "/svc/resolve" }],
        expose: [{ resolver: "mem", from: "self" }],
      }),
      "resolver.ts": program(
        `const fields = ["a", "b"].map((key) => ({ key, type: { layout: 2, parameters: [], constraints: [] } }));
         const program = { runner: "node", info: { entries: [{ key: "binary", value: { str: "guest.ts" } }] } };
         const decl = { bytes: api.persist($Component, { program, config: { fields } }) };
         const values = [1, 2].map((uint8) => ({ value: { single: { uint8 } } }));
         const configValues = { bytes: api.persist($ConfigValuesData, ${values}) };
         ctx.serve(Resolver, { resolve: () => ({ component: { decl, configValues } }) }, { name: "mem" });`,
        `${IMPORTS} import { $Component, $ConfigValuesData } from "realm-runner/fidl/fuchsia.component.decl";`,
      ),
      "guest.ts": program("console.log(ctx.config);"),
      "realm.config.json5": { config: { "/guest": { b: 9 } } },
    });

  test("runs with its config_values, unless the project's config replaces one", async () => {
    const realm = await launchWith("{ values }");
    await realm.start("guest");
    await realm.exited("guest");
    expect(messagesOf(realm)).toEqual(["{ a: 1, b: 9 }"]);
  });

  test.each([
    ["{ values: values.slice(1) }", "are for 1 fields, and the manifest has 2"],
    ["{ values, checksum: { sha256: new Uint8Array(32) } }", "the checksum of another schema"],
  ])("does not resolve with the config_values %s", async (values, reason) => {
    await expect((await launchWith(values)).start("guest")).rejects.toThrow(reason);
  });
});

test.each([
  ["mem://none", /guest cannot start: .*MANIFEST_NOT_FOUND/],
  ["mem://invalid", /guest cannot start: .*"uze"/],
])("a route through %s, which its resolver cannot give, closes with the reason", async (url, reason) => {
  const realm = await withResolver(url);
  await expect(realm.connect(Echo).echoString({ value: "" })).rejects.toThrow(reason);
});
