import fs from "node:fs";
import { RealmBuilder } from "realm-runner/testing";
import { describe, expect, test } from "vitest";
import { realm as command } from "../support/command.ts";
import * as support from "../support/realm.ts";
import { alone, type Files, messagesOf, projectOf } from "../support/realm.ts";
import { outsideServer, RUNNERS } from "./support.ts";

const IMPORTS = `import { once } from "node:events"; import { spawn } from "node:child_process"; import http from "node:http";
  import net from "node:net"; import http2 from "node:http2"; import tls from "node:tls"; import fs from "node:fs";
  import zlib from "node:zlib"; import { Worker } from "node:worker_threads";
  import { Readable } from "node:stream"; import { pipeline } from "node:stream/promises"; import { randomBytes } from "node:crypto";
  const HOUR = 3600_000_000_000n;`;

/** Logs what `work` gives, unless an hour of the realm's time passes first. */
const beforeAnHour = (work: string) =>
  `console.log(await Promise.race([(async () => { ${work} })(), ctx.sleep(HOUR).then(() => "an hour passed")]));`;

const BUSY = `for (const end = Date.now() + 200; Date.now() < end; ); require("worker_threads").parentPort.postMessage(42);`;

describe.each(RUNNERS)("under the %s runner", (_, isolate) => {
  /** It waits for the exit, which is what a false "nothing more can happen" would fail. */
  async function logOf(body: string, options = {}) {
    const realm = await support.launchFiles(alone(body, IMPORTS) as Files, { isolate, ...options });
    await realm.exited(".");
    return messagesOf(realm);
  }

  test.each([
    ["a Worker", `return (await once(new Worker(${JSON.stringify(BUSY)}, { eval: true }), "message"))[0];`, "42"],
    ["a child process", 'return String(await once(spawn(process.execPath, ["-p", "7"]).stdout, "data")).trim();', "7"],
    [
      "WebCrypto",
      `const key = await crypto.subtle.importKey("raw", new Uint8Array(8), "PBKDF2", false, ["deriveBits"]);
       const options = { name: "PBKDF2", hash: "SHA-256", salt: new Uint8Array(8), iterations: 100_000 };
       return (await crypto.subtle.deriveBits(options, key, 256)).byteLength;`,
      "32",
    ],
    [
      "a zlib stream",
      `let size = 0;
       async function* source() { for (let part = 0; part < 3; part++) { yield randomBytes(1 << 20); await ctx.sleep(1n); } }
       await pipeline(source, zlib.createGzip(), zlib.createGunzip(), async (parts) => { for await (const part of parts) size += part.length; });
       return size;`,
      `${3 << 20}`,
    ],
    [
      "a message on a port",
      `const { port1, port2 } = new MessageChannel(); await ctx.sleep(1n);
       port1.postMessage("sent"); return (await once(port2, "message"))[0];`,
      "sent",
    ],
    [
      "an unreferenced child that a pool's port stands for",
      `const child = spawn(process.execPath, ["-e", "process.send(8)"], { stdio: ["ignore", "ignore", "ignore", "ipc"] });
       child.unref(); new MessageChannel().port1.on("message", () => {});
       const [message] = await once(child, "message"); return message;`,
      "8",
    ],
    [
      "the end of an unreferenced child",
      `const child = spawn(process.execPath, ["-e", "setInterval(() => {}, 1000)"]);
       child.unref(); await ctx.sleep(HOUR / 2n); child.kill(); return (await once(child, "exit"))[1];`,
      "SIGTERM",
    ],
    [
      "a change that a watcher is to hear of",
      `const file = import.meta.dirname + "/watched"; fs.writeFileSync(file, "");
       const watcher = fs.watch(file); await ctx.sleep(HOUR / 2n);
       fs.writeFileSync(file, "new"); return (await once(watcher, "change"))[0];`,
      "change",
    ],
    [
      "a socket that is closing",
      `const server = net.createServer().unref(); await once(server.listen(0, "127.0.0.1"), "listening");
       const socket = net.connect(server.address().port, "127.0.0.1"); await ctx.sleep(HOUR / 2n);
       await once(socket.destroy(), "close"); return "closed";`,
      "closed",
    ],
    [
      "traffic that came while the thread was busy",
      `const server = net.createServer((socket) => socket.pipe(socket)).unref(); await once(server.listen(0, "127.0.0.1"), "listening");
       const socket = net.connect(server.address().port, "127.0.0.1"); await ctx.sleep(HOUR / 2n);
       socket.write("echo"); Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60);
       return String(await once(socket, "data"));`,
      "echo",
    ],
    [
      "a TLS server's late answer",
      `const psk = Buffer.alloc(16), shared = { ciphers: "PSK+HIGH", maxVersion: "TLSv1.2" };
       const server = tls.createServer({ ...shared, pskCallback: () => psk }, (socket) => setTimeout(() => socket.write("late"), 60_000));
       await once(server.unref().listen(0, "127.0.0.1"), "listening");
       const options = { ...shared, pskCallback: () => ({ psk, identity: "a" }), checkServerIdentity() {} };
       return String(await once(tls.connect(server.address().port, "127.0.0.1", options), "data"));`,
      "late",
    ],
    [
      "an HTTP/2 server's late answer",
      `const server = http2.createServer((request, reply) => request.resume().on("end", () => setTimeout(() => reply.end("late"), 60_000)));
       await once(server.unref().listen(0, "127.0.0.1"), "listening");
       const session = http2.connect("http://127.0.0.1:" + server.address().port);
       const stream = session.request({ ":method": "POST" }); await ctx.sleep(HOUR / 2n);
       return (await stream.end("body").toArray()) + " " + performance.now() / 60_000;`,
      "late 31",
    ],
    ["WebAssembly", "return typeof (await WebAssembly.compile(Uint8Array.of(0, 97, 115, 109, 1, 0, 0, 0)));", "object"],
  ])("virtual time does not run ahead of %s", async (_, work, result) => {
    expect(await logOf(beforeAnHour(work))).toEqual([result]);
  });

  test("a zlib stream whose reader sleeps lets time pass", async () => {
    const body = `for await (const part of Readable.from([randomBytes(1 << 18)]).pipe(zlib.createGzip())) await ctx.sleep(HOUR); console.log("read");`;
    expect(await logOf(body)).toEqual(["read"]);
  });

  test.each(["virtual", "real"])(
    "on %s time, requests over a kept-alive socket each get their whole answer",
    async (time) => {
      const url = await outsideServer(
        '(_, reply) => setTimeout(() => { reply.write("po"); setTimeout(() => reply.end("ng"), 80); }, 80)',
      );
      const fetched = `return (await fetch("${url}")).text();`;
      const got = `const [reply] = await once(http.get("${url}"), "response"); return (await reply.toArray()).join("");`;
      const steps = [fetched, fetched, got, got].map((work) =>
        time === "real" ? `console.log(await (async () => { ${work} })());` : beforeAnHour(work),
      );
      expect(await logOf(steps.join("await ctx.sleep(30_000_000n);"), { time })).toEqual(Array(4).fill("pong"));
    },
  );

  test("HTTP/2 requests to a slow server each get their whole answer", async () => {
    const url = await outsideServer(
      '(_, reply) => { reply.write("po"); setTimeout(() => reply.end("ng"), 350); }',
      "http2",
    );
    const ask = beforeAnHour('return (await session.request().toArray()).join("");');
    const body = `const session = http2.connect("${url}"); ${ask} await ctx.sleep(HOUR); ${ask}`;
    expect(await logOf(body)).toEqual(["pong", "pong"]);
  });

  test("time waits for the second part of an answer, as a database gives to two commands", async () => {
    const url = await outsideServer(
      '(socket) => socket.on("error", () => {}).on("data", () => { socket.write("one"); setTimeout(() => socket.end("two"), 60); })',
      "net",
    );
    const work = `const socket = net.connect(${new URL(url).port}, "127.0.0.1"); socket.write("ask"); return (await socket.toArray()).join("");`;
    expect(await logOf(beforeAnHour(work))).toEqual(["onetwo"]);
  });

  test.each([
    ["gives up on it", 1, "await ctx.sleep(HOUR); socket.destroy();"],
    ["fails without it", 1, "await ctx.sleep(HOUR); return 1;"],
    ["asks it something", 0, 'await ctx.sleep(HOUR); socket.write("ask"); socket.end();'],
  ])("after time has jumped past a quiet server, a program that %s has %i warnings", async (_, count, then) => {
    const url = await outsideServer('(socket) => socket.on("error", () => {}).resume()', "net");
    const log = await logOf(
      `const socket = net.connect(${new URL(url).port}, "127.0.0.1"); await once(socket, "connect"); ${then}`,
    );
    const warnings = log.filter((line) => /time jumped 3\d{3}\.\d s .* use real or manual time/.test(line));
    expect(warnings).toHaveLength(count);
  });

  test("the listeners of an accepted socket are the program's, with its log, its clock and its crashes", async () => {
    const body = `
      const onData = () => setTimeout(() => { console.log(performance.now()); throw new Error("in a listener"); }, 3600_000);
      const server = net.createServer((socket) => socket.on("data", onData));
      await once(server.listen(0, "127.0.0.1"), "listening");
      net.connect(server.address().port, "127.0.0.1").write("x");
      await new Promise(() => {});`;
    expect(await logOf(body)).toEqual(["3600000", expect.stringContaining("in a listener")]);
  });

  test("a program's own server may sleep for an hour before it answers, and that passes at once", async () => {
    const body = `
      const server = http.createServer((_, reply) => setTimeout(() => reply.end("late"), 3600_000));
      server.requestTimeout = 0;
      await once(server.unref().listen(0, "127.0.0.1"), "listening");
      const [reply] = await once(http.get({ host: "127.0.0.1", port: server.address().port }), "response");
      console.log(String(await once(reply, "data")), performance.now());`;
    expect(await logOf(body)).toEqual(["late 3600000"]);
  });

  test("timers fire while a long-lived child runs, and an unreferenced child does not slow time at all", async () => {
    const body = `
      const helper = spawn(process.execPath, ["-e", "setInterval(() => {}, 1000)"], { stdio: "ignore" });
      await new Promise((resolve) => setTimeout(resolve, 100));
      console.log(helper.exitCode, performance.now());
      helper.unref();
      await ctx.sleep(HOUR);
      console.log(performance.now());`;
    expect(await logOf(body)).toEqual(["null 100", "3600100"]);
  });

  test("a realm whose server awaits a client is idle, but is not stuck", async () => {
    const body = `const server = net.createServer(); await once(server.listen(0, "127.0.0.1"), "listening");
      console.log(server.address().port); await once(server, "connection"); server.close(); return 5;`;
    const realm = await support.launchFiles(alone(body, IMPORTS), { isolate });
    await realm.idle();
    const { connect } = await import("node:net");
    setTimeout(() => connect(Number(messagesOf(realm)[0]), "127.0.0.1").on("error", () => {}), 300);
    expect(await realm.exited(".")).toMatchObject({ code: 5 });
  });

  test("Math.random follows the seed, and differs between runs of a program", async () => {
    async function draws(seed?: number) {
      const realm = await support.launchFiles(alone("console.log(Math.random());"), { isolate, seed });
      await realm.exited(".");
      await realm.start(".");
      await realm.exited(".");
      return messagesOf(realm);
    }
    const [first, again, other, unseeded, unseededAgain] = await Promise.all(
      [7, 7, 8, undefined, undefined].map(draws),
    );
    expect(again).toEqual(first);
    expect(new Set([first, other, unseeded, unseededAgain].flat()).size).toBe(8);
  });
});

