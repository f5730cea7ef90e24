import { execFile } from "node:child_process";
import { chmodSync, cpSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { runningRealms } from "../../runner/tools/control/client.ts";
import { useRuntimeFolder } from "../control/support.ts";
import { realm, realmScript, startRealm } from "../support/command.ts";
import { folderWith, repository } from "../support/files.ts";
import { needsTool } from "../support/host-tools.ts";
import { alone, child, projectOf } from "../support/realm.ts";

/** A runtime folder of the test's own. Any realm that is left in it is killed. */
function useRealms() {
  useRuntimeFolder();
  onTestFinished(async () => {
    for (const { pid } of await runningRealms()) process.kill(pid, "SIGKILL");
  });
}

function run(file: string, args: string[], cwd: string) {
  return new Promise<{ code: number | null; stdout: string; stderr: string }>((resolve) => {
    const child = execFile(file, args, { cwd }, (_, stdout, stderr) =>
      resolve({ code: child.exitCode, stdout, stderr }),
    );
  });
}

/** Lays the published files out in an empty project as npm would, and gives its `realm` command. */
function installed() {
  const project = folderWith();
  const home = join(project, "node_modules/realm-runner");
  const { files, bin, dependencies } = JSON.parse(readFileSync(join(repository, "package.json"), "utf8"));
  for (const file of [...files, "package.json"]) cpSync(join(repository, file), join(home, file), { recursive: true });
  for (const name of Object.keys(dependencies)) {
    mkdirSync(join(project, "node_modules", name, ".."), { recursive: true });
    symlinkSync(join(repository, "node_modules", name), join(project, "node_modules", name));
  }
  const command = join(project, "node_modules/.bin/realm");
  mkdirSync(join(command, ".."));
  chmodSync(join(home, bin.realm), 0o755);
  symlinkSync(join(home, bin.realm), command);
  return (...args: string[]) => run(command, args, project);
}

test("the installed command tells the tutorial's story", async () => {
  useRealms();
  const realm = installed();
  const output = async (...args: string[]) => {
    const { code, stdout, stderr } = await realm(...args);
    expect({ args, code, stderr }).toEqual({ args, code: 0, stderr: "" });
    return stdout;
  };
  expect(await output("run", "node_modules/realm-runner/realms/echo_lazy.cml", "--detach")).toContain(
    '"echo_lazy" is up',
  );
  expect(await output("ps")).toMatch(/^Name +PID.*\necho_lazy +\d+/);
  expect(await output("list")).toBe(".\necho_client\necho_server\n");
  expect(await output("list", "--only", "stopped")).toBe("echo_client\necho_server\n");
  await output("start", "echo_client");
  expect(await output("log", "--moniker", "echo_client")).toBe(
    "[echo_client][][I] Got event hi\n[echo_client][][I] Got response: hello\n",
  );
  expect(await output("show", "echo_server")).toMatch(/^ +Execution State: {2}Running$/m);
  expect(JSON.parse(await output("call", "echo_server", "fuchsia.examples.Echo.EchoString", '{"value":"hi"}'))).toEqual(
    { response: "hi" },
  );
  await output("destroy", ".");
  expect(await output("ps")).toBe("");

  const { code, stdout } = await realm("doctor", "--realm", "node_modules/realm-runner/realms/broken_route.cml");
  expect(stdout).toContain('does not offer protocol "fuchsia.examples.Echo" to #echo_client');
  expect(stdout).toContain('{ protocol: "fuchsia.examples.Echo", from: "#echo_server", to: "#echo_client" }');
  expect(code).toBe(1);
});

test("each command answers in JSON, with paths that hold in the asker's folder", async () => {
  useRealms();
  const cwd = projectOf({ "notes.cml": { use: [{ storage: "cache", path: "/cache" }] }, "a.txt": "kept" });
  const json = async (...args: string[]) => JSON.parse((await realm([...args, "--json"], { cwd })).stdout);
  const up = await realm(["run", "builtin:system", "--detach", "--name", "tour", "--json"]);
  expect(JSON.parse(up.stdout)).toMatchObject({ name: "tour", faults: [] });
  expect(await json("create", "playground:a", "notes.cml")).toMatchObject({ moniker: "playground:a" });
  expect(await json("storage", "--capability", "cache", "copy", "a.txt", "playground:a::/")).toMatchObject({ size: 4 });
  await json("storage", "copy", "playground:a::a.txt", "b.txt", "--capability", "cache");
  expect(readFileSync(join(cwd, "b.txt"), "utf8")).toBe("kept");
  const answers = await Promise.all([
    json("ps"),
    json("list", "--only", "running", "--name", "tour"),
    json("doctor"),
    json("route", "echo_client", "use:Echo"),
    json("capability", "EchoLauncher"),
    json("log", "--moniker", "server"),
    json("show", "nothing_like_it"),
    json("storage", "list", "nothing_like_it::/"),
  ]);
  expect(answers).toMatchObject([
    { realms: [{ name: "tour", root: "builtin:system" }] },
    { instances: [{ moniker: "." }, { moniker: "echo_server", state: "running" }] },
    { ok: true },
    { routes: [{ source: "echo_server" }] },
    { declarations: [{ file: join(repository, "manifests/echo_server.cml") }], uses: [] },
    { dropped: 0, records: [{ severity: "info", message: "Running echo server" }] },
    { error: expect.stringContaining("no component matches") },
    { error: expect.stringContaining("no component matches") },
  ]);
  expect((await realm(["complete-words", "--", "show", "--name", "tour", "play"])).stdout).toBe("playground:a\n");
  expect(await json("destroy", ".")).toEqual({ moniker: "." });
});

test("a realm that was killed neither shows nor keeps its name, and destroy ends a kept-alive one and its followers", async () => {
  useRealms();
  const cwd = projectOf(
    alone('console.log("up"); ctx.onStop(() => console.log("down")); await new Promise(() => {});'),
  );
  const keptAlive = async () => {
    const running = startRealm(["run", "root.cml", "--keep-alive", "--name", "one"], { cwd });
    await running.shows("up");
    return running;
  };
  const killed = await keptAlive();
  killed.child.kill("SIGKILL");
  await killed.exited;
  const second = await keptAlive();
  expect(await runningRealms()).toMatchObject([{ pid: second.child.pid }]);

  const follower = startRealm(["log", "--follow"]);
  await follower.shows("up");
  expect((await realm(["destroy", "."])).code).toBe(0);
  expect([await second.exited, await follower.exited, follower.output.stdout]).toEqual([
    0,
    0,
    "[.][][I] up\n[.][][I] down\n",
  ]);
});

test("a detached run that cannot begin reports why, and leaves nothing running", async () => {
  useRealms();
  const { code, stderr } = await realm(["run", "builtin:echo", "--detach", "--start", "echo_clien"]);
  expect([code, stderr, await runningRealms()]).toEqual([
    1,
    expect.stringContaining('did you mean "echo_client"?'),
    [],
  ]);
});

test("a detached run warns of a program that failed, and a closed pipe ends a follower quietly", async (context) => {
  const bash = needsTool("bash", context);
  useRealms();
  const cwd = projectOf({
    ...alone('setInterval(() => console.log("tick"), 5); await new Promise(() => {});'),
    "root.cml": { program: { runner: "node", binary: "main.ts" }, children: [child("lost", { startup: "eager" })] },
  });
  expect(await realm(["run", "root.cml", "--detach"], { cwd })).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("warning: lost has failed"),
  });
  const pipeline = `set -o pipefail; "$0" "$1" log --follow --moniker . | head -1`;
  expect(await run(bash, ["-c", pipeline, process.execPath, realmScript], cwd)).toEqual({
    code: 0,
    stdout: "[.][][I] tick\n",
    stderr: "",
  });
});
