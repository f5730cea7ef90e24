import { join } from "node:path";
import { type Context, closed, fail, Status, statusName } from "realm-runner";
import { Binder, Introspector } from "realm-runner/fidl/fuchsia.component";
import { Echo } from "realm-runner/fidl/fuchsia.examples";
import { Admin, ShutdownAction, ShutdownReason } from "realm-runner/fidl/fuchsia.hardware.power.statecontrol";
import { LifecycleController, ResolveError, SystemController } from "realm-runner/fidl/fuchsia.sys2";
import type { LaunchOptions } from "realm-runner/testing";
import { describe, expect, test } from "vitest";
import { audit, subtree } from "../../runner/routing/index.ts";
import { openProject, StaticTree } from "../../runner/workspace/index.ts";
import { actAs, mocked, statusOf } from "../io/support.ts";
import {
  child,
  ECHO,
  ECHOING,
  launchFiles,
  messagesOf,
  program,
  projectOf,
  runs,
  servesEcho,
} from "../support/realm.ts";
import { actAsRoot, echoed, errorOf, fromFramework, POOL } from "./support.ts";

type Policy = LaunchOptions["securityPolicy"];

describe("on_terminate", () => {
  async function connectTo(securityPolicy: Policy) {
    const { realm } = await actAsRoot(
      { children: [child("server", { on_terminate: "reboot" })] },
      {},
      { securityPolicy },
    );
    realm.expectCrash("server");
    return { realm, status: await statusOf(echoed(realm.connect(Echo, "server"))) };
  }

  test.each([[undefined], [{ child_policy: { reboot_on_terminate: ["/server"] } }]])(
    "is allowed by %j",
    async (policy) => {
      expect((await connectTo(policy)).status).toBe("OK");
    },
  );

  test("keeps a child that is not allowlisted from starting, and that is no reason to reboot", async () => {
    const { realm, status } = await connectTo({});
    await realm.idle();
    expect(status).toBe("ACCESS_DENIED");
    expect(messagesOf(realm).join()).toContain('add "/server" to child_policy.reboot_on_terminate');
    expect(realm.events()).not.toContainEqual(expect.objectContaining({ type: "stopped" }));
  });

  async function rebooting(shutdown: (ctx: Context) => Promise<unknown>) {
    const requests: object[] = [];
    const shim = (ctx: Context) =>
      void ctx.serve(Admin, { shutdown: ({ options }) => requests.push(options) && shutdown(ctx) } as never);
    const [name, controller] = [Admin.discoverableName, SystemController.discoverableName];
    const files = {
      "root.cml": {
        children: [child("shim"), child("vital", { on_terminate: "reboot" })],
        offer: [{ protocol: controller, from: "parent", to: "#shim" }],
        expose: [{ protocol: name, from: "#shim" }],
      },
      "shim.cml": mocked({
        use: [{ protocol: controller }],
        capabilities: [{ protocol: name }],
        expose: [{ protocol: name, from: "self" }],
      }),
      "vital.cml": mocked(),
    };
    const realm = await launchFiles(files, { mocks: { shim, vital: () => 1 } });
    realm.expectCrash("vital");
    await realm.start("vital");
    await realm.nextEvent({ type: "stopped", moniker: "." });
    return { requests, log: messagesOf(realm).join("\n") };
  }

  test("asks the Admin that the root exposes to reboot", async () => {
    const { requests, log } = await rebooting((ctx) => ctx.connect(SystemController).shutdown());
    expect(requests).toEqual([{ action: ShutdownAction.REBOOT, reasons: [ShutdownReason.CRITICAL_COMPONENT_FAILURE] }]);
    expect(log).toContain("shim called SystemController.Shutdown");
  });

  test("ends the realm even if that Admin refuses", async () => {
    expect((await rebooting(async () => fail(Status.INTERNAL))).log).toContain("Admin.Shutdown failed");
  });
});

test.each([
  ["main_process_critical", "main_process_critical"],
  ["job_policy_ambient_mark_vmo_exec", "ambient_mark_vmo_exec"],
  ["job_policy_create_raw_processes", "create_raw_processes"],
])("the ELF runner starts a program with %s only if it is allowlisted", async (key, list) => {
  const files = {
    "root.cml": { children: ["allowed", "denied"].map((name) => ({ name, url: "#meta/server.cm" })) },
    "server.cml": {
      ...servesEcho,
      program: { runner: "elf", binary: "bin/s", [key]: "true", lifecycle: { stop_event: "notify" } },
    },
    "server.ts": program(ECHOING),
    "realm.config.json5": {
      programs: { "bin/s": "server.ts" },
      securityPolicy: { job_policy: { [list]: ["/allowed"] } },
    },
  };
  const realm = await launchFiles(files);
  realm.expectCrash("denied");
  await expect(echoed(realm.connect(Echo, "denied"))).rejects.toThrow(`add "/denied" to job_policy.${list}`);
  await realm.nextEvents([
    { type: "started", moniker: "denied" },
    { type: "stopped", moniker: "denied" },
  ]);
  expect(await echoed(realm.connect(Echo, "allowed"))).toBe("hi");
});

