import { once } from "node:events";
import { existsSync, promises, readFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { join } from "node:path";
import { RealmBuilder } from "realm-runner/testing";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { realm as command } from "../support/command.ts";
import * as support from "../support/realm.ts";
import { alone, eager, type Files, messagesOf, program, projectOf, runs } from "../support/realm.ts";
import { isRunning, node, projectUsing, RUNNERS } from "./support.ts";

const FOR_EVER = "await new Promise(() => {});";

async function freePort(port = 0) {
  const probe = createServer().listen(port, "127.0.0.1");
  await once(probe, "listening");
  const found = (probe.address() as AddressInfo).port;
  await once(probe.close(), "close");
  return found;
}

describe.each(RUNNERS)("under the %s runner", (_, isolate) => {
  const launchFiles = (files: Files) => support.launchFiles(files, { isolate });
  const logOf = (files: Files) => support.logOf(files, { isolate });

  test("console.trace begins at the program's own line", async () => {
    const realm = await launchFiles(alone('console.trace("at %d", 1);'));
    await realm.exited(".");
    expect(realm.logs()[0]?.message).toMatch(/^Trace: at 1\n +at .*main\.ts:\d+/);
  });

  test.each([
    ["process.exitCode = 3;", 3],
    ["process.exitCode = 3; process.exit();", 3],
    ["process.exitCode = 3; return 0;", 0],
    ["process.exitCode = 3; ctx.exit(4);", 4],
    ["process.on('exit', (code) => { process.exitCode = code + 1; }); return 4;", 5],
    ["process.on('exit', () => process.exit(6));", 6],
  ])("a program that does %j exits with %i, and the host's code is untouched", async (body, code) => {
    const realm = await launchFiles(alone(body));
    expect([await realm.exited("."), process.exitCode]).toEqual([{ code, cause: "exited" }, undefined]);
  });

  test("a program's exit listeners run when it returns and when it is stopped", async () => {
    const listen = "process.once('exit', (code) => console.log('exit', code));";
    expect(await logOf(alone(`${listen} process.on('beforeExit', () => console.log('before'));`))).toEqual([
      "before",
      "exit 0",
    ]);
    const realm = await launchFiles(alone(`${listen} process.exitCode = 2; ${FOR_EVER}`));
    await realm.idle();
    await realm.stop(".");
    expect([messagesOf(realm), await realm.exited(".")]).toEqual([["exit 2"], { code: 2, cause: "stopped" }]);
  });

  test("exit listeners run after a crash too, and cannot hide it", async () => {
    const realm = await launchFiles(
      alone('process.on("exit", (code) => { console.log("exit", code); process.exit(0); }); throw new Error("boom");'),
    );
    expect(await realm.exited(".")).toMatchObject({ cause: "crashed", message: expect.stringContaining("boom") });
    expect(messagesOf(realm)[0]).toBe("exit 1");
  });

  test("a program that waits for a signal to stop is told to use ctx.onStop", async () => {
    const realm = await launchFiles(alone(`process.on("SIGTERM", () => {}); ${FOR_EVER}`));
    await realm.idle();
    await realm.stop(".");
    expect(messagesOf(realm)).toEqual([expect.stringMatching(/SIGTERM.*ctx\.onStop/)]);
  });

  test("a program that returns while its server listens is told why it exits", async () => {
    const body = 'await new Promise((done) => createServer().listen(0, "127.0.0.1", done));';
    expect(await logOf(alone(body, 'import { createServer } from "node:net";'))).toEqual([
      expect.stringMatching(/main function has returned.*its server.*await/),
    ]);
  });

  test("a write that the main function does not await is finished, but an endless loop of reads is not", async () => {
    const file = join(projectOf({}), "written");
    const body = `fs.createWriteStream(${JSON.stringify(file)}).end("whole");
      void (async () => { for (;;) await fs.promises.stat("."); })();`;
    const realm = await launchFiles(alone(body, 'import fs from "node:fs";'));
    await realm.exited(".");
    expect(readFileSync(file, "utf8")).toBe("whole");
  });

  test("a package takes the program for a process, with a main thread", async () => {
    const files = {
      ...alone("console.log(isMain);", 'import { isMain } from "asks";'),
      "node_modules/asks/index.js": 'exports.isMain = require("worker_threads").isMainThread;',
    };
    expect(await logOf(files)).toEqual(["true"]);
  });

  test("a package's one exit listener serves each program, or the first to end is told that it is shared", async () => {
    const imports = 'import { onExit } from "one-listener";';
    const realm = await launchFiles({
      "root.cml": { children: [eager("first"), eager("second")] },
      "first.cml": runs("first.ts"),
      "second.cml": runs("second.ts"),
      "first.ts": program('onExit(() => console.log("flushed first")); await ctx.sleep(1000n);', imports),
      "second.ts": program(`await ctx.sleep(1n); onExit(() => console.log("flushed second")); ${FOR_EVER}`, imports),
      "node_modules/one-listener/index.js": `const all = [];
        exports.onExit = (task) => all.push(task) === 1 && process.on("exit", () => all.forEach((each) => each()));`,
    });
    await realm.exited("first");
    const shared = [expect.stringMatching(/"one-listener".*second.*"node_worker"/), "flushed first", "flushed second"];
    expect(messagesOf(realm)).toEqual(isolate ? ["flushed first"] : shared);
  });

  test("a package that replaces process.emit hears of the exit, or the program is told, and it never hides a crash", async () => {
    const { emit } = process;
    const realm = await launchFiles({
      ...alone(
        'onExit((code) => console.log("bye", code)); setTimeout(() => { throw new Error("boom"); }); await ctx.sleep(9_000_000n);',
        'import { onExit } from "hears-exit";',
      ),
      "node_modules/hears-exit/index.js": `const { emit } = require("node:events").prototype;
        exports.onExit = (listener) => { process.emit = function (event, ...args) {
          if (event === "exit") listener(...args);
          return (${isolate} ? atLoad : emit).call(this, event, ...args);
        }; };
        const atLoad = process.emit;`,
    });
    expect(await realm.exited(".")).toMatchObject({ cause: "crashed" });
    expect(messagesOf(realm)[0]).toMatch(isolate ? "bye 1" : /process\.emit.*"node_worker"/);
    await realm.destroy();
    expect(process.emit).toBe(emit);
  });

  test("a Worker has its program's environment, and its writes to the descriptors reach the log even at the last moment", async () => {
    const source = `const { workerData } = require("worker_threads");
      require("fs").writeSync(1, process.env.OWN + "\\n"); require("fs").writeSync(2, "two");
      Atomics.store(workerData, 0, 1); Atomics.notify(workerData, 0);`;
    const body = `process.env.OWN = "one"; const workerData = new Int32Array(new SharedArrayBuffer(4));
      new Worker(${JSON.stringify(source)}, { eval: true, workerData });
      Atomics.wait(workerData, 0, 0, 20_000); process.exit();`;
    const cwd = projectOf(alone(body, 'import { Worker } from "node:worker_threads";'));
    const { stdout } = await command(["run", "root.cml", "--json", ...(isolate ? ["--isolate"] : [])], { cwd });
    expect(JSON.parse(stdout).logs).toMatchObject([
      { severity: "info", message: "one" },
      { severity: "warn", message: "two" },
    ]);
  });

  test("a program's listeners for uncaught errors keep it alive, as in Node", async () => {
    const log = await logOf(
      alone(`
        process.on("uncaughtException", (error, origin) => console.log(error.message, origin));
        setTimeout(() => { throw new Error("thrown"); }, 1);
        await ctx.sleep(2_000_000n);
        void Promise.reject(new Error("first"));
        await ctx.sleep(1n);
        process.on("unhandledRejection", (error) => console.log("rejected", error.message));
        void Promise.reject(new Error("second"));
        await ctx.sleep(1n);`),
    );
    expect(log).toEqual(["thrown uncaughtException", "first unhandledRejection", "rejected second"]);
  });

  test("a main function that fails into a listener ends its program, and a listener that throws crashes it", async () => {
    const handled = await launchFiles(
      alone('process.on("unhandledRejection", () => { process.exitCode = 9; }); throw new Error("main");'),
    );
    expect(await handled.exited(".")).toEqual({ code: 9, cause: "exited" });
    const failing = await launchFiles(
      alone('process.on("uncaughtException", () => { throw new Error("again"); }); throw new Error("main");'),
    );
    expect(await failing.exited(".")).toMatchObject({ cause: "crashed", message: expect.stringContaining("again") });
  });

  test("listeners and environment variables belong to one run, and its children inherit them", async () => {
    vi.stubEnv("REALM_TEST_GONE", "here");
    onTestFinished(() => void vi.unstubAllEnvs());
    const listeners = process.listenerCount("SIGTERM");
    const realm = await launchFiles(
      alone(
        `process.on("SIGTERM", () => {});
         process.env.STARTS = Number(process.env.STARTS ?? 0) + 1;
         const had = "REALM_TEST_GONE" in process.env;
         delete process.env.REALM_TEST_GONE;
         const seen = execFileSync(process.execPath, ["-p", "[process.env.STARTS, process.env.REALM_TEST_GONE].join()"]);
         console.log(had, { ...process.env }.STARTS === "1", process.listenerCount("SIGTERM"), String(seen).trim());`,
        'import { execFileSync } from "node:child_process";',
      ),
    );
    await realm.exited(".");
    await realm.start(".");
    await realm.exited(".");
    expect(messagesOf(realm)).toEqual(["true true 1 1,", "true true 1 1,"]);
    expect([process.env.STARTS, process.env.REALM_TEST_GONE]).toEqual([undefined, "here"]);
    expect(process.listenerCount("SIGTERM")).toBe(listeners);
  });

  test("standard output and error go to the log, a line at a time, however they are written", async () => {
    const realm = await launchFiles(
      alone(
        `process.stdout.write("one\\ntw"); process.stdout.write(Buffer.from("o é").subarray(0, 3));
         process.stdout.write(Buffer.from("é\\r\\n").subarray(1));
         await new Promise((done) => process.stderr.write("three\\n", done));
         fs.writeSync(1, "100% four\\n");
         await new Promise((done) => fs.write(2, Buffer.from("-five\\n-"), 1, 5, done));
         execFileSync(process.execPath, ["-p", "'six'"], { stdio: "inherit" });
         await once(spawn(process.execPath, ["-e", "console.error('seven')"], { stdio: "inherit" }), "close");
         process.stdout.write("no newline");`,
        'import fs from "node:fs"; import { once } from "node:events"; import { execFileSync, spawn } from "node:child_process";',
      ),
    );
    await realm.exited(".");
    expect(realm.logs().map(({ severity, message }) => `${severity} ${message}`)).toEqual([
      ...["info one", "info two é", "warn three", "info 100% four", "warn five"],
      ...["info six", "warn seven", "info no newline"],
    ]);
  });

  test("what a program writes to standard output does not corrupt --json", async () => {
    const cwd = projectOf(alone('process.stdout.write("hello\\n");'));
    const { stdout } = await command(["run", "root.cml", "--json", ...(isolate ? ["--isolate"] : [])], { cwd });
    expect(JSON.parse(stdout).logs).toMatchObject([{ message: "hello" }]);
  });

  test.each([
    ["returns", "", "exited"],
    ["is stopped", FOR_EVER, "stopped"],
    ["crashes", "throw new Error('boom');", "crashed"],
  ])("a program that %s frees its ports and ends its children", async (_, ending, cause) => {
    const port = await freePort();
    const realm = await launchFiles(
      alone(
        `await once(createServer().listen(${port}, "127.0.0.1"), "listening");
         await once(connect(${port}, "127.0.0.1"), "connect");
         await once(createSocket("udp4").bind(${port}, "127.0.0.1"), "listening");
         const supervise = () => spawn(process.execPath, ["-e", "setInterval(() => {}, 1000)"]).on("exit", supervise).on("spawn", function () { console.log(this.pid); });
         await once(supervise(), "spawn");
         ${ending}`,
        `import { once } from "node:events"; import { connect, createServer } from "node:net";
         import { createSocket } from "node:dgram"; import { spawn } from "node:child_process";`,
      ),
    );
    const pids = () => messagesOf(realm).map(Number).filter(Boolean);
    for (const run of [1, 2]) {
      await realm.start(".");
      await expect.poll(pids, { timeout: 20_000 }).toHaveLength(run);
      if (cause === "stopped") await realm.stop(".");
      expect(await realm.exited(".")).toMatchObject({ cause });
    }
    expect(await freePort(port)).toBe(port);
    // A crashed worker is held in its exception, so it cannot collect its killed children.
    const isDefunct = (pid: number) =>
      existsSync("/proc/self") && / Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
    expect(pids().filter((pid) => isRunning(pid) && !(isolate && cause === "crashed" && isDefunct(pid)))).toEqual([]);
  });

  test("a supervisor that restarts its child cannot leave one behind when it is stopped", async () => {
    const record = join(projectOf({}), "pids");
    const realm = await launchFiles(
      alone(
        `const args = ["-c", 'printf "$$ " >> "$0"; exec sleep 60', ${JSON.stringify(record)}];
         const supervise = () => spawn("sh", args).on("exit", supervise);
         supervise();
         ${FOR_EVER}`,
        'import { spawn } from "node:child_process";',
      ),
    );
    const pids = () => (existsSync(record) ? readFileSync(record, "utf8").split(" ").map(Number).filter(Boolean) : []);
    for (const run of [1, 2, 3]) {
      await realm.start(".");
      await expect.poll(() => pids().length, { timeout: 20_000 }).toBeGreaterThanOrEqual(run);
      await realm.stop(".");
    }
    await realm.destroy();
    expect(pids().filter(isRunning)).toEqual([]);
  });

  test("a program's workers end with it", async () => {
    const port = await freePort();
    const listen = `require("net").createServer().listen(${port}, "127.0.0.1", () => require("worker_threads").parentPort.postMessage(0))`;
    const realm = await launchFiles(
      alone(
        `await once(new Worker(${JSON.stringify(listen)}, { eval: true }), "message");`,
        'import { once } from "node:events"; import { Worker } from "node:worker_threads";',
      ),
    );
    await realm.exited(".");
    expect(await freePort(port)).toBe(port);
  });
});

test.skipIf(process.platform !== "linux")("the command that a program's shell runs ends with the program", async () => {
  const realm = await support.launchFiles(
    alone(
      `const shell = spawn("sh", ["-c", '"$0" -e "console.log(String(process.pid)); setInterval(() => {}, 1000)"; true', process.execPath]);
       console.log(Number(await once(shell.stdout, "data")));`,
      'import { once } from "node:events"; import { spawn } from "node:child_process";',
    ),
  );
  await realm.exited(".");
  const stat = `/proc/${messagesOf(realm)[0]}/stat`;
  const state = () => (existsSync(stat) ? readFileSync(stat, "utf8").split(" ")[2] : "Z");
  await expect.poll(state).toBe("Z");
});

test("programs that run side by side do not see each other's environment or exit code", async () => {
  const realm = await support.launchFiles({
    "root.cml": { children: [eager("a"), eager("b")] },
    "a.cml": runs("a.ts"),
    "b.cml": runs("b.ts"),
    "a.ts": program('process.env.OWNER = "a"; process.exitCode = 3; await ctx.sleep(9n);'),
    "b.ts": program("await ctx.sleep(5n); console.log(process.env.OWNER);"),
  });
  expect([(await realm.exited("a")).code, (await realm.exited("b")).code]).toEqual([3, 0]);
  expect(messagesOf(realm, "b")).toEqual(["undefined"]);
});

test("an exit code that a package sets on the host's process is warned of", async () => {
  onTestFinished(() => {
    process.exitCode = undefined;
  });
  const log = await support.logOf({
    ...alone("fail();", 'import { fail } from "fails";'),
    "node_modules/fails/index.js": 'exports.fail = () => { require("node:process").exitCode = 3; };',
  });
  expect(log).toEqual([expect.stringMatching(/exitCode became 3.*"node_worker"/)]);
});

test("a program's file handles close when it ends, and its ports no longer keep the host alive", async () => {
  const builder = new RealmBuilder();
  const kept: { file?; port? } = {};
  const open = async () => {
    kept.file = await promises.open(import.meta.filename);
    kept.port = new MessageChannel().port1.on("message", () => {});
  };
  builder.addLocalChild("opens", open, { startup: "eager" });
  await using realm = await builder.build();
  await realm.exited("opens");
  expect([kept.file.fd, kept.port.hasRef()]).toEqual([-1, false]);
});

test("a program can start a Worker when Node has a flag that a Worker may not be given", async () => {
  const body = 'await once(new Worker("console.log(typeof gc, process.execArgv.join())", { eval: true }), "exit");';
  const cwd = projectUsing({
    ...alone(body, 'import { once } from "node:events"; import { Worker } from "node:worker_threads";'),
  });
  const realm = "node_modules/realm-runner/dist/realm.js";
  const { output } = await node(cwd, ["--expose-gc", "--no-deprecation", realm, "run", "root.cml"]);
  expect(output).toContain("function --no-deprecation");
});

test("a mock sees a variable that the test sets later, and hears the host's events as itself", async () => {
  const builder = new RealmBuilder();
  const listen = () => new Promise(() => process.on("realm-test" as never, () => console.log(process.env.LATER)));
  builder.addLocalChild("mock", () => void process.env.PATH || listen(), { startup: "eager" });
  await using realm = await builder.build();
  await realm.idle();
  vi.stubEnv("LATER", "set");
  onTestFinished(() => void vi.unstubAllEnvs());
  process.emit("realm-test" as never);
  expect(messagesOf(realm, "mock")).toEqual(["set"]);
});

test("a program that has ended gets no more results from the host, so its loop stops", async () => {
  let reads = 0;
  const builder = new RealmBuilder({ time: "real" });
  const { readFile } = (await import("node:fs")).promises;
  const { promises } = (await import("node:fs")).default;
  builder.addLocalChild(
    "loop",
    async () => {
      for (;;) reads += (await promises.readFile(import.meta.filename)).length && 1;
    },
    { startup: "eager" },
  );
  const realm = await builder.build();
  await expect.poll(() => reads).toBeGreaterThan(2);
  await realm.destroy();
  const atEnd = reads;
  for (let count = 0; count < 5; count++) await readFile(import.meta.filename);
  expect(reads).toBe(atEnd);
});

test("changing the folder or the time zone, which a program cannot have to itself, is warned of", async () => {
  const before = process.cwd();
  const log = await support.logOf(alone('process.chdir(".."); process.env.TZ = "Asia/Tokyo";'));
  expect(log).toEqual([expect.stringContaining("process.chdir"), expect.stringContaining("process.env.TZ")]);
  expect(process.cwd()).toBe(before);
});

test("a worker that runs out of memory is a crash that says so", async () => {
  const cwd = projectOf(alone("const all = []; for (;;) all.push(new Array(1e5).fill(1.5));"));
  const env = { NODE_OPTIONS: "--max-old-space-size=128" };
  const { code, stdout } = await command(["run", "root.cml", "--isolate"], { cwd, env });
  expect({ code, stdout }).toEqual({ code: 1, stdout: expect.stringMatching(/\[crash\].*memory/) });
});
