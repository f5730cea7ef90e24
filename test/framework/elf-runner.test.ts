import { describe, expect, test } from "vitest";
import { eager, launchFiles, messagesOf, program } from "../support/realm.ts";

const NOTIFY = { lifecycle: { stop_event: "notify" } };
const WAITS = 'await new Promise((resolve) => ctx.signal.addEventListener("abort", resolve));';

/** An ELF program `app`, beside a `node` program `other` that has a stop handler. */
function launchElf(keys: object, body: string, options = {}) {
  const files = {
    "realm.config.json5": { programs: { "bin/app": "./app.ts" } },
    "root.cml": {
      children: [eager("app"), eager("other")],
      offer: [{ storage: "data", from: "parent", to: "#app" }],
    },
    "app.cml": { program: { runner: "elf", binary: "bin/app", ...keys }, use: [{ storage: "data", path: "/data" }] },
    "app.ts": program(body),
    "other.cml": { program: { runner: "node", binary: "other.ts" } },
    "other.ts": program(`ctx.onStop(() => ctx.log.info("other was asked")); ${WAITS}`),
  };
  return launchFiles(files, options);
}

describe.each([false, true])("a stand-in for an ELF program, with isolate %s", (isolate) => {
  const flushes = `ctx.onStop(() => ctx.files.write("/data/flushed", "x")); ${WAITS}`;

  test("is killed at once unless it asks to be notified, and the log says why its handler did not run", async () => {
    const realm = await launchElf({}, flushes, { isolate });
    await realm.idle();
    await realm.stop("app");
    expect(await realm.exited("app")).toEqual({ code: -1024, cause: "killed", status: 11 });
    expect(await (await realm.storage("app")).list()).toEqual([]);
    expect(messagesOf(realm, "app")).toEqual([expect.stringMatching(/onStop did not run.*stop_event: "notify"/)]);
  });

  test("has its environ, and drops the output that is forwarded to none", async () => {
    const body = `console.log("out"); process.stdout.write("raw\\n"); console.error(process.env.GREETING); ctx.log.info("log");`;
    const realm = await launchElf({ environ: ["GREETING=a=b"], forward_stdout_to: "none" }, body, { isolate });
    await realm.exited("app");
    expect(messagesOf(realm, "app")).toEqual(["a=b", "log"]);
    expect(process.env.GREETING).toBeUndefined();
  });
});

test("an ELF program that asks to be notified has its handlers run", async () => {
  const realm = await launchElf(NOTIFY, `ctx.onStop(() => ctx.files.write("/data/flushed", "x")); ${WAITS}`);
  await realm.idle();
  await realm.stop("app");
  expect(await realm.exited("app")).toEqual({ code: 0, cause: "stopped" });
  expect(await (await realm.storage("app")).readText("flushed")).toBe("x");
});

test("standard error can be dropped alone", async () => {
  const realm = await launchElf({ forward_stderr_to: "none" }, 'console.log("out"); console.warn("err");');
  await realm.exited("app");
  expect(messagesOf(realm, "app")).toEqual(["out"]);
});

test("a value that the ELF runner refuses fails the start, by name", async () => {
  const realm = await launchElf({ lifecycle: { stop_event: "tell" } }, "");
  expect((await realm.exited("app")).message).toMatch(/"lifecycle.stop_event" to be "ignore" or "notify", not "tell"/);
});

describe("a program that serves nothing and waits to be stopped", () => {
  test("is not reported as stuck", async () => {
    const realm = await launchElf(NOTIFY, WAITS);
    const { message } = await realm.exited("app").catch((error) => error);
    expect(message).toContain("the test waits for app to exit");
    expect(message).not.toContain("nothing will settle");
  });

  test.each([
    ["its signal", WAITS],
    ["a handler", "await new Promise((resolve) => ctx.onStop(resolve));"],
  ])("finishes its function once %s has woken it", async (_, waits) => {
    const realm = await launchElf(NOTIFY, `${waits} await ctx.files.write("/data/last", "x"); return 3;`);
    await realm.idle();
    await realm.stop("app");
    expect(await realm.exited("app")).toEqual({ code: 3, cause: "stopped" });
    expect(await (await realm.storage("app")).exists("last")).toBe(true);
  });

  test("stops without delay if its function later throws its signal's reason", async () => {
    const realm = await launchElf(NOTIFY, `${WAITS} await ctx.sleep(1n); ctx.signal.throwIfAborted();`);
    await realm.idle();
    await realm.stop("app");
    expect(await realm.exited("app")).toEqual({ code: 0, cause: "stopped" });
  });

  test("stops without delay if nothing wakes its function", async () => {
    const realm = await launchElf(NOTIFY, "ctx.onStop(() => {}); await new Promise(() => {});");
    await realm.idle();
    await realm.stop("app");
    expect(await realm.exited("app")).toEqual({ code: 0, cause: "stopped" });
  });
});

describe("main_process_critical", () => {
  const CRITICAL = { main_process_critical: "true" };

  test("kills every other program, unasked, when its own ends with a code other than 0", async () => {
    const realm = await launchElf(CRITICAL, "await ctx.sleep(1n); return 1;");
    expect(await realm.exited("other")).toMatchObject({ cause: "killed" });
    expect(messagesOf(realm, "other")).toEqual([]);
    expect(messagesOf(realm, "app").at(-1)).toMatch(/every component with it: app has main_process_critical/);
  });

  test.each([
    ["a critical program that exits with 0", CRITICAL, 0],
    ["another program that exits with 1", {}, 1],
  ])("spares the realm after %s", async (_, keys, code) => {
    const realm = await launchElf(keys, `return ${code};`);
    await realm.idle();
    await realm.stop("other");
    expect(messagesOf(realm, "other")).toEqual(["other was asked"]);
  });
});