test("a call may be outstanding while the test itself sleeps for half a second", async () => {
  const builder = new RealmBuilder();
  let finish = () => {};
  builder.addLocalChild(
    "waits",
    () =>
      new Promise<void>((resolve) => {
        finish = resolve;
      }),
    { startup: "eager" },
  );
  await using realm = await builder.build();
  const pause = new Promise((resolve) => setTimeout(resolve, 500)).then(() => finish());
  expect(await Promise.all([realm.exited("waits"), pause])).toMatchObject([{ code: 0 }, undefined]);
});

test("a run does not end under a worker that an unreferenced socket has woken", async () => {
  const url = await outsideServer(
    '(socket) => socket.on("error", () => {}) && setTimeout(() => socket.write("x"), 400)',
    "net",
  );
  const body = `
    const keepAlive = setInterval(() => {}, 60_000);
    const socket = net.connect(${new URL(url).port}, "127.0.0.1").unref();
    await once(socket, "data");
    clearInterval(keepAlive);
    await once(spawn(process.execPath, ["-e", "0"]), "exit");
    console.log("done");`;
  const { stdout } = await command(["run", "root.cml", "--isolate"], { cwd: projectOf(alone(body, IMPORTS)) });
  expect(stdout).toContain("done");
});

test("time that has waited long for a child process says so, and how to opt out", async () => {
  const body = 'spawn(process.execPath, ["-e", "setInterval(() => {}, 1000)"]); await ctx.sleep(HOUR);';
  const realm = await support.launchFiles(alone(body, IMPORTS));
  await expect
    .poll(() => messagesOf(realm), { timeout: 30_000 })
    .toEqual([expect.stringMatching(/no faster than real time.*the child process.*unref\(\)/)]);
});

