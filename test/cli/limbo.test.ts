import { expect, test } from "vitest";
import { realm, startRealm } from "../support/command.ts";
import { folderWith } from "../support/files.ts";
import { alone, child, projectOf } from "../support/realm.ts";

function inOwnRuntime(cwd?: string) {
  const options = { env: { REALM_RUNTIME_DIR: folderWith() }, ...(cwd && { cwd }) };
  return { options, limbo: (...args: string[]) => realm(["limbo", ...args], options) };
}

test("a run with --limbo adds the shard, keeps a crash until it is released, and then ends as a failure", async () => {
  const { options, limbo } = inOwnRuntime(projectOf(alone('throw new Error("on purpose");')));
  const run = startRealm(["run", "root.cml", "--limbo"], options);
  await run.shows("realm limbo release");
  const [list, json, unknown] = await Promise.all([limbo("list"), limbo("list", "--json"), limbo("release", "5")]);
  const [{ pid, tid }] = JSON.parse(json.stdout).processes;
  expect(list.stdout).toBe(
    `Processes currently on limbo: \n- the root (pid: ${pid}), thread initial-thread (tid: ${tid}) on exception: ZX_EXCP_GENERAL\n`,
  );
  expect(unknown).toEqual({
    code: 1,
    stdout: "Could not find pid: 5\n",
    stderr: "Client exit status: ZX_ERR_NOT_FOUND.\n",
  });
  expect(run.output.stderr).toContain(`realm limbo release ${pid}`);
  expect(await limbo("release", pid)).toMatchObject({
    code: 0,
    stdout: `Successfully release process ${pid} from limbo.\n`,
  });
  expect(await run.exited).toBe(1);
});

test("Ctrl-C ends a run whose worker is held, with no wait for it to stop", async () => {
  const run = startRealm(["run", "realms/limbo.cml", "--limbo"], inOwnRuntime().options);
  await run.shows("waits in limbo");
  run.child.kill("SIGINT");
  expect(await run.exited).toBe(1);
  expect(run.output.stdout).not.toContain("did not stop");
});

test("a held worker is listed, and disabling limbo frees it, which ends the run", async () => {
  const { options, limbo } = inOwnRuntime();
  const run = startRealm(["run", "realms/limbo.cml", "--limbo"], options);
  await run.shows("waits in limbo");
  expect((await limbo("list")).stdout).toMatch(/^- crasher \(pid: \d+\), .* on exception: ZX_EXCP_GENERAL$/m);
  expect(await limbo("disable")).toMatchObject({ code: 0, stdout: expect.stringContaining("have been freed") });
  expect(await run.exited).toBe(1);
});

test("a run with --limbo in which nothing crashes ends by itself", async () => {
  expect(await realm(["run", "builtin:echo", "--limbo"], inOwnRuntime().options)).toMatchObject({
    code: 0,
    stderr: "",
  });
});

test("limbo is switched on and off in a running realm", async () => {
  const { options, limbo } = inOwnRuntime();
  await startRealm(["run", "builtin:system", "--keep-alive"], options).shows("Running echo server");
  const said = [];
  for (const words of ["list", "release 5", "disable", "enable", "enable", "list", "disable"]) {
    const { code, stdout } = await limbo(...words.split(" "));
    said.push(`${code} ${stdout.trim()}`);
  }
  expect(said).toEqual([
    "0 Process limbo is not active.",
    "0 Process limbo is not active.",
    "0 Limbo is already deactivated.",
    "0 Activated the process limbo.",
    "0 Limbo is already active.",
    "0 No processes currently on limbo.",
    "0 Deactivated the process limbo. All contained processes have been freed.",
  ]);
});

test("wrong usage exits 2, and help exits 0", async () => {
  const { limbo } = inOwnRuntime();
  const usage = "Release Usage: limbo release <pid>\n";
  const uses = [["release", "0"], ["release", "x1"], ["release"], ["release", "1", "2"], ["explode"], [], ["--help"]];
  expect(await Promise.all(uses.map((args) => limbo(...args)))).toMatchObject([
    { code: 2, stdout: `Invalid pid 0\n${usage}` },
    { code: 2, stdout: `Invalid pid x1\n${usage}` },
    { code: 2, stdout: usage },
    { code: 2, stdout: usage },
    { code: 2, stdout: "Could not find option: explode\n", stderr: expect.stringMatching(/^Usage: realm limbo/) },
    { code: 2, stdout: "", stderr: expect.stringMatching(/^Usage: realm limbo/) },
    { code: 0, stdout: expect.stringContaining("Usage: realm limbo") },
  ]);
});

test("a realm without the shard says how to add it, and one that has taken its name says so", async () => {
  const { options, limbo } = inOwnRuntime(projectOf({ "root.cml": { children: [child("limbo")] } }));
  await startRealm(["run", "builtin:echo", "--keep-alive"], options).shows("Running echo server");
  // In turn, since the second realm is listed for a moment before it is refused.
  const absent = await limbo("list");
  const clash = await realm(["run", "root.cml", "--limbo"], options);
  expect(absent).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('add include: [ "realm-runner/debug.shard.cml" ]'),
  });
  expect(clash).toMatchObject({ code: 1, stderr: expect.stringContaining('a child named "limbo" already') });
});

test("the debug realm's log symbolizes to the line that throws", async () => {
  const { code, stdout } = await realm(["run", "builtin:debug"]);
  expect(code).toBe(1);
  expect((await realm(["symbolize"], { input: stdout })).stdout).toMatch(
    /#0 +0x\w+ in costOf components.limbo.crasher\.ts:13:/,
  );
});
