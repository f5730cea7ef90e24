import { utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { launch, RealmBuilder } from "realm-runner/testing";
import { expect, test } from "vitest";
import { FEATURES } from "../../runner/manifest/options.ts";
import { UserError } from "../../runner/source/index.ts";
import { openProject } from "../../runner/workspace/index.ts";
import { SETTINGS_KEYS } from "../../runner/workspace/settings.ts";
import schema from "../../schema/realm.config.schema.json" with { type: "json" };
import { folderWith } from "../support/files.ts";

const CONFIG = "realm.config.json5";

function faultsOf(text: string) {
  try {
    openProject(folderWith({ [CONFIG]: text }));
  } catch (error) {
    expect(error).toBeInstanceOf(UserError);
    return error.diagnostics;
  }
  return [];
}

test("the config is found above the manifest, and its paths start at its own folder", () => {
  const folder = folderWith({
    [CONFIG]: `{ includePaths: ["sdk"], includeRoot: "src", features: ["use_dictionaries"] }`,
    "sdk/a.shard.cml": `{ use: [{ dictionary: "d", path: "/d" }] }`,
    "src/b.shard.cml": `{ use: [{ protocol: "B" }] }`,
    "extra/c.shard.cml": `{ use: [{ protocol: "C" }] }`,
    "deep/meta/root.cml": `{ include: ["a.shard.cml", "//b.shard.cml", "c.shard.cml"] }`,
  });
  const root = join(folder, "deep/meta/root.cml");
  const project = openProject(root, { includepath: [join(folder, "extra")] });
  expect(
    project
      .loadRoot(root)
      .decl.uses.map(({ sourceName }) => sourceName)
      .sort(),
  ).toEqual(["B", "C", "d"]);
  const read = ["deep/meta/root.cml", "extra/c.shard.cml", CONFIG, "sdk/a.shard.cml", "src/b.shard.cml"];
  expect(project.files.toSorted()).toEqual(read.map((file) => join(folder, file)));
});

test("a named config replaces the nearest, and must exist", () => {
  const folder = folderWith({ [CONFIG]: "{ broken", "other/named.json5": `{ programs: { "bin/a": "a.ts" } }` });
  const project = openProject(folder, { project: join(folder, "other/named.json5") });
  expect(project.programFor("x", "bin/a")?.module).toBe(join(folder, "other/a.ts"));
  expect(() => openProject(folder, { project: join(folder, "absent.json5") })).toThrow("does not exist");
  expect(openProject(folder, { project: false }).configFile).toBeUndefined();
});

test("a program's moniker wins over its binary, and a test's settings over the file's", () => {
  const programs = `{ "bin/app": "any.ts", "/a/b": { module: "b.ts", runner: "node_worker", fakeTime: true }, "/": "root.ts", "/c": "c.ts" }`;
  const folder = folderWith({ [CONFIG]: `{ programs: ${programs} }` });
  const project = openProject(folder, { programs: { "/c": join(folder, "mock.ts") } });
  expect(project.programFor("a/b", "bin/app")).toMatchObject({
    module: join(folder, "b.ts"),
    runner: "node_worker",
    fakeTime: true,
  });
  const modules = ["a", ".", "c"].map((moniker) => project.programFor(moniker, "bin/app")?.module);
  expect(modules).toEqual(["any.ts", "root.ts", "mock.ts"].map((file) => join(folder, file)));
  expect(project.programFor("a", "constructor")).toBeUndefined();
});

test("config values are kept by moniker, exactly, and a test overrides them key by key", () => {
  const folder = folderWith({
    [CONFIG]: `{ config: { "/a": { big: 18446744073709551615, text: "x", __proto__: true } } }`,
  });
  const values = openProject(folder, { config: { a: { text: "y" } } }).configFor("a");
  expect(Array.from(values, ([key, { value }]) => [key, value])).toEqual([
    ["big", 2n ** 64n - 1n],
    ["text", "y"],
    ["__proto__", true],
  ]);
});

test("the parent list takes every kind, and a host folder is read-only unless its rights say otherwise", () => {
  const parent = `[{ protocol: ["A", "B"], availability: "optional" }, { directory: "ro", host: "assets" }, { directory: "rw", host: "out", rights: ["rw*"] }, { config: "C", value: [1, 2] }]`;
  const folder = folderWith({ [CONFIG]: `{ parent: ${parent} }` });
  const [a, b, ro, rw, config] = openProject(folder).parent;
  expect([a, b, config]).toMatchObject([
    { name: "A", availability: "optional" },
    { name: "B" },
    { kind: "config", value: [1, 2] },
  ]);
  expect([ro?.host, ro?.rights?.includes("write_bytes"), rw?.rights?.includes("write_bytes")]).toEqual([
    join(folder, "assets"),
    false,
    true,
  ]);
});

test.for([
  ["[]", "must be an object"],
  ["{ urls: ", "ends too early"],
  ["{ includePath: [] }", 'did you mean "includePaths"?'],
  ['{ includePaths: "sdk" }', "includePaths must be an array"],
  ['{ features: ["use_dictionary"] }', 'did you mean "use_dictionaries"?'],
  ['{ urls: { "#meta/a.cm": 3 } }', 'urls["#meta/a.cm"] must be a string'],
  ['{ urls: { "//a": "a.cml" } }', "is not a moniker"],
  ["{ urls: {}, urls: {} }", "is repeated"],
  ["{ programs: { a: {} } }", 'needs a "module"'],
  ['{ programs: { a: { module: "a.ts", runner: "worker" } } }', '"node", "node_worker"'],
  ['{ parent: ["A"] }', "must be an object"],
  ['{ parent: [{ protocol: "A", service: "A" }] }', "exactly one of"],
  ['{ parent: [{ protocol: "A" }, { service: "A" }] }', "twice"],
  ['{ parent: [{ protocol: "A", host: "." }] }', "only for a directory"],
  ['{ parent: [{ directory: "A", rights: ["read"] }] }', "must be a right"],
  ['{ config: { "/a": { key: {} } } }', "must be a boolean"],
  ['{ config: { "/a": { key: [[1]] } } }', 'config["/a"].key[0] must be a boolean, an integer or a string'],
  ['{ config: { "a b": {} } }', "is not a moniker"],
  ["{ includeRoot: 18446744073709551615 }", "includeRoot must be a string that is not empty"],
  ['{ includePaths: [""] }', "includePaths[0] must be a string that is not empty"],
  ['{ programs: { "a/b~c": { modul: "a.ts" } } }', 'programs["a/b~c"] has no key "modul" did you mean "module"?'],
  ["{ programs: { a: 1 } }", "programs.a must be a module's path, { module, runner, fakeTime } or { elf }"],
  ["{ urls: null }", "urls must be an object"],
  ["null", "the config must be an object"],
])("%s is refused: %s", ([text, says]) => {
  expect(
    faultsOf(text)
      .map(({ message, help }) => `${message} ${help}`)
      .join(),
  ).toContain(says);
});

test("every fault is reported, at its own line and column", () => {
  expect(faultsOf("{\n  program: {},\n  urls: { a: 1 },\n  parent: [{}],\n}")).toMatchObject([
    { line: 2, column: 3 },
    { line: 3, column: 14 },
    { line: 4, column: 12 },
  ]);
});

test("a reused manifest is loaded again once one of its files changes", () => {
  const folder = folderWith({
    "root.cml": `{ include: ["a.shard.cml"] }`,
    "a.shard.cml": `{ use: [{ protocol: "A" }] }`,
  });
  const [root, shard] = [join(folder, "root.cml"), join(folder, "a.shard.cml")];
  for (const file of [root, shard]) utimesSync(file, 1000, 1000);
  const load = () => openProject(root, { reuseManifests: true }).loadRoot(root).decl;
  expect(load()).toBe(load());
  writeFileSync(shard, `{ use: [{ protocol: "B" }] }`);
  expect(load().uses[0]?.sourceName).toBe("B");
});

test("a test's settings are checked as the file's are", () => {
  expect(() => openProject(folderWith(), { parent: [{ protocl: "A" }] })).toThrow('did you mean "protocol"?');
});

test("in a test's settings, undefined counts as absent at any depth", () => {
  const { settings } = openProject(folderWith(), {
    includePaths: [undefined],
    features: [undefined],
    urls: { a: undefined },
    programs: { a: undefined },
    parent: [undefined, { protocol: ["A", undefined], service: undefined }],
    config: { a: undefined, b: { key: undefined } },
  });
  const { includePaths, features, urls, programs, parent, config } = settings;
  expect([...includePaths, ...features, ...urls, ...programs, ...config.get("b")]).toEqual([]);
  expect(parent).toMatchObject([{ kind: "protocol", name: "A" }]);
});

test("the config may name its schema for editors", () => {
  expect(faultsOf('{ $schema: "./node_modules/realm-runner/schema/realm.config.schema.json" }')).toEqual([]);
});

test("the schema has the keys and the features that are read, and describes every key", () => {
  expect(Object.keys(schema.properties)).toEqual(["$schema", ...SETTINGS_KEYS]);
  expect(schema.properties.features.items.enum).toEqual(FEATURES);
  const undescribed = (part) =>
    typeof part === "object"
      ? [
          ...Object.keys(part.properties ?? {}).filter((key) => !part.properties[key].description),
          ...Object.values(part).flatMap(undescribed),
        ]
      : [];
  expect(undescribed(schema)).toEqual([]);
});

test.for(SETTINGS_KEYS)("the key %s is an option of launch and RealmBuilder", async (key) => {
  await expect(launch("builtin:echo", { [key]: null })).rejects.toThrow(`${key} must be`);
  await expect(new RealmBuilder({ [key]: null }).build()).rejects.toThrow(`${key} must be`);
});

test("launch and RealmBuilder find includes by the config's spellings", async () => {
  const folder = folderWith({
    "lib/a.shard.cml": `{ children: [{ name: "a", url: "builtin:echo_server" }] }`,
    "src/b.shard.cml": `{ children: [{ name: "b", url: "builtin:echo_server" }] }`,
    "root.cml": `{ include: ["a.shard.cml", "//b.shard.cml"] }`,
  });
  const [from, options] = [
    join(folder, "root.cml"),
    { includePaths: [join(folder, "lib")], includeRoot: join(folder, "src") },
  ];
  await using launched = await launch(from, options);
  await using built = await new RealmBuilder({ from, ...options }).build();
  for (const realm of [launched, built])
    await expect(Promise.all([realm.start("a"), realm.start("b")])).resolves.toHaveLength(2);
});

test("with both spellings, include paths add up and two different roots are refused", () => {
  const folder = folderWith({ [CONFIG]: `{ includePaths: ["c"], includeRoot: "c" }` });
  const [a, b, c] = ["a", "b", "c"].map((name) => join(folder, name));
  const { settings } = openProject(folder, {
    includePaths: [a],
    includepath: [b],
    includeRoot: a,
    includeroot: `${a}/`,
  });
  expect(settings).toMatchObject({ includePaths: [a, b, c], includeRoot: a });
  expect(() => openProject(folder, { includeRoot: a, includeroot: b })).toThrow("they are one option, so give one");
});