describe("capability_policy", () => {
  const ofEcho = { source_moniker: "/server", source: "component", source_name: ECHO, capability: "protocol" } as const;
  const FILES = {
    "root.cml": {
      children: [child("server"), child("user")],
      offer: [{ protocol: ECHO, from: "#server", to: "#user", as: "renamed" }],
    },
    "server.cml": runs("server.ts", servesEcho),
    "server.ts": program(ECHOING),
    "user.cml": mocked({ use: [{ protocol: "renamed" }, fromFramework("component.Introspector")] }),
  };

  test.each([
    [{ ...ofEcho, target_monikers: ["/user"] }, "OK"],
    [{ ...ofEcho, target_monikers: ["/other"] }, "ACCESS_DENIED"],
    [{ ...ofEcho, source_moniker: "/other", target_monikers: [] }, "OK"],
  ])("with %j, a connection is %s, and the audit agrees", async (rule, status) => {
    const securityPolicy = { capability_policy: [rule] };
    const { ctx } = await actAs(FILES, { securityPolicy });
    expect(await statusOf(echoed(ctx.connect(Echo, { name: "renamed" })))).toBe(status);

    const root = join(projectOf({ ...FILES, "realm.config.json5": { securityPolicy } }), "root.cml");
    const project = openProject(root);
    const tree = new StaticTree(project, project.loadRoot(root));
    const row = audit(tree.router, subtree(tree.root)).routes.find(({ name }) => name === "renamed");
    expect(row?.message ?? row?.outcome).toMatch(
      status === "OK" ? "ok" : /realm.config.json5:\d+\) does not allow user/,
    );
  });

  test("any policy keeps Introspector from an ordinary component, unless a rule names it", async () => {
    const { ctx } = await actAs(FILES, { securityPolicy: {} });
    const { status, message } = await closed(ctx.connect(Introspector));
    expect(statusName(status)).toBe("ACCESS_DENIED");

    const rule = JSON.parse(message.slice(message.indexOf("{")));
    const allowed = (await actAs(FILES, { securityPolicy: { capability_policy: [rule] } })).ctx;
    const asking = allowed.connect(Introspector).getMoniker({ componentInstance: allowed.zx.createEvent() });
    await expect(asking).rejects.toThrow("INSTANCE_NOT_FOUND");
  });
});

test.each([
  ["/pool:a", ["pool:a"]],
  ["/", []],
  ["/*", ["outer", "pool:a"]],
  ["/*/inner", ["outer/inner", "pool:a/inner"]],
  ["/pool:*", ["pool:a"]],
  ["/pool:**", ["pool:a", "pool:a/inner"]],
  ["/outer/**", ["outer/inner"]],
  ["/**", ["outer", "outer/inner", "pool:a", "pool:a/inner"]],
])("the allowlist entry %s matches %j", async (entry, expected) => {
  const expose = [fromFramework("component.Binder")];
  const { realm, create } = await actAsRoot(
    { children: [child("outer", { on_terminate: "reboot" })], collections: [POOL] },
    { "outer.cml": { children: [child("inner", { on_terminate: "reboot" })], expose }, "inner.cml": { expose } },
    { securityPolicy: { child_policy: { reboot_on_terminate: [entry] } } },
  );
  await create("pool:a", "outer", { onTerminate: 1 });
  for (const moniker of ["outer", "outer/inner", "pool:a", "pool:a/inner"]) {
    realm.expectCrash(moniker);
    realm.connect(Binder, moniker);
  }
  await realm.idle();
  const started = realm.events().filter(({ type, moniker }) => type === "started" && moniker !== ".");
  expect(started.map(({ moniker }) => moniker).sort()).toEqual(expected);
});

test.each(["a", "/a/**/b", "/a*", "/a/"])("the allowlist entry %s is refused", async (entry) => {
  const securityPolicy = { job_policy: { main_process_critical: [entry] } };
  await expect(launchFiles({ "root.cml": {} }, { securityPolicy })).rejects.toThrow("is not an allowlist entry");
});

describe("an environment's debug protocol", () => {
  const rule = { debug: "protocol", name: ECHO, environment_name: "lab", moniker: "/*" } as const;
  const lab = {
    children: [child("server")],
    environments: [{ name: "lab", extends: "realm", debug: [{ protocol: ECHO, from: "#server", as: "a.Other" }] }],
  };

  test.each([
    [[rule], "OK"],
    [undefined, "POLICY_ERROR"],
    [[{ ...rule, moniker: "/other" }], "POLICY_ERROR"],
    [[{ ...rule, environment_name: "other" }], "POLICY_ERROR"],
    [[{ ...rule, name: "a.Other" }], "POLICY_ERROR"],
  ])("under the rules %j resolves with %s", async (debug_registration_policy, code) => {
    const { ctx } = await actAsRoot(
      { children: [child("host")], use: [fromFramework("sys2.LifecycleController")] },
      { "host.cml": lab },
      { securityPolicy: { debug_registration_policy } },
    );
    expect(await errorOf(ctx.connect(LifecycleController).resolveInstance({ moniker: "host" }), ResolveError)).toBe(
      code,
    );
  });

  test("keeps the root from starting unless it is listed, and the message has the rule to add", async () => {
    await expect(
      launchFiles({ "root.cml": lab, "server.cml": mocked(servesEcho) }, { securityPolicy: {} }),
    ).rejects.toThrow(JSON.stringify({ ...rule, moniker: "/" }));
  });
});
