import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { realm } from "../support/command.ts";
import { type Files, projectOf } from "../support/realm.ts";

const sdk = (folder: string) => ({ [`${folder}/pkg/syslog/client.shard.cml`]: {}, [`${folder}/fidl/a.b/a.fidl`]: "" });
const TREE = { ".gn": "", "sdk/lib/x.shard.cml": {}, "sdk/fidl/a.b/a.fidl": "" };

/** What `realm workspace --json` prints from `src/app`, with the temporary folder as `~`. */
async function workspaceOf(files: Files, env: Record<string, string> = {}, prepare = (_: string) => {}) {
  const folder = projectOf({ "src/app/app.cml": {}, ...files });
  prepare(folder);
  const FUCHSIA_SDK = env.FUCHSIA_SDK ? join(folder, env.FUCHSIA_SDK) : "";
  const { stdout } = await realm(["workspace", "--json"], { cwd: join(folder, "src/app"), env: { FUCHSIA_SDK } });
  return JSON.parse(stdout.replaceAll(folder, "~"));
}

test("the folder with .gn is the root, and its sdk/lib and sdk/fidl are searched", async () => {
  expect(await workspaceOf(TREE)).toEqual({ root: "~", includePaths: ["~/sdk/lib"], fidlPaths: ["~/sdk/fidl"] });
});

test("an SDK is the config's, then the environment's, then the vendored one, then Bazel's", async () => {
  const bazel = { "MODULE.bazel": "", ...sdk("cache/external/+ext+fuchsia_sdk") };
  const vendored = { ...bazel, ...sdk("third_party/fuchsia-sdk/sdk"), ...sdk("env") };
  const link = (folder: string) => symlinkSync(join(folder, "cache"), join(folder, "bazel-app"), "junction");
  const found = await Promise.all([
    workspaceOf({ ...vendored, ...sdk("named"), "realm.config.json5": { sdk: "named" } }, { FUCHSIA_SDK: "env" }, link),
    workspaceOf(vendored, { FUCHSIA_SDK: "env" }, link),
    workspaceOf(vendored, { FUCHSIA_SDK: "missing" }, link),
    workspaceOf(bazel, {}, link),
    workspaceOf({ ...bazel, ...sdk("external/fuchsia_sdk") }, {}, link),
  ]);
  expect(found.map((each) => each.sdk)).toEqual([
    "~/named",
    "~/env",
    "~/third_party/fuchsia-sdk/sdk",
    "~/bazel-app/external/+ext+fuchsia_sdk",
    undefined,
  ]);
  expect(found[0]).toEqual({
    root: "~",
    sdk: "~/named",
    config: "~/realm.config.json5",
    includePaths: ["~/named/pkg"],
    fidlPaths: ["~/named/fidl"],
  });
});

test("the text says why, and a setting or a path that leads nowhere is named", async () => {
  const cwd = projectOf({
    ...TREE,
    "bad/realm.config.json5": { sdk: "..", resources: { "/": { "../x": ".", y: "gone" } } },
  });
  const [text, bad, missing] = await Promise.all(
    [".", "bad", "gone"].map((path) => realm(["workspace", path], { cwd, env: { FUCHSIA_SDK: "/nowhere" } })),
  );
  expect(text.stdout).toMatch(/Root: +\., because it has \.gn\n.*warning: \$FUCHSIA_SDK is not used/s);
  expect(bad.stderr).toMatch(/is not a Fuchsia SDK.*not a path inside \/pkg.*gone does not exist/s);
  expect([missing.code, missing.stderr]).toEqual([1, "error: gone does not exist\n"]);
});

test("a manifest checks from any folder of its tree, and the project's own SDK wins over the bundled shards", async () => {
  const folder = projectOf({
    ...TREE,
    "third_party/fuchsia-sdk/sdk/pkg/syslog/client.shard.cml": { use: [{ protocol: "the.Sdks" }] },
    "src/common.shard.cml": {},
    "src/old.shard.cml": {},
    "src/app/app.cml": {
      include: ["//src/common.shard.cml", "src/old.shard.cml", "x.shard.cml", "syslog/client.shard.cml"],
    },
  });
  const [inside, outside] = await Promise.all([
    realm(["include", "app.cml"], { cwd: join(folder, "src/app") }),
    realm(["include", join(folder, "src/app/app.cml")]),
  ]);
  expect(inside).toEqual({ code: 0, stdout: expect.stringContaining("the.Sdks"), stderr: "" });
  expect(outside).toEqual(inside);
});

test.each([
  ["a tree", { ".gn": "", "sdk/lib/x.shard.cml": {} }],
  ["an outer config", { "realm.config.json5": { includePaths: ["shards"] }, "shards/x.shard.cml": {} }],
])(
  "a config in a subfolder of %s hides neither its shards nor its manifests, and build output is not searched",
  async (_, outer) => {
    const folder = projectOf({
      ...outer,
      "app/realm.config.json5": {},
      "app/root.cml": { include: ["x.shard.cml"], children: [{ name: "a", url: "#meta/a.cm" }] },
      "lib/a.cml": {},
      "anywhere/args.gn": "",
      "anywhere/gen/a.cml": {},
      ...(".gn" in outer && { "out/x/a.cml": {}, "prebuilt/a.cml": {} }),
    });
    const { stdout } = await realm(["routes", "root.cml", "--json"], { cwd: join(folder, "app") });
    expect(JSON.parse(stdout).components).toEqual([
      { moniker: ".", url: expect.stringMatching(/^file:/), manifest: "root.cml" },
      { moniker: "a", url: "#meta/a.cm", manifest: join(folder, "lib/a.cml"), foundBy: "file-name" },
    ]);
  },
);
