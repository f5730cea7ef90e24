import { requests, Signals } from "realm-runner";
import { Echo } from "realm-runner/fidl/fuchsia.examples";
import { FakeClockControl } from "realm-runner/fidl/fuchsia.testing";
import type { LaunchOptions } from "realm-runner/testing";
import { expect, test } from "vitest";
import { child, ECHO, type Files, launchFiles, messagesOf, program, servesEcho } from "../../support/realm.ts";
import { by, clockIn, EXPIRED, HOUR, ID, MS, runningClock, SET } from "./support.ts";

const CLOCK = "fuchsia.testing.FakeClock";
const CONTROL = "fuchsia.testing.FakeClockControl";
const PREAMBLE = `import { FakeClock, FakeClockControl } from "realm-runner/fidl/fuchsia.testing";
const { Signals } = api; const HOUR = ${HOUR}n; const name = ${JSON.stringify(ID)};
const statusOf = (error) => api.statusName(error.status);
const outcomeOf = (call) => { try { call(); return "OK"; } catch (error) { return error.name + " " + api.statusName(error.error ?? error.status); } };`;

/** A lazy `app` beside a fake clock. */
function filesOf(body: string, settings: object = { fake_time: "true" }, offered = [CLOCK, CONTROL]): Files {
  return {
    "root.cml": {
      children: [child("clock", { url: "builtin:fake_clock" }), child("app")],
      offer: [{ protocol: offered, from: "#clock", to: "#app" }],
      expose: [
        { protocol: [CLOCK, CONTROL], from: "#clock" },
        { protocol: ECHO, from: "#app" },
      ],
    },
    "app.cml": {
      program: { runner: "node", binary: "app.ts", ...settings },
      use: [{ protocol: [CLOCK, CONTROL] }],
      ...servesEcho,
    },
    "app.ts": program(`const { zx } = ctx; const log = ctx.log.info; ${body}`, PREAMBLE),
  };
}

/** Starts `app` with the clock paused at 0. */
async function startPaused(files: Files, options?: LaunchOptions) {
  const clock = clockIn(await launchFiles(files, { leaks: "ignore", ...options }));
  const { realm, control } = clock;
  await control.pause();
  await realm.start("app");
  let read = 0;
  /** What `app` has logged since the last look, once it has done all it can. */
  async function news() {
    await realm.idle();
    const messages = messagesOf(realm, "app").slice(read);
    read += messages.length;
    return messages;
  }
  return { ...clock, news, after: (duration: bigint) => control.advance(by(duration)).then(news) };
}

test("a synchronous proxy takes a deadline for each call, tells its failures apart, and gives its channel back", async () => {
  const body = `
    const control = ctx.connectSync(FakeClockControl);
    const soon = (proxy) => api.withDeadline(proxy, zx.deadlineAfter(HOUR));
    log(outcomeOf(() => soon(control).incrementMonoToBootOffsetBy({ increment: 0n })));
    log(outcomeOf(() => api.nextEventSync(control, { deadline: zx.deadlineAfter(HOUR) })));
    log(outcomeOf(() => soon(control).pause()));
    const { client, server } = api.createEnds(zx, FakeClockControl);
    const unserved = api.bindSync(FakeClockControl, client);
    log(outcomeOf(() => soon(unserved).pause()));
    server.close();
    log(outcomeOf(() => unserved.pause()));
    await api.bind(FakeClockControl, api.unbind(control)).advance({ increment: { determined: 3n } });`;
  const { news, now } = await startPaused(filesOf(body, { runner: "node_worker" }));
  expect(await news()).toEqual([
    "MethodError INVALID_ARGS",
    "ZxError TIMED_OUT",
    "OK",
    "ZxError TIMED_OUT",
    "ZxError PEER_CLOSED",
  ]);
  expect(await now()).toBe(3n);
});

test("a server can take each request as a tagged value, with its FIDL name, arguments and responder", async () => {
  const { realm } = await runningClock();
  const { proxy, server } = realm.endpoints(FakeClockControl);
  const replies = Promise.all([proxy.advance(by(5n)), proxy.pause()]);
  const seen: unknown[] = [];
  for await (const request of requests(FakeClockControl, server)) {
    seen.push(request.method === "advance" ? [request.fidlName, request.payload.increment] : request.fidlName);
    request.responder.send();
    if (seen.length === 2) break;
  }
  await replies;
  expect(seen).toEqual([["Advance", { determined: 5n }], "Pause"]);
});

