import { rmSync } from "node:fs";
import { DebugAgent, Launcher } from "realm-runner/fidl/fuchsia.debugger";
import { Echo } from "realm-runner/fidl/fuchsia.examples";
import { ProcessLimbo } from "realm-runner/fidl/fuchsia.exception";
import { expect, onTestFinished, test } from "vitest";
import { nextEvent, Signals } from "../../runner/index.ts";
import { connectToBundled, heldIn } from "../../runner/tools/control/index.ts";
import { codeAt, debugRealm, processOf } from "../components/debugging/support.ts";
import { child, ECHOING, type Files, program, runs, servesEcho } from "../support/realm.ts";
import { joined, messagesOf, realmOf, stopIn } from "./support.ts";

const URL_OF_APP = "fuchsia-pkg://fuchsia.com/app#meta/app.cm";

/** A running realm with limbo active. A program is on a worker unless its name starts with "inline". */
async function running(programs: Record<string, string>) {
  const files: Files = {
    "root.cml": { children: [child("group")] },
    "group.cml": {
      children: Object.keys(programs).map((name) => child(name, name === "app" ? { url: URL_OF_APP } : {})),
    },
  };
  for (const [name, body] of Object.entries(programs)) {
    files[`${name}.ts`] = program(body);
    files[`${name}.cml`] = name.startsWith("inline")
      ? runs(`${name}.ts`, servesEcho)
      : { program: { runner: "node_worker", binary: `${name}.ts` }, ...servesEcho };
  }
  const realm = realmOf(files, { isolate: false });
  onTestFinished(() => realm.shutDown());
  const limbo = await connectToBundled(realm, realm.kernel.startHostProcess("the test"), "limbo", ProcessLimbo);
  await limbo.setActive({ active: true });
  const start = async (...names: string[]) => {
    for (const name of names)
      await realm.lifecycle.start(await realm.resolver.find(`group/${name}`), { type: "request" });
    await realm.kernel.scheduler.idle();
  };
  return { realm, start, inLimbo: async () => (await heldIn(limbo)).map(({ name, pid }) => ({ name, pid })) };
}

test("a pattern is a URL, a moniker, the end of one, a URL's last segment or part of a name, and applies to later processes", async () => {
  const { realm, start } = await running({ app: ECHOING, inline: ECHOING, late: "debugger;" });
  await start("app", "inline");
  for (const [pattern, isMatch] of Object.entries({
    "/group/app": true,
    "/app": false,
    "p/app": true,
    "app.cm": true,
    "pp.cm": false,
    ap: true,
    "fuchsia-pkg://x/app": false,
    [URL_OF_APP]: true,
    [URL_OF_APP.slice(0, -1)]: false,
  })) {
    const { say, zxdb } = await joined(realm);
    const said = await say(`attach ${pattern}`);
    expect(said).toContain(`Waiting for process matching "${pattern}".`);
    expect([pattern, said.includes("name=group/app")]).toEqual([pattern, isMatch]);
    await zxdb.close();
    await realm.kernel.scheduler.idle();
  }
  const { say, printed } = await joined(realm);
  expect(await say("attach inline")).toMatch(/Cannot attach to group\/inline: .* needs --isolate/);
  await say("attach late");
  void start("late");
  await expect.poll(() => stopIn(printed.join("\n")), { timeout: 20_000 }).toBe("main • late.ts:2");
});

test("a process is taken from limbo with its locals, and one that is still there can be released", async () => {
  const crash = "await 0; const price = 3; throw new Error('no');";
  const { realm, start, inLimbo } = await running({
    thrower: crash,
    inline: crash,
    left: crash,
    doomed: crash,
    rejecter:
      "await 0; new Promise((_, reject) => { const kept = 4; reject(new Error('no' + kept)); }); await new Promise(() => {});",
    trapper: "const n = 5; api.debugTrap();\nctx.log.info('after ' + n);",
  });
  await start("thrower", "inline", "left", "doomed", "rejecter", "trapper");
  const { say, printed } = await joined(realm);
  expect(printed.join()).toMatch(/group\/thrower waits in limbo. Take it with "attach \d+"/);

  expect(stopIn(await say("attach thrower"))).toBe("on exception main • thrower.ts:2");
  expect(await say("locals")).toMatch(/^price = 3$/m);
  expect(await say("print price * 2")).toBe("6");
  expect(await say("kill", "attach rejecter", "print kept")).toBe("4");
  expect(stopIn(await say("kill", "attach inline"))).toBe("on exception main • inline.ts:2");
  expect(await say("locals")).toContain("needs --isolate");
  expect(await say("kill", "attach trapper", "print n")).toBe("5");
  expect(await say("continue")).toBe("Process 4 exited with code 0.");
  expect(messagesOf(realm)).toContain("after 5");

  const held = await inLimbo();
  expect(held.map(({ name }) => name)).toEqual(["group/left", "group/doomed"]);
  for (const [index, verb] of ["detach", "kill"].entries()) {
    const { name, pid } = held[index] ?? {};
    expect(await say(`${verb} ${pid}`)).toBe(`Process with koid ${pid} released from limbo.`);
    expect(await inLimbo()).toEqual(held.slice(index + 1));
    await expect.poll(() => realm.faults).toContainEqual(expect.objectContaining({ moniker: name, code: -1028 }));
    expect(await say(`${verb} ${pid}`)).toBe(`No process with koid ${pid} is attached or in limbo.`);
  }
});

