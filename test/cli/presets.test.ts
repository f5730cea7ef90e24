import { expect, test } from "vitest";
import { realm } from "../support/command.ts";
import { logOf, program, projectOf, runs, usesEcho } from "../support/realm.ts";

const LOADER = "fuchsia.net.http.Loader";
const testThat = (rest: object, shards: string[] = []) => ({
  include: ["sys/testing/gtest_runner.shard.cml", "syslog/client.shard.cml", ...shards],
  program: { binary: "bin/test" },
  ...rest,
});

/** Each route that is not `ok`, as "outcome name". */
async function audit(files: object, ...flags: string[]) {
  const { code, stdout } = await realm(["routes", "root.cml", "--json", ...flags], { cwd: projectOf(files) });
  const rows = JSON.parse(stdout).routes.filter((row) => row.outcome !== "ok");
  return { code, rows, outcomes: rows.map((row) => `${row.outcome} ${row.name}`) };
}

test("a system test is given what a hermetic test is and more, and the message names that preset", async () => {
  const files = { "root.cml": testThat({ use: [{ protocol: LOADER }, { storage: "tmp", path: "/tmp" }] }) };
  const [hermetic, system] = await Promise.all(
    ["hermetic-test", "system-test"].map((preset) => audit(files, "--preset", preset)),
  );
  expect([hermetic.code, hermetic.outcomes]).toEqual([1, [`error ${LOADER}`]]);
  expect(hermetic.rows[0].message).toMatch(/a hermetic test is not given.*preset system-test/);
  expect(hermetic.rows[0].edits ?? []).toEqual([]);
  expect([system.code, system.outcomes]).toEqual([0, []]);
});

test("a preset's rights hold, and the config's parent list adds to the config's preset", async () => {
  const use = [{ protocol: "acme.Echo" }, { directory: "dev-gpu", rights: ["rw*"], path: "/dev" }];
  const config = { preset: "system-test", parent: [{ protocol: "acme.Echo" }] };
  const { outcomes } = await audit({ "root.cml": testThat({ use }), "realm.config.json5": config });
  expect(outcomes).toEqual(["error dev-gpu"]);
});

test("a driver has its runner and resources, and its services are left to the node that it binds to", async () => {
  const root = {
    include: ["driver_component/driver.shard.cml", "driver_component/power_managed_dispatchers.shard.cml"],
    program: { runner: "driver", binary: "driver/a.so", bind: "meta/bind/a.bindbc" },
    use: [{ protocol: ["fuchsia.kernel.MmioResource", LOADER] }],
  };
  const { outcomes } = await audit({ "root.cml": root }, "--preset", "driver");
  expect(outcomes.sort()).toEqual([`error ${LOADER}`, "external fuchsia.driver.compat.Service"]);
});

test.each([
  ["hermetic-test", testThat({})],
  ["system-test", testThat({}, ["sys/testing/system-test.shard.cml"])],
  ["driver", { program: { runner: "driver", binary: "driver/a.so", bind: "meta/bind/a.bindbc" } }],
  [undefined, testThat({ facets: { "fuchsia.test": { type: "vulkan" } } })],
  [undefined, runs("a.ts")],
])("an audit suggests the preset that suits its root, if one does (%s)", async (preset, root) => {
  const { stdout } = await realm(["routes", "root.cml"], { cwd: projectOf({ "root.cml": root }) });
  expect(/Add --preset (\S+)/.exec(stdout)?.[1]).toBe(preset);
});

test.each(["realm_builder", "realm_builder_subpackage", "realm_builder_absolute"])(
  "a test that includes %s passes its audit with no manifest for the server",
  async (shard) => {
    const files = { "root.cml": testThat({}, [`sys/component/${shard}.shard.cml`]) };
    expect((await audit(files, "--preset", "hermetic-test")).code).toBe(0);
  },
);

test("the user's own manifest of the realm builder's server beats the bundled one", async () => {
  const cwd = projectOf({
    "root.cml": { children: [{ name: "server", url: "#meta/realm_builder_server.cm" }] },
    "realm_builder_server.cml": {},
  });
  const { components } = JSON.parse((await realm(["routes", "root.cml", "--json"], { cwd })).stdout);
  expect(components[1].foundBy).toBe("beside");
});

test("a realm launched under a preset gets the preset's storage, and is told what the preset lacks", async () => {
  const use = [{ storage: "data", path: "/data" }, ...usesEcho.use];
  const body = `
    await ctx.files.write("/data/x", "kept");
    console.log(await ctx.files.readText("/data/x"));
    await ctx.connect(Echo).echoString({ value: "" }).catch(() => {});`;
  const log = await logOf({ "root.cml": runs("a.ts", { use }), "a.ts": program(body) }, { preset: "hermetic-test" });
  expect(log).toEqual(expect.arrayContaining(["kept", expect.stringContaining("a hermetic test is not given")]));
});

test("a package that is known to lack the realm builder's server is told to add it", async () => {
  const files = {
    ".gn": "",
    "BUILD.gn": 'fuchsia_component("t") { manifest = "root.cml" }\nfuchsia_package("p") { deps = [":t"] }',
    "root.cml": testThat({}, ["sys/component/realm_builder.shard.cml"]),
  };
  const { code, stdout } = await realm(["routes", "root.cml", "--strict"], { cwd: projectOf(files) });
  expect([code, stdout]).toEqual([1, expect.stringContaining(`add its component to the package's "deps"`)]);
});

test("a part of a tree that lacks the realm builder's library has the bundled manifest of its server", async () => {
  const cwd = projectOf({
    ".gn": "",
    "BUILD.gn": `
      rustc_test("bin") { deps = ["//src/lib/fuchsia-component-test"] }
      fuchsia_component("t") { manifest = "root.cml" deps = [":bin"] }
      fuchsia_package("p") { deps = [":t"] }`,
    "root.cml": testThat({}, ["sys/component/realm_builder.shard.cml"]),
  });
  const { components } = JSON.parse((await realm(["routes", "root.cml", "--json"], { cwd })).stdout);
  expect(components[1]).toMatchObject({ moniker: "realm_builder_server", foundBy: "prebuilt" });
});
