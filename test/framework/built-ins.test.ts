import { closed, Status } from "realm-runner";
import { Echo } from "realm-runner/fidl/fuchsia.examples";
import { expect, test } from "vitest";
import { child, eager, launchFiles, messagesOf, program } from "../support/realm.ts";
import { actAsRoot } from "./support.ts";

const LAUNCHER = "fuchsia.process.Launcher";
const RUNNER = { name: "runner", url: "fuchsia-builtin://#elf_runner.cm" };
const offer = [{ protocol: LAUNCHER, from: "parent", to: "#runner" }];
const STAND_IN = {
  "realm.config.json5": { programs: { "bin/app": "./app.ts" } },
  "app.ts": program("console.log(JSON.stringify(ctx.args));"),
};

test.each([
  ["is built in", RUNNER, ["two", "words"]],
  ["has a manifest of the project's", child("runner"), []],
])("an ELF runner that %s starts first, and runs its parent's stand-in with its arguments", async (_, runner, args) => {
  const realm = await launchFiles({
    ...STAND_IN,
    "root.cml": {
      program: { binary: "bin/app", ...(args.length > 0 && { args }) },
      children: [runner],
      use: [{ runner: "elf", from: "#runner" }],
      offer,
    },
    "runner.cml": {
      program: { runner: "builtin_elf_runner" },
      capabilities: [{ runner: "elf", path: "/svc/runner" }],
      expose: [{ runner: "elf", from: "self" }],
    },
  });
  await realm.nextEvents([
    { type: "started", moniker: "runner" },
    { type: "started", moniker: "." },
    { type: "stopped", moniker: ".", status: 0 },
  ]);
  expect(messagesOf(realm)).toEqual([JSON.stringify(args)]);
});

test("the built-in ELF runner can be registered in an environment, and outlives what it runs", async () => {
  const realm = await launchFiles({
    ...STAND_IN,
    "root.cml": {
      children: [RUNNER, { ...eager("app"), environment: "#native" }],
      environments: [{ name: "native", extends: "realm", runners: [{ runner: "elf", from: "#runner" }] }],
      offer,
    },
    "app.cml": { program: { runner: "elf", binary: "bin/app" } },
    "app.ts": program('await new Promise((done) => ctx.signal.addEventListener("abort", done));'),
  });
  await realm.idle();
  await realm.destroy();
  const stops = realm.events().filter(({ type }) => type === "stopped");
  expect(stops.map(({ moniker }) => moniker)).toEqual(["app", "runner", "."]);
});

test.each(["#devfs.cm", "#meta/elf_runner.cm", "host#elf_runner.cm"])(
  "fuchsia-builtin://%s fails to start, and is said not to be simulated",
  async (rest) => {
    const realm = await launchFiles({
      "root.cml": { children: [{ name: "other", url: `fuchsia-builtin://${rest}` }] },
    });
    await expect(realm.start("other")).rejects.toThrow(/not simulate/);
  },
);

test("what the component manager offers its root routes, and one that is not simulated says so with no fix", async () => {
  const { ctx, realm } = await actAsRoot({ use: [{ protocol: LAUNCHER }] });
  expect((await closed(ctx.connect(Echo, { name: LAUNCHER }))).status).toBe(Status.NOT_SUPPORTED);
  expect(messagesOf(realm)).toEqual([expect.stringContaining("does not simulate")]);
  expect(realm.report()).not.toContain("fix:");
});
