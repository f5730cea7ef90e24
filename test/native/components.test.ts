import { once } from "node:events";
import { readdirSync, readFileSync, readlinkSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { Echo } from "realm-runner/fidl/fuchsia.examples";
import { describe, expect, test } from "vitest";
import { realm as command, startRealm } from "../support/command.ts";
import { folderWith } from "../support/files.ts";
import { child, eager, messagesOf, offerEcho, projectOf, servesEcho, usesEcho } from "../support/realm.ts";
import { launchNative, native, needsNativePrograms, runCase, settings } from "./support.ts";

needsNativePrograms();

const NOTIFIED = { program: { lifecycle: { stop_event: "notify" } } };

const echoRealm = (server: string | undefined, client: string) => ({
  "root.cml": {
    children: [child("server", server ? {} : { url: "builtin:echo_server" }), eager("client")],
    offer: [offerEcho("#server", "#client")],
  },
  "server.cml": native(server ?? "", servesEcho),
  "client.cml": native(client, usesEcho),
});

test("a program starts with its arguments, environment, namespace and the handles that the ELF runner gives", async () => {
  const program = { args: ["describe_startup", "two words"], environ: ["A=1", "LD_DEBUG=1"], ...NOTIFIED.program };
  const { log } = await runCase("", { program, ...usesEcho });
  const [fromLinker, strings, handles = ""] = log;
  expect([fromLinker, strings]).toEqual([
    "LD_DEBUG=1",
    "/pkg/bin/cases describe_startup two words A=1 LD_DEBUG=1 /pkg /svc ",
  ]);
  expect(handles.trim().split(" ").sort()).toEqual("1 10020 10030 11 13 2 20 20030 3 3a 3b 4 40".split(" "));
});

test("standard output is logged as info and standard error as a warning, up to the last byte", async () => {
  const realm = await launchNative({ "root.cml": native("print_and_exit") });
  expect(await realm.exited(".")).toMatchObject({ code: 3, cause: "exited" });
  expect(realm.logs().slice(0, 2)).toMatchObject([
    { severity: "info", message: "hello from a library" },
    { severity: "warn", message: "no newline" },
  ]);
});

test("output that the manifest does not forward is not logged", async () => {
  const { log } = await runCase("print_and_exit", { program: { forward_stdout_to: "none" } });
  expect(log).toEqual(["no newline", "exited with code 3"]);
});

test("a program logs through the LogSink that it gets as a numbered handle", async () => {
  const use = [{ protocol: "fuchsia.logger.LogSink", numbered_handle: 0x3d }];
  const realm = await launchNative({ "root.cml": native("log_record", { use }) });
  await realm.idle();
  expect(realm.logs()).toMatchObject([{ severity: "warn", message: "careful" }]);
});

test("the Inspect data that a program publishes is read from a snapshot, or from the VMO that it has mapped", async () => {
  const realm = await launchNative({ "root.cml": native("publish_inspect", { include: ["inspect/use.shard.cml"] }) });
  await realm.idle();
  expect([await realm.inspect("."), await realm.inspect(".")]).toEqual([{ reads: 1n }, { reads: 2n }]);
});

test("a program gets its structured config in a VMO of the exact size", async () => {
  const options = { config: { "/": { count: 77 } } };
  expect(await runCase("read_config", { config: { count: { type: "uint8" } } }, options)).toEqual({
    code: 0,
    log: ["77"],
  });
});

describe.each([
  ["today's fuchsia.io", "", [], "over iovecs", "copy"],
  ["the fuchsia.io of 2021", "old_", ["lib2021"], "from 2021", "folder/copy"],
])("with %s", (_, prefix, libraries, said, copy) => {
  test.each([
    ["a TypeScript", undefined],
    ["a native", `${prefix}echo_server`],
  ])("a native client calls %s server", async (_, server) => {
    const realm = await launchNative(echoRealm(server, `${prefix}echo_client`), settings(...libraries));
    expect([(await realm.exited("client")).code, messagesOf(realm, "client")]).toEqual([0, [said]]);
  });

  test("a test calls a native server", async () => {
    const realm = await launchNative(
      { "root.cml": native(`${prefix}echo_server`, servesEcho) },
      settings(...libraries),
    );
    expect(await realm.connect(Echo).echoString({ value: "hi" })).toEqual({ response: "hi" });
  });

  test("a program copies a file of its package to its storage", async () => {
    const resources = { "/": { "data/text": join(folderWith({ text: "packaged" }), "text") } };
    const manifest = native(`${prefix}files`, { use: [{ storage: "data", path: "/data" }] });
    const realm = await launchNative({ "root.cml": manifest }, { ...settings(...libraries), resources });
    expect([(await realm.exited(".")).code, messagesOf(realm)]).toEqual([0, []]);
    expect(await (await realm.storage(".")).readText(copy)).toBe("packaged");
  });
});

test("a native client gets what a mock answers, and waits for one that does not", async () => {
  const realm = await launchNative(echoRealm("echo_server", "echo_client"), {
    mocks: { server: (ctx) => ctx.serve(Echo, { echoString: () => new Promise(() => {}) }) },
  });
  await expect(realm.exited("client")).rejects.toThrow("client waits for the reply to a channel call, from server");
});

test("a native client has only the routes that its manifest is offered", async () => {
  const files = echoRealm(undefined, "echo_client");
  const realm = await launchNative({ ...files, "root.cml": { children: files["root.cml"].children } });
  await realm.exited("client");
  expect(messagesOf(realm, "client")).toEqual([expect.stringContaining("does not offer protocol"), "no response"]);
});

test.each([
  ["a TypeScript", undefined],
  ["a native", "echo_server"],
])("a trace shows a native client's call to %s server", async (_, server) => {
  const cwd = projectOf({ ...echoRealm(server, "echo_client"), "realm.config.json5": settings() });
  const { code, stdout, stderr } = await command(["run", "root.cml", "--trace", "-"], { cwd });
  expect(code).toBe(0);
  expect(stdout + stderr).toMatch(/client.*fuchsia\.examples\/Echo\.EchoString.*over iovecs/);
});

describe("stopping", () => {
  test.each([
    ["is killed at once if it did not ask to be told", "wait_for_ever", {}, { cause: "killed" }, "waiting"],
    ["may exit when it is told", "exit_on_stop", NOTIFIED, { cause: "stopped", code: 7 }, "stopping"],
    ["has finished when it closes its lifecycle channel", "close_on_stop", NOTIFIED, { cause: "stopped" }, "stopping"],
    ["is killed after the timeout if it does not listen", "wait_for_ever", NOTIFIED, { cause: "killed" }, "waiting"],
  ])("a program %s", async (_, name, manifest, exit, said) => {
    const realm = await launchNative({ "root.cml": { children: [eager("app")] }, "app.cml": native(name, manifest) });
    await realm.idle();
    await realm.stop("app");
    expect([await realm.exited("app"), messagesOf(realm)[0]]).toMatchObject([exit, said]);
  });

  test.each([{}, NOTIFIED])("a busy loop can be stopped on virtual time, with the manifest %j", async (manifest) => {
    const environments = [{ name: "quick", extends: "realm", __stop_timeout_ms: 50 }];
    const root = { children: [{ ...eager("app"), environment: "#quick" }], environments };
    const realm = await launchNative({ "root.cml": root, "app.cml": native("busy_loop", manifest) });
    await expect.poll(() => messagesOf(realm)).toEqual(["looping"]);
    await realm.stop("app");
    expect((await realm.exited("app")).cause).toBe("killed");
  });
});

describe("the host", () => {
  /** For each table of /proc/net, the rows that others could reach. The group is the socket's inode. */
  const [TCP, UDP] = [/^ *\d+: \S+ \S+ 0A(?: +\S+){5} +(\d+)/gm, /^ *\d+:(?: +\S+){8} +(\d+)/gm];
  const LISTENING = { unix: /^\S+ \S+ \S+ 00010000 \S+ \S+ +(\d+)/gm, tcp: TCP, tcp6: TCP, udp: UDP, udp6: UDP };
  const childrenOf = (pid: number) =>
    readdirSync("/proc").filter(
      (name) => statOf(name)?.[1] === `${pid}` && readProc(name, "cmdline")?.includes("realm-runner"),
    );
  const statOf = (pid: string) => readProc(pid, "stat")?.split(") ").at(-1)?.split(" ");
  const readProc = (pid: string, file: string) => {
    try {
      return readFileSync(`/proc/${pid}/${file}`, "utf8");
    } catch {
      return undefined;
    }
  };

  test("a realm leaves no process and no descriptor behind", async () => {
    const run = async () => {
      const realm = await launchNative(echoRealm("echo_server", "allocator"));
      await realm.start("server");
      await realm.idle();
      expect(childrenOf(process.pid)).toHaveLength(1);
      await realm.destroy();
      return readdirSync("/proc/self/fd").length;
    };
    const descriptors = await run();
    expect([await run(), childrenOf(process.pid)]).toEqual([descriptors, []]);
  });

  test("a host process has no named file open, and neither it nor the runner listens on a socket", async () => {
    const opened = (pid: number | string) =>
      readdirSync(`/proc/${pid}/fd`).flatMap((name) => {
        try {
          return readlinkSync(`/proc/${pid}/fd/${name}`);
        } catch {
          // The descriptor of the listing itself.
          return [];
        }
      });
    const listenersOf = (pid: number | string) =>
      Object.entries(LISTENING).flatMap(([table, pattern]) =>
        [...(readProc("net", table) ?? "").matchAll(pattern)].filter(([, inode]) =>
          opened(pid).includes(`socket:[${inode}]`),
        ),
      );
    const before = listenersOf("self").length;
    const realm = await launchNative(echoRealm("echo_server", "echo_client"));
    await realm.exited("client");
    await realm.idle();
    const [pid = ""] = childrenOf(process.pid);
    expect([listenersOf(pid), listenersOf("self").length]).toEqual([[], before]);
    expect(opened(pid).filter((path) => !/^(pipe:|socket:|\/memfd:|\/dev\/null$)/.test(path))).toEqual([]);

    // So that the check is known to see one.
    await using server = createServer().listen(join(folderWith(), "socket"));
    await once(server, "listening");
    expect(listenersOf("self")).toHaveLength(before + 1);
  });

  test("a program in a busy loop ends when its runner is killed with SIGKILL", async () => {
    const run = startRealm(["run", "root.cml"], {
      cwd: projectOf({ "root.cml": native("busy_loop"), "realm.config.json5": settings() }),
    });
    await run.shows("looping");
    const [pid = ""] = childrenOf(run.child.pid as number);
    expect(statOf(pid)).toBeDefined();
    run.child.kill("SIGKILL");
    await expect.poll(() => statOf(pid)?.[0] ?? "Z", { timeout: 10_000 }).toBe("Z");
  });

  test("a host process that is killed from outside ends its component, and the log says so", async () => {
    const realm = await launchNative({ "root.cml": native("wait_for_ever") });
    await realm.idle();
    process.kill(Number(childrenOf(process.pid)[0]), "SIGKILL");
    await expect.poll(() => messagesOf(realm)).toContain("its host process was ended from outside, with SIGKILL");
    expect((await realm.exited(".")).cause).toBe("killed");
  });

  test("realm run reports a program that is stuck, and ends", async () => {
    const cwd = projectOf({ "root.cml": native("deadlock"), "realm.config.json5": settings() });
    const { code, stdout, stderr } = await command(["run", "root.cml"], { cwd });
    expect([code, stdout + stderr]).toEqual([1, expect.stringContaining('which thread "other" holds')]);
  });
});
