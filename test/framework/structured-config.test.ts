import { Error as Code } from "realm-runner/fidl/fuchsia.component";
import { expect, test } from "vitest";
import { actAs, mocked } from "../io/support.ts";
import { child, eager, logOf, messagesOf, program, runs } from "../support/realm.ts";
import { actAsRoot, errorOf, POOL } from "./support.ts";

const level = { config: { level: { type: "uint8" } } };
const SHOW = program("console.log(ctx.config);");

test.each([
  [{ volume: 1 }, "INSTANCE_CANNOT_RESOLVE", 'has no config field "volume"'],
  [{ level: "high" }, "INSTANCE_CANNOT_RESOLVE", '"level" of pool:a must be an integer'],
  [{}, "OK", ""],
])("resolving a child with the packaged values %j gives %s", async (values, code, reason) => {
  const { realm, create, exposedBy } = await actAsRoot(
    { collections: [POOL] },
    { "tuned.cml": runs("server.ts", level) },
    { config: { "#meta/tuned.cm": values } },
  );
  await create("pool:a", "tuned");
  expect(await errorOf(exposedBy("pool:a"), Code)).toBe(code);
  expect(messagesOf(realm).join()).toContain(reason);
});

test("a sibling with no program gives config, on its own and in a dictionary", async () => {
  const type = "uint8";
  const { ctx } = await actAs({
    "root.cml": {
      children: [child("settings"), child("user")],
      offer: [
        { config: "a.Low", from: "#settings", to: "#user" },
        { dictionary: "bundle", from: "#settings", to: "#user" },
      ],
    },
    "settings.cml": {
      capabilities: [
        { config: "a.Low", type, value: 1 },
        { config: "a.High", type, value: 9 },
        { dictionary: "bundle" },
      ],
      offer: [{ config: "a.High", from: "self", to: "self/bundle" }],
      expose: [
        { config: "a.Low", from: "self" },
        { dictionary: "bundle", from: "self" },
      ],
    },
    "user.cml": mocked({
      use: [
        { config: "a.Low", key: "low", type },
        { config: "a.High", from: "parent/bundle", key: "high", type },
      ],
    }),
  });
  expect(ctx.config).toEqual({ low: 1, high: 9 });
});

test("a packaged value of each type arrives whole, alone and in a vector, and can be recorded in Inspect", async () => {
  const signed = { int8: -128, int16: -32768, int32: -(2 ** 31), int64: -(2n ** 63n) };
  const unsigned = { uint8: 255, uint16: 65535, uint32: 2 ** 32 - 1, uint64: 2n ** 64n - 1n };
  const fields = Object.entries({ ...signed, ...unsigned, bool: true, string: "word" }).flatMap(([name, value]) => {
    const type = name === "string" ? { type: name, max_size: 4 } : { type: name };
    return [
      { key: `one_${name}`, type, value },
      { key: `many_${name}`, type: { type: "vector", max_count: 2, element: type }, value: [value, value] },
    ];
  });
  const values = Object.fromEntries(fields.map(({ key, value }) => [key, value]));
  const config = Object.fromEntries(fields.map(({ key, type }) => [key, type]));
  const { ctx, realm } = await actAs(
    { "root.cml": mocked({ include: ["inspect/client.shard.cml"], config }) },
    { config: { "/": values } },
    ".",
  );
  expect(ctx.config).toEqual(values);
  // Inspect has no array of booleans.
  const { many_bool: _, ...recorded } = values;
  ctx.inspect.set("config", recorded);
  expect(await realm.inspect(".")).toEqual({ config: recorded });
});

test.each([1, 2])("one manifest has the values of the package that it runs in: %d", async (value) => {
  const packaged = (n: number) => `
    fuchsia_structured_config_values("v${n}") { cm_label = ":m" values = { level = ${n} } }
    fuchsia_package("p${n}") { deps = [ ":root", ":show", ":v${n}" ] }`;
  const files = {
    "root.cml": { children: [eager("show")] },
    "show.cml": runs("show.ts", level),
    "show.ts": SHOW,
    "BUILD.gn": `fuchsia_component("root") { manifest = "root.cml" }
      fuchsia_component_manifest("m") { component_name = "show" manifest = "show.cml" }
      fuchsia_component("show") { cm_label = ":m" } ${packaged(1)} ${packaged(2)}`,
  };
  expect(await logOf(files, { package: `p${value}` })).toEqual([`{ level: ${value} }`]);
});

test.each([
  "sys/testing/elf_test_runner.shard.cml",
  "sys/testing/gtest_runner.shard.cml",
  "//src/sys/test_runners/elf/create_raw_processes_ambient_exec.shard.cml",
])("a program under the test runner of %s has its config", async (shard) => {
  const files = {
    "root.cml": { include: [shard], program: { binary: "test/show" }, ...level },
    "show.ts": SHOW,
    "realm.config.json5": { programs: { "test/show": "show.ts" }, config: { "/": { level: 3 } } },
  };
  expect(await logOf(files, { preset: "hermetic-test" })).toEqual(["{ level: 3 }"]);
});
