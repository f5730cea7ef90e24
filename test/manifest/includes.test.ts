import { join, relative } from "node:path";
import { describe, expect, test } from "vitest";
import { findManifests, ManifestLoader } from "../../runner/manifest/index.ts";
import { folderWith, repository } from "../support/files.ts";
import { CHILDREN, declOf, expectRule, load, type Rule } from "./support.ts";

const pair = (main: string, shard: string) => ({
  "main.cml": `{ include: ["x.shard.cml"], ${main} }`,
  "x.shard.cml": `{ ${shard} }`,
});
const uses = (name: string) => `{ use: [{ protocol: "${name}" }] }`;

describe("merging", () => {
  // biome-ignore format: one rule a line
  const rules: Rule[] = [
    ["a default that is spelt out differs from an absent one", pair('use: [{ protocol: "p", from: "parent" }]', 'use: [{ protocol: "p" }]'), "path-conflict"],
    ["a string equals a list of one", pair(`${CHILDREN}, offer: [{ protocol: "p", from: "parent", to: "#a" }]`, 'offer: [{ protocol: ["p"], to: ["#a"], from: "parent" }]'), ""],
    ["an expose's availability must be written alike", pair(`${CHILDREN}, expose: [{ protocol: "p", from: "#a" }]`, 'expose: [{ protocol: "p", from: "#a", availability: "required" }]'), "duplicate-target"],
    ["a used runner is never shared", pair('use: [{ runner: "r" }]', 'use: [{ runner: "r" }]'), "runner"],
    ["a shard's own repeats are kept", pair('use: [{ protocol: "q" }]', 'use: [{ protocol: "p" }, { protocol: "p" }]'), "path-conflict"],
    ["identical collections are one", pair('collections: [{ name: "c", durability: "transient" }]', 'collections: [{ durability: "transient", name: "c" }]'), ""],
    ["different ones collide", pair('collections: [{ name: "c", durability: "transient" }]', 'collections: [{ name: "c", durability: "single_run" }]'), "duplicate-name"],
    ["timeouts must agree", pair('environments: [{ name: "e", __stop_timeout_ms: 1 }]', 'environments: [{ name: "e", __stop_timeout_ms: 2 }]'), "merge-conflict"],
    ["arguments must be equal", pair('program: { runner: "r", args: ["a"] }', 'program: { args: ["b"] }'), "merge-conflict"],
    ["a list directly under facets must be equal", pair('facets: { a: ["a"] }', 'facets: { a: ["b"] }'), "merge-conflict"],
    ["an object does not merge with a string", pair("facets: { a: {} }", 'facets: { a: "b" }'), "merge-conflict"],
  ];
  for (const rule of rules) test(rule[0], () => expectRule(rule));

  test("environ, features and lists inside facets are joined, the includer's first", () => {
    const settings = (item: string) =>
      `program: { runner: "r", environ: ["${item}", "same"], x: { features: ["${item}"] } }, facets: { f: { l: ["${item}"] } }`;
    const { program, facets } = declOf(pair(settings("ours"), settings("theirs")));
    expect(program?.info).toEqual({ environ: ["ours", "same", "theirs", "same"], "x.features": ["ours", "theirs"] });
    expect(facets).toEqual({ "f.l": ["ours", "theirs"] });
  });

  test("a shard's child whose name is taken is dropped, with a warning", () => {
    const { decl, places } = load(pair(CHILDREN, 'children: [{ name: "a", url: "#other.cm" }]'));
    expect(decl?.children.map(({ url }) => url)).toEqual(["#a.cm", "#b.cm"]);
    expect(places).toEqual(["main.cml:1:48 shadowed-child"]);
  });

  test("the canonical form folds like entries, sorts, and leaves offered dictionaries apart", () => {
    const { document } = load(`{
      children: [{ name: "b", url: "#b.cm" }, { name: "a", url: "#a.cm" }],
      use: [{ service: "s" }, { protocol: ["b", "Z"] }, { protocol: ["c"], path: "/c" }, { protocol: "a" }],
      offer: [
        { dictionary: "e", from: "parent", to: "all" }, { dictionary: "d", from: "parent", to: "all" },
        { config: "y", from: "parent", to: "#a" }, { config: "x", from: "parent", to: "#a" },
      ],
    }`);
    expect(document?.children?.map(({ name }) => name)).toEqual(["a", "b"]);
    expect(document?.use).toEqual([{ protocol: ["Z", "a", "b"] }, { protocol: "c", path: "/c" }, { service: "s" }]);
    expect(document?.offer?.map(({ config, dictionary }) => config ?? dictionary)).toEqual([["x", "y"], "d", "e"]);
  });

  test("a shard is the same for the second manifest that includes it", () => {
    const folder = folderWith({
      ...pair('use: [{ protocol: "p" }]', 'use: [{ protocol: ["p", "q"] }]'),
      "second.cml": '{ include: ["x.shard.cml"] }',
    });
    const loader = new ManifestLoader();
    loader.load(join(folder, "main.cml")).document?.use?.forEach((use) => void Object.assign(use, { from: "debug" }));
    expect(loader.load(join(folder, "second.cml")).document?.use).toEqual([{ protocol: ["p", "q"] }]);
  });
});