test("a node program's backtrace has the frames that Node leaves out of an error's text", async () => {
  const { realm, start } = await running({
    inline: `function fail() { const cause = new Error("first");
      throw new Error("second", { cause }); }
      function a() { fail(); } function b() { a(); } function c() { b(); } function d() { c(); } d();`,
  });
  await start("inline");
  const { say } = await joined(realm);
  expect((await say("attach inline", "bt")).match(/\w+(?= •)/g)).toEqual(["fail", "a", "b", "c", "d", "main"]);
});

test("a pause that ended with one debugger is not reported to the next", async () => {
  const app = "ctx.serve(Echo, { echoString({ value }) { debugger; return { response: value }; } });";
  const realm = await debugRealm({ app }, { runner: "node_worker" });
  const echo = realm.connect(Echo, "app");
  await echo.echoString({ value: "started" });
  const { process } = await processOf(realm, "app");
  for (let round = 0; round < 3; round++) {
    const pauses: string[] = [];
    const open = (who: string) =>
      process.openInspector(({ method }) => method === "Debugger.paused" && pauses.push(who));
    const first = open("first");
    await first.post("Runtime.getIsolateId");
    const reply = echo.echoString({ value: "a" });
    await expect.poll(() => pauses, { timeout: 20_000, interval: 2 }).toEqual(["first"]);
    first.close();
    const second = open("second");
    await reply;
    await second.post("Runtime.getIsolateId");
    second.close();
    expect(pauses).toEqual(["first"]);
  }
});

test("with no source, a stop and a breakpoint have an address and no excerpt", async () => {
  const { realm } = await running({ app: `${ECHOING} setInterval(() => {\ndebugger; ctx.log.info("up");\n}, 5);` });
  await realm.lifecycle.start(await realm.resolver.find("group/app"), { type: "request" });
  await expect.poll(() => messagesOf(realm), { timeout: 20_000 }).toContain("up");
  rmSync(realm.programFiles().find((file) => file.endsWith("app.ts")) ?? "");
  const { say, printed } = await joined(realm);
  expect(await say("attach app")).toContain("app.ts is gone, or has changed since it was loaded, so it has no symbols");
  await expect.poll(() => printed.join("\n"), { timeout: 20_000 }).toMatch(/🛑 0x\w+$/);
  const [address] = /0x\w+$/.exec(printed.join()) ?? [];
  expect(await say("break")).toBe(`Breakpoint 1 (Software) on Global, Enabled, stop=All, @ ${address}`);
  expect(await say("continue")).toBe(`🛑 on bp 1 ${address}`);
});

test("when the console goes, what it had stopped runs on past its breakpoints", async () => {
  const { realm, start } = await running({ app: "\nctx.log.info('one');\nctx.log.info('two');" });
  const { say, zxdb, printed } = await joined(realm);
  await say("attach app", "b app.ts:3", "b app.ts:4");
  const ended = start("app");
  await expect.poll(() => stopIn(printed.join("\n")), { timeout: 20_000 }).toBe("on bp 1 main • app.ts:3");
  await zxdb.close();
  await ended;
  expect(messagesOf(realm)).toEqual(["one", "two"]);
});

test("the socket takes lines of JSON, and a stop is told to the agent's other clients too", async () => {
  const realm = await debugRealm({ app: "api.debugTrap();" }, { runner: "node_worker" });
  const { proxy: agent, server } = realm.endpoints(DebugAgent);
  await realm.connect(Launcher).launch({ agent: server });
  const [ours, socket] = realm.zx.createSocket();
  await agent.connect({ socket });
  const send = (line: string) => ours.write(Buffer.from(`${line}\n`));
  const receive = () => ours.wait(Signals.READABLE).then(() => JSON.parse(Buffer.from(ours.read()).toString()));

  send("nonsense");
  expect(await receive()).toEqual({ id: null, error: expect.stringContaining("JSON") });
  send('{"id":1,"method":"attach","params":{"pattern":"/app"}}');
  expect(await receive()).toEqual({ id: 1, result: { matched: 0, refused: [] } });
  await realm.start("app");
  const { event, koid } = await receive();
  expect(event).toBe("attached");
  const stopped = nextEvent(agent, "onFatalException");
  send(JSON.stringify({ id: 2, method: "ready", params: { koid } }));
  expect(codeAt((await stopped).backtrace ?? "")[0]).toMatch(/^debugTrap\(\)/);
});
