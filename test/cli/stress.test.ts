import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, existsSync, linkSync, mkdirSync, openSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { realm, realmScript, startRealm } from "../support/command.ts";
import { folderWith } from "../support/files.ts";
import { alone, child, program, projectOf, runs } from "../support/realm.ts";

const SMALL_HEAP = { NODE_OPTIONS: "--max-old-space-size=160" };

test("a realm still answers while a worker logs in a loop", async () => {
  const cwd = projectOf({
    "root.cml": { children: [child("c")] },
    "c.cml": runs("c.ts"),
    "c.ts": program('for (;;) ctx.log.info("again");'),
  });
  const options = { cwd, env: { REALM_RUNTIME_DIR: cwd, ...SMALL_HEAP } };
  const { pid } = JSON.parse((await realm(["run", "root.cml", "--isolate", "--detach", "--json"], options)).stdout);
  onTestFinished(() => void process.kill(pid, "SIGKILL"));
  await realm(["start", "c"], options);
  expect(await realm(["show", "c"], options)).toMatchObject({ code: 0, stdout: expect.stringContaining("Running") });
});

test("a reader that keeps up gets every record, and one that stalls is told how many it missed", async () => {
  const [records, size] = [400, 100_000];
  const body = `for (let at = 0; at < ${records}; at++) ctx.log.info(String(at).padEnd(${size}, "."));
    process.getBuiltinModule("fs").writeFileSync("done", "");`;
  async function read(stalls: boolean) {
    const cwd = projectOf(alone(body));
    const run = spawn(process.execPath, [realmScript, "run", "root.cml"], {
      cwd,
      env: { ...process.env, ...SMALL_HEAP },
    });
    const exited = once(run, "exit");
    if (stalls) await expect.poll(() => existsSync(join(cwd, "done")), { timeout: 30_000 }).toBe(true);
    let [lines, last] = [0, Buffer.alloc(0)];
    for await (const chunk of run.stdout) {
      for (let at = chunk.indexOf(10); at >= 0; at = chunk.indexOf(10, at + 1)) lines++;
      last = Buffer.concat([last, chunk.subarray(-200)]).subarray(-200);
    }
    const dropped = /note: ([\d,]+) records were dropped/.exec(String(last))?.[1]?.replace(",", "");
    return { code: (await exited)[0], lines, dropped: Number(dropped ?? 0) };
  }
  const [quick, stalled] = await Promise.all([read(false), read(true)]);
  expect(quick).toEqual({ code: 0, lines: records, dropped: 0 });
  expect([stalled.code, stalled.lines < 100, stalled.lines - 1 + stalled.dropped]).toEqual([0, true, records]);
});

test("the JSON of a run counts the records that the log could not keep", async () => {
  const cwd = projectOf(alone('for (let at = 0; at < 40; at++) ctx.log.info("x".repeat(1 << 20));'));
  const { logs, dropped } = JSON.parse((await realm(["run", "root.cml", "--json"], { cwd })).stdout);
  expect([logs.length, dropped]).toEqual([32, 8]);
});

test.skipIf(!existsSync("/dev/full")).each([["run"], ["routes"]])(
  "a failed write of %s gives one line, and exit 1",
  async (command) => {
    const run = spawn(process.execPath, [realmScript, command, "builtin:echo"], {
      stdio: ["ignore", openSync("/dev/full", "w"), "pipe"],
    });
    const [errors, [code]] = await Promise.all([run.stderr?.toArray(), once(run, "exit")]);
    expect([code, errors?.join("")]).toEqual([
      1,
      expect.stringMatching(/^error: the output could not be written: ENOSPC.*\n$/),
    ]);
  },
);

test("a realm is listed from a folder that has gone, and a hang-up shuts it down in order", async () => {
  const cwd = projectOf(
    alone('ctx.onStop(() => console.log("tidied")); console.log("up"); await new Promise(() => {});'),
  );
  const env = { REALM_RUNTIME_DIR: join(cwd, "d".repeat(100)) };
  const running = startRealm(["run", "root.cml", "--keep-alive"], { cwd, env });
  await running.shows("up");
  mkdirSync(join(cwd, "gone"));
  const script = 'cd gone && rmdir ../gone && exec "$@" ps';
  const listed = execFileSync("sh", ["-c", script, "sh", process.execPath, realmScript], {
    cwd,
    env: { ...process.env, ...env },
  });
  expect(String(listed)).toContain("root.cml");
  running.child.kill("SIGHUP");
  expect([await running.exited, running.output.stdout]).toEqual([0, expect.stringContaining("tidied")]);
});

test("no file's name becomes a command to GitHub", async () => {
  const cwd = folderWith({ "a\n::warning::forged.cml": "{ children: 1 }", "##[error].cml": "{ children: 1 }" });
  for (const command of ["check", "routes"]) {
    const { stdout } = await realm([command, ".", "--format", "github"], { cwd });
    const others = stdout.split("\n").filter((line) => !line.startsWith("::error file="));
    expect(others.join("\n")).toMatch(/forged/);
    expect(others.join("\n")).not.toMatch(/::|##\[/);
  }
});

test("a stray byte garbles nothing else, and formatting keeps every byte, the owner and the links", async () => {
  const stray = (text: string) => Buffer.concat([Buffer.from(`${text} // `), Buffer.from([0xe9]), Buffer.from("\n")]);
  const cwd = folderWith({ "a.fidl": stray('library a;const G string="café";') });
  const path = join(cwd, "a.fidl");
  linkSync(path, join(cwd, "link"));
  if (process.getuid?.() === 0) chownSync(path, 1234, 1234);
  const { uid } = statSync(path);
  expect((await realm(["fidl", "compile", "a.fidl"], { cwd })).stdout).toContain('"value": "café"');
  await realm(["fidl", "format", "-i", "."], { cwd });
  expect(readFileSync(join(cwd, "link"))).toEqual(stray('library a;\nconst G string = "café";'));
  expect([statSync(path).uid, readdirSync(cwd)]).toEqual([uid, ["a.fidl", "link"]]);
});