test("on fake time every clock is read from the fake clock, from the module's first line on", async () => {
  const body = `
    const read = () => log([zx.monotonic(), zx.boot(), process.hrtime.bigint()].map((time) => time / HOUR).join(),
      performance.now(), new Date().toISOString(), zx.utcClock().read() === zx.utc());
    log(atLoad);
    read();
    await ctx.sleep(HOUR);
    read();`;
  const files = filesOf(body);
  const clock = clockIn(
    await launchFiles({ ...files, "app.ts": `const atLoad = performance.now(); ${files["app.ts"]}` }),
  );
  const { realm, control } = clock;
  await control.pause();
  await control.advance(by(HOUR));
  await realm.start("app");
  await realm.idle();
  await control.incrementMonoToBootOffsetBy({ increment: 5n * HOUR });
  await control.advance(by(HOUR));
  expect(await realm.exited("app")).toMatchObject({ code: 0 });
  expect(messagesOf(realm)).toEqual([
    "3600000",
    "1,1,1 3600000 2026-01-01T01:00:00.000Z true",
    "2,7,2 7200000 2026-01-01T07:00:00.000Z true",
  ]);
});

test("on fake time sleeps, timers and finite deadlines wait for the fake clock, and polls do not", async () => {
  const body = `
    const { setTimeout: delay } = await import("node:timers/promises");
    const timedOut = (what, wait) => wait.catch((error) => log(what, statusOf(error)));
    const [event, port] = [zx.createEvent(), zx.createPort()];
    await timedOut("poll", event.wait(Signals.SIGNALED, 0n));
    await new Promise(setImmediate);
    port.queue({ key: 7n });
    log("packet", (await port.next(HOUR)).key);
    clearTimeout(setTimeout(() => log("cleared"), 1));
    await Promise.all([
      ctx.sleep(HOUR).then(() => log("sleep")),
      timedOut("object", event.wait(Signals.SIGNALED, HOUR + 1n)),
      timedOut("port", port.next(HOUR + 2n)),
      timedOut("FIDL", api.withDeadline(ctx.endpoints(Echo).proxy, HOUR + 3n).echoString({ value: "" })),
      timedOut("channel", zx.createChannel()[0].call(new Uint8Array(4), [], { deadline: HOUR + 4n })),
      new Promise((resolve) => setTimeout(resolve, 3_600_001)).then(() => log("timeout")),
      delay(3_600_002).then(() => log("promise")),
    ]);
    log("blocked", outcomeOf(() => event.waitSync(Signals.SIGNALED, 3n * HOUR)));
    const unserved = api.bindSync(Echo, api.createEnds(zx, Echo).client);
    log("blocked", outcomeOf(() => api.withDeadline(unserved, 4n * HOUR).echoString({ value: "" })));
    log("refused", await zx.sleepUntil(5).catch(statusOf));`;
  const { realm, news, after, pass } = await startPaused(filesOf(body));
  expect(await news()).toEqual(["poll TIMED_OUT", "packet 7n"]);
  await pass(100n * HOUR);
  expect(await after(HOUR - 1n)).toEqual([]);
  expect(await after(1n)).toEqual(["sleep"]);
  expect(await after(HOUR)).toEqual([
    ...["object", "port", "FIDL", "channel"].map((what) => `${what} TIMED_OUT`),
    "timeout",
    "promise",
  ]);
  expect(await after(HOUR)).toEqual(["blocked ZxError TIMED_OUT"]);
  expect(await after(HOUR)).toEqual(["blocked ZxError TIMED_OUT", "refused INVALID_ARGS"]);
  expect(await realm.exited("app")).toMatchObject({ code: 0 });
});

test("on fake time a kernel timer is an idle event, which setting reschedules and cancelling cancels", async () => {
  const body = `
    const [moved, cancelled, onBoot] = [zx.createTimer(), zx.createTimer(), zx.createTimer({ clock: api.ClockId.BOOT })];
    log(outcomeOf(() => zx.createTimer({ clock: 9 })), outcomeOf(() => moved.set(1n, -1n)));
    moved.set(HOUR);
    moved.duplicate().set(2n * HOUR);
    cancelled.set(HOUR);
    cancelled.cancel();
    onBoot.set(5n * HOUR);
    cancelled.wait(Signals.SIGNALED).then(() => log("cancelled"));
    await moved.wait(Signals.SIGNALED);
    log("moved");
    onBoot.waitSync(Signals.SIGNALED);
    log("boot");`;
  const { control, news, after } = await startPaused(filesOf(body));
  expect(await news()).toEqual(["ZxError INVALID_ARGS ZxError OUT_OF_RANGE"]);
  expect(await after(HOUR)).toEqual([]);
  expect(await after(HOUR)).toEqual(["moved"]);
  await control.incrementMonoToBootOffsetBy({ increment: 3n * HOUR });
  expect(await news()).toEqual(["boot"]);
});

