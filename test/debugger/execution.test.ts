import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { pair } from "../support/realm.ts";
import { app, debug, ECHO_FILES, stopIn } from "./support.ts";

test("stepping goes by the program's own lines, and any frame can be looked at", async () => {
  const { say, zxdb } = debug(ECHO_FILES);
  await say("b -o echoString", "b shout if false", "run");
  const after = async (line: string) => stopIn(await say(line))?.replace("process 2 ", "");
  expect(await after("next")).toBe("echoString • server.ts:26");
  expect(await after("step")).toBe("Ledger.record • server.ts:8");
  expect(await after("s")).toBe("Ledger.record • server.ts:9");
  expect(await after("s")).toBe("shout • server.ts:14");
  expect(await say("bt")).toBe(
    "▶ 0 shout • server.ts:14\n  1 Ledger.record • server.ts:9\n  2 echoString • server.ts:26",
  );
  expect(await say("frame 2 print before")).toBe("0");
  expect(await say("frame 2")).toMatch(/^echoString • server.ts:26\n/);
  expect(await say("locals")).toMatch(/^before = 0$/m);
  expect(await say("list")).toMatch(/^ {3}21 [\s\S]*\n ▶ 26 [\s\S]*\n {3}30 }\);$/);
  expect(await say("list client.ts:1")).toMatch(/^ {3}1 import/);
  expect(await say("frame 3")).toBe("There is no frame 3 in the thread.");
  expect(await after("finish")).toBe("Ledger.record • server.ts:9");
  expect(await after("fi")).toBe("echoString • server.ts:27");
  // Past the runtime, to the next call; and then over a breakpoint whose condition is false.
  expect(await after("next")).toMatch(/^echoString • server.ts:2[45]$/);
  expect(await say("b -o 26", "c", "print value")).toBe('"b"');
  expect(await after("next")).toBe("echoString • server.ts:27");

  expect(await say("process")).toMatch(
    /^ {2}# State +Koid Name\n {2}1 Suspended \d+ client\n▶ 2 Suspended \d+ server$/,
  );
  expect(await say("process 1 thread")).toMatch(/▶ 1 Suspended \d+ initial-thread/);
  expect(await say("process 1 bt")).toMatch(/waits for .*EchoString/);
  expect(stopIn(await say("b -o client.ts:7", "c"))).toContain("client.ts:7");
  expect(stopIn(await say("next"))).toBe("process 1 main • client.ts:8");

  expect(await say("print nope")).toBe("ReferenceError: nope is not defined");
  expect(await say("print (")).toMatch(/^SyntaxError/);
  expect(await say("print for (;;);")).toBe("The expression did not finish within 2 seconds, and was ended.");
  expect(await say("print value + 'é\\u2028'")).toBe('"cé\u2028"');

  expect(zxdb.complete("bp 1 dis")).toEqual([["disable"], "dis"]);
  expect(zxdb.complete("break Le")).toEqual([["Ledger.record"], "Le"]);
  expect(zxdb.complete("bp set one")).toEqual([["one-shot"], "one"]);
  expect(await say("help")).toMatch(/^ {2}break, b +Create a breakpoint\.$/m);
  expect(await say("help b")).toContain("--one-shot");
});

test("debugTrap() and a debugger statement stop, and the program goes on after them", async () => {
  const { say, log } = debug(
    app("debugTrap();", "let n = 1;", "debugger;", "debugTrap();", "ctx.log.info(String(n));"),
  );
  expect(stopIn(await say("run"))).toBe("main • app.ts:2");
  expect(await say("bp")).toBe("No breakpoints.");
  expect(stopIn(await say("step"))).toBe("main • app.ts:3");
  expect(stopIn(await say("continue"))).toBe("main • app.ts:4");
  expect(stopIn(await say("continue"))).toBe("main • app.ts:5");
  expect(await say("continue")).toContain("Process 1 exited with code 0.");
  expect(log()).toEqual(["1"]);
});

test("detaching takes away breakpoints and watches, and debugTrap() then crashes", async () => {
  const { say, realm, log } = debug(
    app(
      "const o = { a: 1 };",
      "o.a++;",
      "ctx.log.info(JSON.stringify(Object.getOwnPropertyDescriptor(o, 'a').value));",
      "debugTrap();",
    ),
  );
  expect(await say("b app.ts:3", "b app.ts:4", "run", "watch o.a", "detach")).toBe("Process 1 detached.");
  await expect.poll(() => realm().faults, { timeout: 20_000 }).toMatchObject([{ code: -1028 }]);
  expect(log()[0]).toBe("2");
});

test("an uncaught error is held at its line until the debugger lets it go", async () => {
  const { say } = debug(app("await 0; const price = 3;", "throw new Error('no ' + price);"));
  expect(await say("run")).toContain("🛑 on exception main • app.ts:3\nError: no 3");
  expect(await say("print price")).toBe("3");
  expect(await say("next")).toContain("has crashed, so it cannot step");
  expect(await say("continue")).toContain("Process 1 exited with code -1028.");
});

