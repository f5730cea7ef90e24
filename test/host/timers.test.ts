import { join } from "node:path";
import { launch, RealmBuilder } from "realm-runner/testing";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import * as support from "../support/realm.ts";
import { alone, child, eager, messagesOf, program, projectOf, runs } from "../support/realm.ts";
import { node, projectUsing, RUNNERS } from "./support.ts";

describe.each(RUNNERS)("under the %s runner", (_, isolate) => {
  test("each kind of timer keeps the AsyncLocalStorage of the code that set it", async () => {
    const body = `
      const storage = new AsyncLocalStorage();
      const seen = (name, set) => new Promise((done) => storage.run(name, set, () => done(storage.getStore())));
      console.log((await Promise.all([
        seen("timeout", (tell) => setTimeout(tell, 5)),
        seen("same time", (tell) => setTimeout(tell, 5)),
        seen("immediate", (tell) => setImmediate(tell)),
        seen("interval", (tell) => { let count = 0; setInterval(() => ++count === 2 && tell(), 1); }),
        seen("signal", (tell) => AbortSignal.timeout(1).addEventListener("abort", tell)),
        seen("file", (tell) => stat(".", tell)),
      ])).join());`;
    const imports = 'import { AsyncLocalStorage } from "node:async_hooks"; import { stat } from "node:fs";';
    expect(await support.logOf(alone(body, imports), { isolate })).toEqual([
      "timeout,same time,immediate,interval,signal,file",
    ]);
  });

  test("hrtime and uptime follow the realm's clock", async () => {
    const body = `const start = process.hrtime(); await ctx.sleep(2_500_000_000n); console.log(process.hrtime(start).join(), process.uptime());`;
    expect(await support.logOf(alone(body), { isolate })).toEqual(["2,500000000 2.5"]);
  });

  test("Temporal.Now follows the realm's clock", async ({ skip }) => {
    if (!("Temporal" in globalThis)) skip("this Node has no Temporal");
    const body = `await ctx.sleep(1_000_000_000n); console.log(\`\${Temporal.Now.instant()} \${Temporal.Now.plainDateTimeISO("Asia/Tokyo")}\`);`;
    expect(await support.logOf(alone(body), { isolate })).toEqual(["2026-01-01T00:00:01Z 2026-01-01T09:00:01"]);
  });
});

test("fake timers that a test turns on after the launch reach the test, and not the component", async () => {
  const builder = new RealmBuilder({ time: "manual" });
  const tick = async () => {
    for (;;) {
      await new Promise((resolve) => setTimeout(resolve, 1000));
      console.log(new Date().toISOString(), performance.now(), process.hrtime.bigint());
    }
  };
  builder.addLocalChild("clock", tick, { startup: "eager" });
  await using realm = await builder.build();
  await realm.idle();
  vi.useFakeTimers({ now: 5 });
  onTestFinished(() => void vi.useRealTimers());
  await realm.advance(2_000_000_000n);
  expect([Date.now(), vi.getTimerCount()]).toEqual([5, 0]);
  expect(messagesOf(realm)).toEqual([
    "2026-01-01T00:00:01.000Z 1000 1000000000n",
    "2026-01-01T00:00:02.000Z 2000 2000000000n",
  ]);
  vi.useRealTimers();
  expect(Date.now()).toBeGreaterThan(5);
});

/** Two programs, one after the other, that each wait on the package `name`. */
async function sharing(name: string, source: string) {
  const folder = projectOf({
    [`node_modules/${name}/package.json`]: { type: "module", main: "index.js" },
    [`node_modules/${name}/index.js`]: source,
    "root.cml": { children: ["first", "second"].map((each) => child(each, { url: "#meta/user.cm" })) },
    "user.cml": runs("user.ts"),
    "user.ts": program(
      'await Promise.race([wait().then(() => console.log("woken")), ctx.sleep(60_000_000_000n)]);',
      `import { wait } from "${name}";`,
    ),
  });
  const realm = await launch(join(folder, "root.cml"));
  onTestFinished(() => realm.destroy());
  for (const moniker of ["first", "second"]) {
    await realm.start(moniker);
    await realm.exited(moniker);
  }
  return realm;
}