const NAMED = `
  await ctx.sleep(HOUR, { name });
  log("slept", zx.monotonic() / HOUR);
  const deadline = zx.deadlineAfter(HOUR, { name });
  log(await zx.createEvent().wait(Signals.SIGNALED, deadline).catch(statusOf), zx.monotonic() / HOUR);`;

test("a test can stop at a named timer or timeout, in a stand-in that its programs entry puts on fake time", async () => {
  const files = {
    ...filesOf(NAMED, { runner: "elf", binary: "bin/app" }),
    "realm.config.json5": { programs: { "bin/app": { module: "app.ts", fakeTime: true } } },
  };
  const { control, now, news, after, stopAt } = await startPaused(files);
  expect(await news()).toEqual([]);
  const [expired, setAgain] = [await stopAt(EXPIRED), await stopAt(SET)];
  await control.resumeWithIncrements({ real: MS, ...by(HOUR / 4n) });
  await expired.wait(Signals.SIGNALED);
  await setAgain.wait(Signals.SIGNALED);
  expect([await now(), await news()]).toEqual([HOUR, ["slept 1n"]]);
  expect(await after(HOUR)).toEqual(["TIMED_OUT 2n"]);
});

test("merely using the protocol changes nothing, and a named timer is then an ordinary one", async () => {
  const { news, now } = await startPaused(filesOf(`await ctx.connect(FakeClock).get(); ${NAMED}`, {}));
  expect([await news(), await now()]).toEqual([["slept 1n", "TIMED_OUT 2n"], 0n]);
});

test("a server on fake time follows a running clock, on a worker itself, and lets its realm be idle", async () => {
  const body = `ctx.serve(Echo, { echoString: () => ctx.sleep(HOUR).then(() => ({ response: String(zx.monotonic()) })) });`;
  const realm = await launchFiles(filesOf(body), { isolate: true });
  expect(await realm.connect(Echo).echoString({ value: "" })).toEqual({ response: String(HOUR) });
  await realm.idle();
  expect(realm.zx.monotonic()).toBe(HOUR);
});

test("a sleeper whose fake clock stops crashes, and does not wake", async () => {
  const { realm, news } = await startPaused(filesOf(`await ctx.sleep(HOUR); log("woke");`));
  await news();
  await realm.stop("clock");
  expect(await realm.exited("app")).toMatchObject({
    cause: "crashed",
    message: expect.stringContaining("the fake clock has gone: clock was stopped"),
  });
});

test.for<[string, Files, RegExp, LaunchOptions?]>([
  [
    "a broken route",
    filesOf("", undefined, [CONTROL]),
    /asks for fake time, but cannot reach a fake clock: NOT_FOUND.*root\.cml.*offer/s,
  ],
  [
    "no use of the protocol",
    { ...filesOf(""), "app.cml": { program: { runner: "node", binary: "app.ts", fake_time: "true" } } },
    /asks for fake time, but .*app\.cml.* add to "use": { protocol: "fuchsia.testing.FakeClock" }/,
  ],
  ["a misspelt value", filesOf("", { fake_time: "yes" }), /app\.cml:\d+.*must be "true" or "false", not "yes"/],
  ["a mock", filesOf(""), /the mock app cannot have fake time, which needs a worker/, { mocks: { app() {} } }],
])("fake time with %s fails the start, and says why", async ([, files, message, options]) => {
  const realm = await launchFiles(files, options);
  await realm.start("app").catch(() => {});
  expect(await realm.exited("app")).toMatchObject({
    cause: "failed-to-start",
    message: expect.stringMatching(message),
  });
});

test("an infinite wait and a poll need no fake clock", async () => {
  const body = `
    const [event, port] = [zx.createEvent(), zx.createPort()];
    ctx.serve(Echo, {
      async echoString() {
        const waits = [event.wait(Signals.SIGNALED), port.next()];
        const response = await event.wait(Signals.SIGNALED, 0n).catch(statusOf);
        event.signal(0, Signals.SIGNALED);
        port.queue({ key: 1n });
        await Promise.all(waits);
        return { response };
      },
    });`;
  const { realm, news } = await startPaused(filesOf(body));
  await news();
  await realm.stop("clock");
  expect(await realm.connect(Echo).echoString({ value: "" })).toEqual({ response: "TIMED_OUT" });
});

test("a synchronous proxy's wait for an event keeps no other client from the clock", async () => {
  const body = `
    const control = ctx.connectSync(FakeClockControl);
    log("waiting");
    log(outcomeOf(() => api.nextEventSync(control, { deadline: HOUR })));`;
  const { news, after } = await startPaused(filesOf(body));
  expect([await news(), await after(HOUR - 1n), await after(1n)]).toEqual([["waiting"], [], ["ZxError TIMED_OUT"]]);
});
