import { expect, test } from "vitest";
import { realm, startRealm } from "../support/command.ts";
import { folderWith } from "../support/files.ts";
import { eager, projectOf } from "../support/realm.ts";
import { app, ECHO_FILES } from "./support.ts";

const eagerApp = (...lines: string[]) => projectOf({ ...app(...lines), "root.cml": { children: [eager("app")] } });

test("a session from stdin stops on a condition, steps, watches and runs to the end", async () => {
  const input = [
    'break server.ts:25 if value == "b"',
    "run",
    "print value",
    "bt",
    "next",
    "watch state.count",
    "continue",
    "clear",
    "continue",
  ].join("\n");
  const { code, stdout } = await realm(["debug", "root.cml"], { cwd: projectOf(ECHO_FILES), input });
  expect(stdout.match(/^🛑.*/gm)).toEqual([
    "🛑 process 2 on bp 1 echoString • server.ts:25",
    "🛑 process 2 echoString • server.ts:26",
    "🛑 process 2 on bp 2 Ledger.record • server.ts:8",
  ]);
  expect(stdout).toContain('[zxdb] print value\n"b"\n');
  expect(stdout).toContain("[client][][I] F5");
  expect(code).toBe(0);
});

test("the run ends although stdin is still open, and Ctrl-C at a stop ends the command", async () => {
  const { child, shows, exited } = startRealm(["debug", "root.cml"], { cwd: eagerApp("ctx.log.info('hi');") });
  child.stdin.write("run\n");
  await shows("The realm has ended.");
  child.stdin.write("break main\nrun\n");
  await shows("🛑");
  child.kill("SIGINT");
  expect(await exited).toBe(0);
});

test.each(["", "quit\nprint 6 * 7\n"])("leaving at a stop by %j ends the realm", async (rest) => {
  const cwd = eagerApp("debugger;", "ctx.log.info('after');");
  const { code, stdout } = await realm(["debug", "root.cml"], { cwd, input: `run\n${rest}` });
  expect(stdout).toMatch(/🛑 main • app.ts:2\n[\s\S]*The realm has ended.\n$/);
  expect(stdout).not.toContain("42");
  expect(code).toBe(0);
});

test("--attach takes a process from the limbo of another run, which ends when the console has gone", async () => {
  const env = { REALM_RUNTIME_DIR: folderWith({}) };
  const run = startRealm(["run", "root.cml", "--limbo", "--isolate"], {
    env,
    cwd: eagerApp("await 0; const price = 3;", "throw new Error('no' + price);"),
  });
  await run.shows("realm debug --attach");
  const { code, stdout } = await realm(["debug", "--attach", "-e", "attach app", "-e", "locals"], { env });
  expect([code, stdout]).toEqual([0, expect.stringContaining("price = 3")]);
  expect(await run.exited).toBe(1);
});

test("--attach says how to add the shard to a realm that lacks it", async () => {
  const env = { REALM_RUNTIME_DIR: folderWith({}) };
  await startRealm(["run", "root.cml", "--keep-alive"], { env, cwd: eagerApp("ctx.log.info('up');") }).shows("up");
  const { code, stderr } = await realm(["debug", "--attach"], { env });
  expect([code, stderr]).toEqual([1, expect.stringContaining('include: [ "realm-runner/debug.shard.cml" ]')]);
});

test.each([[[]], [["builtin:echo", "--attach"]], [["builtin:echo", "--detach"]]])(
  "debug %j is wrong usage",
  async (args) => {
    expect((await realm(["debug", ...args])).code).toBe(2);
  },
);