describe("finding includes", () => {
  test("the includer's folder comes first, and then the include paths in order", () => {
    const [first, second] = [
      folderWith({ "a.cml": uses("wrong"), "b.cml": uses("first") }),
      folderWith({ "b.cml": uses("wrong"), "c.cml": uses("second") }),
    ];
    const files = { "main.cml": '{ include: ["a.cml", "b.cml", "no/../c.cml"] }', "a.cml": uses("beside") };
    const decl = declOf(files, { includePaths: [first, second] });
    expect(decl.uses.map(({ sourceName }) => sourceName)).toEqual(["beside", "first", "second"]);
  });

  test("a diamond is merged once, and every file read is listed", () => {
    const { decl, read } = load({
      "main.cml": '{ include: ["a.cml", "b.cml", "a.cml"] }',
      "a.cml": '{ include: ["c.cml"] }',
      "b.cml": '{ include: ["//c.cml"] }',
      "c.cml": '{ use: [{ runner: "r" }] }',
    });
    expect(decl?.uses).toHaveLength(1);
    expect(read).toEqual(["main.cml", "a.cml", "c.cml", "b.cml"]);
  });

  test("a missing include gets a suggestion, and what it might declare is not blamed", () => {
    const { errors } = load(
      '{ include: ["syslog/clint.shard.cml"], program: {}, expose: [{ protocol: "p", from: "#a" }] }',
    );
    expect(errors).toMatchObject([{ code: "include-not-found", help: 'did you mean "syslog/client.shard.cml"?' }]);
  });
});

describe("bundled shards", () => {
  const main = (include: string) => `{\n  include: ["${include}"] }`;

  test("one stands in under either of its names, with one warning at the user's include", () => {
    for (const include of ["syslog/client.shard.cml", "//sdk/lib/syslog/client.shard.cml"]) {
      const { decl, places } = load(main(include));
      expect(places).toEqual(["main.cml:2:13 bundled-shard"]);
      expect(decl?.uses.map(({ path, numberedHandle }) => path ?? numberedHandle)).toEqual([
        "/svc/fuchsia.logger.LogSink",
        0x3d,
      ]);
    }
  });

  test("the user's own shard always wins, even where a bundled one includes it", () => {
    const own = { "syslog/use.shard.cml": uses("own") };
    expect(load({ ...own, "main.cml": main("syslog/use.shard.cml") }).diagnostics).toEqual([]);
    for (const include of ["syslog/client.shard.cml", "//sdk/lib/syslog/use.shard.cml"]) {
      expect(declOf({ ...own, "main.cml": main(include) }).uses).toMatchObject([{ sourceName: "own" }]);
    }
  });

  test("an include cannot climb out of their folder", () => {
    expect(load(main("//../../package.json")).codes).toEqual(["include-not-found"]);
  });

  test("each makes a valid manifest, but for those that need a runner, a child or a collection from their includer", () => {
    const folder = join(repository, "manifests/shards");
    const names = findManifests([folder]).map((path) => relative(folder, path));
    const loader = new ManifestLoader();
    const failing = names.filter((name) => !loader.loadDocument({ include: [name] }, { file: "main.cml" }).ok);
    expect(failing).toEqual([
      "driver_component/power_managed_dispatchers.shard.cml",
      "driver_test_realm/platform/meta/client.shard.cml",
      "driver_test_realm/realm_builder/client.shard.cml",
      "driver_test_realm/realm_builder/client_subpackage.shard.cml",
      "driver_test_realm/simple/meta/client.shard.cml",
      "sys/component/realm_builder_base.shard.cml",
      "sys/component/realm_builder_base_no_diagnostics.shard.cml",
    ]);
  });
});
