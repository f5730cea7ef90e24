import { join } from "node:path";
import { expect, test } from "vitest";
import { repository } from "../support/files.ts";
import { program, runs } from "../support/realm.ts";
import { node, projectUsing } from "./support.ts";

test("after the last realm, every global and module of Node is as it was, and promises are not tracked", async () => {
  const cwd = projectUsing({
    "main.cml": runs("main.ts"),
    "main.ts": program('process.on("SIGINT", () => {}); await ctx.sleep(1n); console.log(new Error().stack.length);'),
    "check.mjs": `
      import { executionAsyncId } from "node:async_hooks";
      import { readFile } from "node:fs";
      import { explore, launch } from "realm-runner/testing";
      const modules = ["child_process", "crypto", "dgram", "dns", "dns/promises", "fs", "fs/promises", "net", "timers", "timers/promises", "worker_threads", "zlib"]
        .map((name) => process.getBuiltinModule(name));
      const prototypes = modules.flatMap((each) => Object.values(Object.getOwnPropertyDescriptors(each)).flatMap(({ value }) => value?.prototype ?? []));
      const GLOBALS = [globalThis, process, process.hrtime, process.stdout, console, performance, Math, Date, Date.prototype, Error, AbortSignal];
      const snapshot = (owners) => owners.flatMap((owner) => Object.entries(Object.getOwnPropertyDescriptors(owner))
        .flatMap(([key, { value, get }]) => (typeof (value ?? get) === "function" || key === "env" ? [[owner, key, value ?? get]] : [])));
      const changed = (owners, before) => snapshot(owners).filter(([owner, key, value]) => {
        const was = before.find((each) => each[0] === owner && each[1] === key);
        // Node itself replaces the getter of a lazy global.
        return was?.[2] !== value && !(owner === globalThis && /^[A-Z]/.test(key) && key !== "Date");
      }).map(([, key]) => key);
      const MODULES = [...modules, ...prototypes, Object.getPrototypeOf(crypto.subtle), WebAssembly];
      const [globals, others, imported] = [snapshot(GLOBALS), snapshot(MODULES), readFile];

      const first = await launch("main.cml");
      await explore({ runs: 1 }, async () => (await launch("main.cml")).destroy());
      await first.exited(".");
      console.log("while one is left:", changed(GLOBALS, globals).includes("setTimeout"), readFile !== imported);
      await first.destroy();
      console.log("globals:", changed(GLOBALS, globals), process.listenerCount("SIGINT"));
      await new Promise((resolve) => setTimeout(resolve, 50));
      console.log("modules:", changed(MODULES, others), readFile === imported);
      // With promise hooks on, a promise job has an async id of its own.
      await Promise.resolve();
      const id = executionAsyncId();
      await Promise.resolve();
      console.log("tracked:", id !== executionAsyncId());`,
  });
  expect(await node(cwd, ["check.mjs"])).toEqual({
    code: 0,
    output: "while one is left: true true\nglobals: [] 0\nmodules: [] true\ntracked: false\n",
  });
});

test("under jest, a component has virtual time, its own console and process, and its crashes are reported", async () => {
  const cwd = projectUsing({
    "jest.config.json": { transform: {}, testMatch: ["**/*.test.mjs"] },
    "main.cml": runs("main.ts"),
    "main.ts": program(`
      await new Promise((resolve) => setTimeout(resolve, 3600_000));
      console.log(new Date().toISOString());
      process.stdout.write("written\\n");
      process.exitCode = 3;`),
    "crash.cml": runs("crash.ts"),
    "crash.ts": program('Promise.reject(new Error("boom")); await ctx.sleep(10n);'),
    "realm.test.mjs": `
      import { jest } from "@jest/globals";
      import { launch, RealmBuilder } from "realm-runner/testing";
      test.each([false, true])("a module, with fake timers: %s", async (fakes) => {
        const realm = await launch("main.cml");
        if (fakes) jest.useFakeTimers({ doNotFake: ["nextTick"] });
        expect((await realm.exited(".")).code).toBe(3);
        jest.useRealTimers();
        await realm.destroy();
        expect(realm.logs().slice(0, 2).map(({ message }) => message)).toEqual(["2026-01-01T01:00:00.000Z", "written"]);
      });
      test("a crash", async () => {
        const realm = await launch("crash.cml");
        expect(await realm.exited(".")).toMatchObject({ code: -1028, message: expect.stringContaining("crash.ts:2") });
        await realm.destroy();
      });
      test("a mock", async () => {
        const builder = new RealmBuilder();
        builder.addLocalChild("mock", () => new Promise(() => setTimeout(() => Promise.reject(new Error(String(Date.now()))), 3600_000)), { startup: "eager" });
        const realm = await builder.build();
        expect((await realm.exited("mock")).message).toContain(String(Date.UTC(2026, 0, 1, 1)));
        await realm.destroy();
      });`,
  });
  const jest = join(repository, "node_modules/jest/bin/jest.js");
  expect(await node(cwd, ["--experimental-vm-modules", jest, "--no-cache"])).toEqual({
    code: 0,
    output: expect.stringContaining("4 passed"),
  });
});
