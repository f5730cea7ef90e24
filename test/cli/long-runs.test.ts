import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { expect, test } from "vitest";
import { realm, startRealm } from "../support/command.ts";
import { alone, ECHOING, pair, projectOf, runs } from "../support/realm.ts";

test("Ctrl-C shuts a kept-alive realm down in order", async () => {
  const cwd = projectOf(
    pair(
      `ctx.onStop(() => console.log("stopping")); ${ECHOING}`,
      'console.log((await ctx.connect(Echo).echoString({ value: "ready" })).response);',
    ),
  );
  const running = startRealm(["run", "root.cml", "--keep-alive"], { cwd, env: { REALM_RUNTIME_DIR: cwd } });
  await running.shows("ready");
  running.child.kill("SIGINT");
  expect([await running.exited, running.output.stdout]).toEqual([0, "[client][][I] ready\n[server][][I] stopping\n"]);
});

test.each([[[]], [["--isolate"]]])(
  "a Ctrl-C that npm passes on as well counts once, with the flags %j",
  async (flags) => {
    const cwd = projectOf(
      alone(`ctx.onStop(() => ctx.sleep(200_000_000n).then(() => console.log("tidied")));
           await ctx.sleep(200_000_000n);
           for (const _ of ["terminal", "npm"]) {
             process.kill(process.pid, "SIGINT");
             Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
           }
           await new Promise(() => {});`),
    );
    const { code, stdout } = await realm(["run", "root.cml", "--keep-alive", ...flags], {
      cwd,
      env: { REALM_RUNTIME_DIR: cwd },
    });
    expect([code, stdout]).toEqual([0, "[.][][I] tidied\n"]);
  },
);

test("a second Ctrl-C does not wait for a worker that will not stop", async () => {
  const cwd = projectOf(
    alone('ctx.onStop(() => { console.log("refusing"); for (;;); }); console.log("up"); await new Promise(() => {});'),
  );
  const running = startRealm(["run", "root.cml", "--keep-alive", "--isolate"], {
    cwd,
    env: { REALM_RUNTIME_DIR: cwd },
  });
  for (const text of ["up", "refusing"]) {
    await running.shows(text);
    if (text === "refusing") await delay(150);
    running.child.kill("SIGINT");
  }
  expect(await running.exited).toBe(130);
  expect(running.output.stdout).not.toContain("is being killed");
});

test.each([
  ["as it starts", 'console.log("looping"); for (;;);'],
  ["in promise jobs", 'console.log("looping"); for (;;) await 0;'],
  ["in a timer", 'setTimeout(() => { console.log("looping"); for (;;); }, 1); await new Promise(() => {});'],
])("a second Ctrl-C ends a run whose node program loops %s, names it, and leaves no file", async (_, body) => {
  const cwd = projectOf(pair(ECHOING, body));
  const sockets = join(cwd, "sockets");
  const running = startRealm(["run", "root.cml", "--keep-alive"], { cwd, env: { REALM_RUNTIME_DIR: sockets } });
  await running.shows("looping");
  const [listings] = readdirSync(sockets).map((folder) => join(sockets, folder));
  expect(readdirSync(listings)).toHaveLength(1);
  const pressing = setInterval(() => running.child.kill("SIGINT"), 400);
  await running.exited.finally(() => clearInterval(pressing));
  expect(running.child.signalCode).toBe("SIGINT");
  expect(running.output.stderr).toMatch(
    /^ending at once, because client does not give up the thread; .*--isolate.*\n$/,
  );
  expect(readdirSync(listings)).toEqual([]);
});

test("--watch restarts on a change to a program's import or a manifest, and outlives faults in either", async () => {
  const cwd = projectOf({
    ...alone("console.log(word, ...ctx.args);", 'import { word } from "./word.ts";'),
    "word.ts": 'export const word = "one";',
  });
  const running = startRealm(["run", "root.cml", "--watch"], { cwd, env: { REALM_RUNTIME_DIR: cwd } });
  const change = (file: string, text: string, shown: string) => {
    writeFileSync(join(cwd, file), text);
    return running.shows(shown);
  };
  await running.shows("[I] one");
  await change("word.ts", 'export { word } from "./new.ts";', "word.ts:1:22: error");
  await change("new.ts", 'export const word = "two";', "[I] two");
  await change("root.cml", "{ progam: {} }", "waiting for a change");
  const list = () => realm(["list"], { env: { REALM_RUNTIME_DIR: cwd } });
  expect((await list()).stderr).toContain("the realm is not up");
  await change("root.cml", JSON.stringify({ program: { ...runs("main.ts").program, args: ["more"] } }), "[I] two more");
  expect((await list()).stdout).toBe(".\n");
  running.child.kill("SIGINT");
  expect(await running.exited).toBe(0);
});