test("a timer that a package refreshes for all its users runs for the one that needs it now", async () => {
  const realm = await sharing(
    "refreshes",
    `let timer; const waiting = [];
     export const wait = () => new Promise((resolve) => {
       waiting.push(resolve);
       timer = timer?.refresh() ?? setTimeout(() => waiting.splice(0).forEach((wake) => wake()), 30_000).unref();
     });`,
  );
  expect(messagesOf(realm)).toEqual(["woken", "woken"]);
});

test("a package's unreferenced timeout outlives the program that set it off", async () => {
  const fired = Symbol.for("realm-test.fired");
  await sharing(
    "tidies",
    `export async function wait() { setTimeout(() => { globalThis[Symbol.for("realm-test.fired")] = true; }, 20).unref(); }`,
  );
  onTestFinished(() => void Reflect.deleteProperty(globalThis, fired));
  await expect.poll(() => Reflect.get(globalThis, fired)).toBe(true);
});

test("a package's interval ends with its program, and a warning names the package and the remedy", async () => {
  const realm = await sharing(
    "polls",
    `let timer; const waiting = [];
     export const wait = () => new Promise((resolve) => {
       waiting.push(resolve);
       timer ??= setInterval(() => waiting.splice(0).forEach((wake) => wake()), 1000);
     });`,
  );
  expect(messagesOf(realm)).toEqual(["woken", expect.stringMatching(/package "polls".*"node_worker"/)]);
});

test("when the program that set off a package's timeout ends, it stays on the realm's clock for the others", async () => {
  const waits = (body: string) => program(body, 'import { tick } from "ticks";');
  const log = await support.logOf({
    "node_modules/ticks/index.js":
      "let ticked; exports.tick = () => (ticked ??= new Promise((resolve) => setTimeout(resolve, 30_000).unref()));",
    "root.cml": { children: [eager("first"), eager("second")] },
    "first.cml": runs("first.ts"),
    "second.cml": runs("second.ts"),
    "first.ts": waits("void tick(); await ctx.sleep(5_000_000n);"),
    "second.ts": waits(`await ctx.sleep(1n); void tick().then(() => console.log("ticked", performance.now()));
      await new Promise((resolve) => setTimeout(resolve, 60_000));`),
  });
  expect(log).toEqual(["ticked 30000"]);
});

test("the timer that times all of fetch's requests works for one program after another", async () => {
  // Node's own undici, whose class of dispatchers is not exported.
  const body = `
    const server = createServer(({ url }, reply) => url === "/quick" && reply.end()).unref();
    await once(server.listen(0, "127.0.0.1"), "listening");
    await fetch("data:,");
    const [agent] = [2, 1].flatMap((version) => globalThis[Symbol.for("undici.globalDispatcher." + version)] ?? []);
    const dispatcher = new agent.constructor({ headersTimeout: 5000 });
    const limit = setTimeout(() => { throw new Error("no timeout"); }, 60_000);
    await fetch("http://127.0.0.1:" + server.address().port, { dispatcher }).catch(({ cause }) => console.log(cause.code));
    clearTimeout(limit);
    await fetch("http://127.0.0.1:" + server.address().port + "/quick");`;
  // In a process of its own, since the timer is the host's if a test was the first to call fetch.
  const cwd = projectUsing({
    ...alone(body, 'import { once } from "node:events"; import { createServer } from "node:http";'),
    "check.mjs": `import { launch } from "realm-runner/testing";
      for (const run of [1, 2]) {
        const realm = await launch("root.cml");
        await realm.exited(".");
        await realm.destroy();
        console.log(realm.logs().map(({ message }) => message).join());
      }`,
  });
  expect(await node(cwd, ["check.mjs"])).toEqual({ code: 0, output: "UND_ERR_HEADERS_TIMEOUT\n".repeat(2) });
});