test("a variable keeps its name although another file has one of the same", async () => {
  const { say } = debug({
    ...app(),
    "other.ts": "const state = 'theirs'; export const theirs = () => state;",
    "app.ts": `import { theirs } from "./other.ts"; const state = { n: 1 };
      const inner = (theirs: number) => { debugger; return theirs + state.n; };
      export default () => void inner(theirs().length);`,
  });
  expect(await say("run", "print [state.n, { state: theirs }, 'state']")).toBe("[ 1, { state: 6 }, 'state' ]");
  expect(await say("locals")).toBe("theirs = 6");
});

test("an import is known by the name that the file gives it, unless a local hides it", async () => {
  const { say } = debug({
    ...app(),
    "other.ts": "export const twice = (n: number) => n * 2;",
    "app.ts": `import { Status } from "realm-runner"; import { basename } from "node:path";
      import { twice as double } from "./other.ts";
      const inner = (basename: string) => { debugger; return basename; };
      export default (ctx) => {
        ctx.log.info(inner(basename("/a/b")) + double(Status.OK));
      };`,
  });
  expect(stopIn(await say("b app.ts:5 if Status.OK == 0", "run"))).toBe("on bp 1 main • app.ts:5");
  expect(await say("print { n: double(2), name: basename('/x/y') }")).toBe("{ n: 4, name: 'y' }");
  expect(await say("locals")).toMatch(/^ctx = .{120}…$/);
  expect(await say("continue", "print basename")).toBe('"b"');
});

test("a process can be continued alone, and a script is not left waiting for one that is still stopped", async () => {
  const { say, log } = debug(ECHO_FILES);
  await say("b -o echoString", "b shout", "run");
  expect(stopIn(await say("process 2 continue"))).toBe("process 2 on bp 2 shout • server.ts:14");
  expect(await say("process 2 continue")).toBe("No stop yet. Still suspended: process 1.");
  expect(await say("process 1")).toMatch(/^Process 1 state=Suspended /);
  expect(await say("process 2")).toMatch(/^Process 2 state=Running /);
  expect(log()).toEqual([]);
  expect(stopIn(await say("process 1 continue"))).toBe("process 2 on bp 2 shout • server.ts:14");
  expect(log()).toEqual(["A0"]);
});

test("a program that spins can be paused, stepped and killed", async () => {
  const { say, zxdb, log } = debug(app("let n = 0; ctx.log.info('spinning');", "for (;;) {", "n++;", "n--;", "}"));
  await zxdb.execute("run", { waits: false });
  await expect.poll(log, { timeout: 20_000 }).toEqual(["spinning"]);
  expect(await say("locals")).toMatch(/^"locals" requires a suspended thread but thread 1 is Running\./);
  expect(stopIn(await say("pause"))).toMatch(/^main • app.ts:[2-6]$/);
  expect(stopIn(await say("next"))).toMatch(/^main • app.ts:[3-6]$/);
  expect(await say("print n < 2")).toBe("true");
  expect(await say("kill")).toBe("Process 1 killed.");
});

const TIMED = pair(
  "ctx.serve(Echo, { echoString({ value }) {\nreturn { response: value }; } });",
  `const echo = ctx.connect(Echo); await echo.echoString({ value: "first" });
   setInterval(() => ctx.log.info("tick"), 250);
   await echo.echoString({ value: "second" });`,
);

test.each(["real", "virtual"] as const)("%s time stands still while the realm is stopped", async (time) => {
  const { say, realm } = debug(TIMED, { time });
  await say("b server.ts:3 if value == 'second'", "run");
  const { clock } = realm().kernel.scheduler;
  const stoppedAt = clock.now();
  await sleep(50);
  expect(clock.now()).toBe(stoppedAt);
  expect(await say("continue")).toContain("Process 1 exited with code 0.");
});

test("with --stop=process the rest carry on, and the stopped one is not killed for being slow to stop", async () => {
  const root = {
    children: [
      { name: "server", url: "#meta/server.cm", environment: "#hasty" },
      { name: "client", url: "#meta/client.cm" },
    ],
    offer: [{ protocol: "fuchsia.examples.Echo", from: "#server", to: "#client" }],
    environments: [{ name: "hasty", extends: "realm", __stop_timeout_ms: 20 }],
  };
  const { say, log, realm } = debug({ ...TIMED, "root.cml": root });
  await say("b --stop=process server.ts:3 if value == 'second'", "run");
  void realm().lifecycle.stop(await realm().resolver.find("server"));
  await expect.poll(log, { timeout: 20_000 }).toContain("tick");
  expect(await say("process")).toMatch(/1 Running .*\n.*2 Suspended/);
  expect(await say("print value")).toBe('"second"');
});
