import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { ReturnCode } from "realm-runner";
import { launch } from "realm-runner/testing";
import { describe, expect, test } from "vitest";
import * as support from "../support/realm.ts";
import { alone, child, ECHO, eager, type Files, messagesOf, pair, program, projectOf, runs } from "../support/realm.ts";

describe.each([
  ["node", false],
  ["node_worker", true],
])("under the %s runner", (_, isolate) => {
  const launchFiles = (files: Files) => support.launchFiles(files, { isolate });
  const logOf = (files: Files) => support.logOf(files, { isolate });

  test.each([
    ["", 0],
    ["return 7;", 7],
    ["ctx.exit(4); console.log('after');", 4],
    ["setTimeout(() => process.exit(5), 10); await new Promise(() => {});", 5],
  ])("a program that does %j exits with %i", async (body, code) => {
    const realm = await launchFiles(alone(body));
    expect(await realm.exited(".")).toEqual({ code, cause: "exited" });
    expect(messagesOf(realm)).not.toContain("after");
  });

  test("a program gets its manifest's arguments", async () => {
    const manifest = { program: { runner: "node", binary: "main.ts", args: ["-v", "x y"] } };
    expect(await logOf({ ...alone("console.log(ctx.args.join('|'));"), "root.cml": manifest })).toEqual(["-v|x y"]);
  });

  test("classes keep their names, also those that refer to themselves or share a name with another file's", async () => {
    const imports = `import { Box as Other } from "./box.ts";
      class Box { static empty = new Box(); }
      class Box2 extends Error {}
      class Named { static name = "own"; static self = Named; }`;
    const files = alone("console.log(Box.empty, new Other(), Box2.name, Named.name);", imports);
    expect(await logOf({ ...files, "box.ts": "export class Box {}" })).toEqual(["Box {} Box {} Box2 own"]);
  });

  test("the console and the logger write to the component's own log, with severities and tags", async () => {
    const realm = await launchFiles(
      alone('console.log("%d", 1, { a: 2 }); console.warn("w"); console.count(); ctx.log.withTags("t").error("e");'),
    );
    await realm.idle();
    expect(realm.logs().map(({ severity, tags, message }) => [severity, tags, message])).toEqual([
      ["info", [], "1 { a: 2 }"],
      ["warn", [], "w"],
      ["info", [], "default: 1"],
      ["error", ["t"], "e"],
    ]);
  });

  test.each([
    ["throws", 'throw new Error("boom");'],
    ["rejects", 'return Promise.reject(new Error("boom"));'],
    ["throws from a timer", 'setTimeout(() => { throw new Error("boom"); }); return new Promise(() => {});'],
    ["throws from a microtask", 'queueMicrotask(() => { throw new Error("boom"); }); return new Promise(() => {});'],
    ["throws from a tick", 'process.nextTick(() => { throw new Error("boom"); }); return new Promise(() => {});'],
    ["throws a string", 'throw "boom";'],
  ])("a server that %s ends alone, and its client's call rejects", async (_, handler) => {
    const realm = await launchFiles(
      pair(
        `ctx.serve(Echo, { echoString() { ${handler} } });`,
        'await ctx.connect(Echo).echoString({ value: "" }).catch((e) => console.log(e.message));',
      ),
    );
    expect(await realm.exited("server")).toMatchObject({ code: ReturnCode.EXCEPTION_KILL, cause: "crashed" });
    expect((await realm.exited("client")).code).toBe(0);
    expect(messagesOf(realm, "client").join()).toMatch(/^PEER_CLOSED: .*server crashed: .*boom/);
  });

  test.each([
    ["overflows its stack", "const f = () => 1 + f(); f();", "RangeError"],
    ["leaves a rejection unhandled as it returns", 'Promise.reject(new Error("stray"));', "stray"],
    ["calls debugTrap", "api.debugTrap();", "debugTrap"],
  ])("a program that %s crashes", async (_, body, text) => {
    const realm = await launchFiles(alone(body));
    expect(await realm.exited(".")).toMatchObject({
      code: ReturnCode.EXCEPTION_KILL,
      message: expect.stringContaining(text),
    });
  });

  test("a stack names the TypeScript lines, and a crash's has no frame of ours", async () => {
    const realm = await launchFiles({
      ...alone(
        "console.log(new Error().stack); new Helper(Kind.A).run();",
        'import { Helper, Kind } from "./lib/é helper.js";',
      ),
      "lib/é helper.ts":
        "export enum Kind { A }\nexport class Helper {\n  constructor(private kind: Kind) {}\n  run(): never {\n    throw new Error('no');\n  }\n}",
    });
    const { message = "" } = await realm.exited(".");
    expect(message.split("\n")).toEqual([
      "Error: no",
      expect.stringMatching(/at Helper\.run \(.*é helper\.ts:5:11\)$/),
      expect.stringMatching(/main\.ts:2:\d+\)?$/),
    ]);
    expect(messagesOf(realm)[0]).toMatch(/main\.ts:2:59/);
  });

  test("a call that fails uncaught names the line that awaited it", async () => {
    const realm = await launchFiles(alone('\n\nawait ctx.connect(Echo).echoString({ value: "" });'));
    expect((await realm.exited(".")).message).toMatch(/^ZxError: NOT_FOUND.*\n\s+at async .*main\.ts:4:1\)?$/);
  });

  test("timers and clocks follow virtual time inside a component, and not outside it", async () => {
    const before = Date.now();
    const log = await logOf(
      alone(
        `const [date, now] = [Date.now(), performance.now()];
       const at = (what) => console.log(what, Date.now() - date, +new Date() - date, performance.now() - now);
       clearTimeout(+setTimeout(() => at("cleared"), 5));
       const interval = setInterval(() => { at("interval"); if (Date.now() - date > 1000) clearInterval(interval); }, 1000);
       setImmediate(() => at("immediate"));
       AbortSignal.timeout(3000).onabort = () => at("signal");
       await delay(3_600_000);
       at("hour");`,
        'import { setTimeout as delay } from "node:timers/promises";',
      ),
    );
    expect(log).toEqual([
      "immediate 0 0 0",
      "interval 1000 1000 1000",
      "interval 2000 2000 2000",
      "signal 3000 3000 3000",
      "hour 3600000 3600000 3600000",
    ]);
    expect(Math.abs(Date.now() - before)).toBeLessThan(3_600_000);
    expect([new Date(5) instanceof Date, new Date(5).constructor === Date, +new Date(5)]).toEqual([true, true, 5]);
  });

  test("a component's timers end with it", async () => {
    expect(await logOf(alone('setInterval(() => console.log("tick"), 10);'))).toEqual([]);
  });

  test("virtual time waits for a component's file I/O", async () => {
    const files = alone(
      'setTimeout(() => console.log("too late"), 1); console.log(await readFile(new URL("data.txt", import.meta.url), "utf8"));',
      'import { readFile } from "node:fs/promises";',
    );
    expect(await logOf({ ...files, "data.txt": "read" })).toEqual(["read"]);
  });

  test("a module may await at its top level, and import packages, JSON and CommonJS", async () => {
    const log = await logOf({
      ...alone(
        "console.log(awaited, esm, cjs.kind, data.n, old.sep, here);",
        'import esm from "esm"; import cjs from "cjs"; import data from "./data.json"; import old from "./old.cjs"; import { here } from "./sub/here.ts"; const awaited = await Promise.resolve(1);',
      ),
      "data.json": { n: 2 },
      "old.cjs": 'module.exports = { sep: require("node:path").posix.sep };',
      "sub/here.ts": "export const here = import.meta.dirname.slice(-3);",
      "node_modules/esm/package.json": { type: "module", exports: { import: "./i.js" } },
      "node_modules/esm/i.js": 'export default "esm";',
      "node_modules/cjs/index.js": 'module.exports = { kind: "cjs" };',
    });
    expect(log).toEqual(["1 esm cjs 2 / sub"]);
  });

  test("a stand-in gets the running copy of the package, even with another installed beside it", async () => {
    const log = await logOf({
      "root.cml": { program: { runner: "elf", binary: "bin/native" } },
      "realm.config.json5": { programs: { "bin/native": "./fakes/native.js" } },
      "fakes/native.js": program("console.log(ctx.zx.createEvent() instanceof api.Handle);"),
      "node_modules/realm-runner/index.js": 'throw new Error("the wrong copy");',
    });
    expect(log).toEqual(["true"]);
  });

  test("a program that has changed on disk is compiled again", async () => {
    const folder = projectOf({
      "root.cml": runs("main.ts"),
      "main.ts": program("return code;", 'import { code } from "./code.ts";'),
    });
    for (const code of [1, 22]) {
      writeFileSync(join(folder, "code.ts"), `export const code = ${code};`);
      await using realm = await launch(join(folder, "root.cml"), { isolate });
      expect((await realm.exited(".")).code).toBe(code);
    }
  });

  test("handles pass both ways, and their objects work across the two components", async () => {
    const log = await logOf({
      ...pair("", ""),
      "server.ts": program(
        `ctx.accept(Echo, async (channel) => {
         await channel.wait(api.Signals.READABLE);
         const [vmo, socket] = channel.read().handles;
         vmo.map()[0] += 1;
         socket.write(Uint8Array.of(7, 8));
         const event = ctx.zx.createEvent();
         channel.write(new Uint8Array(), [event.duplicate(api.Rights.WAIT | api.Rights.TRANSFER)]);
         await ctx.sleep(5n);
         event.signal(0, api.Signals.SIGNALED);
       });`,
      ),
      "client.ts": program(
        `const [channel, vmo, [mine, theirs]] = [api.unbind(ctx.connect(Echo)), ctx.zx.createVmo(1), ctx.zx.createSocket()];
       const memory = vmo.map().fill(41);
       channel.write(new Uint8Array(), [vmo, theirs]);
       await channel.wait(api.Signals.READABLE);
       const [event] = channel.read().handles;
       await event.wait(api.Signals.SIGNALED);
       console.log(memory[0], ...mine.read(), vmo.isValid, ctx.zx.monotonic());
       try { event.signal(0, 0); } catch (error) { console.log(error instanceof api.ZxError, error.message); }`,
      ),
    });
    expect(log).toEqual(["42 7 8 false 5n", "true ACCESS_DENIED: this event handle lacks the right SIGNAL"]);
  });

  test("many calls in flight are each answered, with events in order", async () => {
    const log = await logOf({
      ...pair(
        "",
        `const echo = ctx.connect(Echo);
      const values = Array.from({ length: 200 }, (_, n) => "é" + n);
      for (const value of values) echo.sendString({ value });
      const replies = await Promise.all(values.map((value) => echo.echoString({ value })));
      const events = await Promise.all(values.map(() => api.nextEvent(echo, "onString")));
      console.log([replies, events].every((all) => all.every(({ response }, n) => response === values[n])));`,
      ),
      "root.cml": {
        children: [child("server", { url: "builtin:echo_server" }), eager("client")],
        offer: [{ protocol: ECHO, from: "#server", to: "#client" }],
      },
    });
    expect(log.at(-1)).toBe("true");
  });

  test("a program that is asked to stop runs its handlers first", async () => {
    const realm = await launchFiles(
      alone(
        "ctx.onStop(() => ctx.sleep(9n).then(() => console.log(ctx.signal.aborted))); await new Promise(() => {});",
      ),
    );
    await realm.stop(".");
    expect([messagesOf(realm), await realm.exited(".")]).toEqual([["true"], { code: 0, cause: "stopped" }]);
  });

  test.each([
    ["does not compile", "const = 1;", "program-does-not-compile"],
    ["exports no component", "export const x = 1;", "no-component"],
  ])("a module that %s fails to start", async (_, source, code) => {
    const realm = await launchFiles({ ...alone(""), "main.ts": source });
    expect(await realm.exited(".")).toMatchObject({ cause: "failed-to-start", diagnostics: [{ code }] });
  });
});