/** The order in which three programs' file reads, hashes and compressions end. Their sizes make the host's order vary. */
async function orderOfResults(seed: number | undefined) {
  const [{ default: crypto }, { default: zlib }] = await Promise.all([import("node:crypto"), import("node:zlib")]);
  const builder = new RealmBuilder({ seed });
  for (const name of ["a", "b", "c"]) {
    const program = (ctx) =>
      Promise.all(
        Object.entries({
          promise: fs.promises.readFile(import.meta.filename),
          callback: new Promise((done) => fs.stat(import.meta.filename, done)),
          stream: fs.createReadStream(import.meta.filename).toArray(),
          handle: fs.promises.open(import.meta.filename).then((file) => file.stat().finally(() => void file.close())),
          hash: new Promise((done) => crypto.pbkdf2("a", "b", crypto.randomInt(1, 2000), 8, "sha256", done)),
          digest: crypto.subtle.digest("SHA-256", new Uint8Array(crypto.randomInt(1 << 18))),
          gzip: new Promise((done) => zlib.gzip(crypto.randomBytes(crypto.randomInt(1 << 15)), done)),
        }).map(([what, work]) => work.then(() => ctx.sleep(0n)).then(() => ctx.log.info(what))),
      );
    builder.addLocalChild(name, program, { startup: "eager" });
  }
  await using realm = await builder.build();
  await realm.idle();
  expect(realm.logs()).toHaveLength(21);
  return realm
    .logs()
    .map(({ moniker, message }) => `${moniker} ${message}`)
    .join();
}

test("the host's results arrive in an order that the seed fixes", async () => {
  const orders = new Map<number | undefined, Set<string>>();
  for (let run = 0; run < 15; run++) {
    for (const seed of [undefined, 1, 2])
      orders.set(seed, (orders.get(seed) ?? new Set()).add(await orderOfResults(seed)));
  }
  expect([...orders.values()].map(({ size }) => size)).toEqual([1, 1, 1]);
  expect(orders.get(1)).not.toEqual(orders.get(2));
});
