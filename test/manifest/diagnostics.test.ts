import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Ajv } from "ajv";
import { expect, test } from "vitest";
import { DIAGNOSTIC_CODES, ManifestLoader } from "../../runner/manifest/index.ts";
import { folderWith, repository } from "../support/files.ts";
import { CHILDREN, load } from "./support.ts";

test("every independent error is reported where it was written, and none that follows from another", () => {
  const { places } = load({
    "main.cml": `{
include: ["x.shard.cml"],
children: [{ name: "a", url: "#a.cm", startup: "soon" }],
use: [{ protocol: "p", form: "#a" }, { storage: "s" }],
offer: [{ protocol: "p", from: "#a", to: ["#a2", "#ghost"] }],
}`,
    "x.shard.cml": '{\nchildren: [{ name: "a2", url: "#a.cm" }],\nexpose: [{ protocol: "q", from: "self" }] }',
  });
  expect(places).toEqual([
    "main.cml:3:48 invalid-value",
    "main.cml:4:24 unknown-key",
    "main.cml:4:49 missing-field",
    "main.cml:5:50 undeclared",
    "x.shard.cml:3:22 undeclared",
  ]);
});

test("a bad section hides only the errors that it could have caused", () => {
  const ghost = 'expose: [{ protocol: "p", from: "#a" }]';
  expect(load(`{ colour: 1, use: {}, program: {}, ${ghost} }`).codes).toEqual([
    "unknown-key",
    "wrong-type",
    "undeclared",
  ]);
  expect(load(`{ childern: [{ name: "a", url: "#a.cm" }], ${ghost} }`).codes).toEqual(["unknown-key"]);
});

test.for([
  ['program: { runer: "elf" }', "runner", 'did you mean "runner" for "runer"?'],
  ['children: [{ name: "a", url: "#a.cm", startup: "lzay" }]', "invalid-value", 'did you mean "lazy"?'],
  ["childern: []", "unknown-key", 'did you mean "children"?'],
  ['children: [{ nmae: "a", url: "#a.cm" }]', "unknown-key", 'did you mean "name"?'],
  ['use: [{ protocol: "p", availability: "optinal" }]', "invalid-value", 'did you mean "optional"?'],
  ['use: [{ protocol: "p", from: "parnet" }]', "invalid-value", 'did you mean "parent"?'],
  ['use: [{ protocol: "p", from: "server" }]', "invalid-value", 'did you mean "#server"?'],
  ['use: [{ storage: "s", path: "data" }]', "invalid-value", 'did you mean "/data"?'],
  [`${CHILDREN}, expose: [{ protocol: "p", from: "#aa" }]`, "undeclared", 'did you mean "a"?'],
  ['capabilities: [{ protocol: "x.Echo" }], use: [{ protocol: "x.Ecko", from: "self" }]', "undeclared", '"x.Echo"'],
  ['use: [{ directory: "d", path: "/d", rights: ["r*", "w*"] }]', "invalid-rights", 'write ["rw*"]'],
  ['use: [{ protocol: "p", from: "realm" }]', "retired", 'write "parent"'],
  ['use: [{ protocol: "/svc/x.Echo" }]', "retired", 'write "x.Echo"'],
  ['use: [{ event: "started" }]', "retired", "event_stream"],
  ['collections: [{ name: "c", durability: "persistent" }]', "retired", "persistent_storage"],
  ['capabilities: [{ dictionary: "d", extends: "parent/e" }]', "retired", "self/<dictionary>"],
  ["sandbox: {}", "retired", ".cmx"],
  ["use: []\n offer: []", "syntax", "comma"],
  ["include: [ “a” ]", "syntax", "straight quotes"],
  ['include: [ "a ]\n', "syntax", "closing quote"],
  ["program: { runner: elf }", "syntax", "needs quotes"],
] as const)("{ %s } gets one error that says how to fix it", ([sections, code, help]) => {
  expect(load(`{ ${sections} }`).errors).toMatchObject([{ code, help: expect.stringContaining(help) }]);
});

test("a cycle names each declaration that is part of it", () => {
  const [error] = load(`{ ${CHILDREN}, offer: [
    { protocol: "p", from: "#a", to: "#b" },
    { protocol: "q", from: "#b", to: "#a" } ] }`).errors;
  expect(error?.message).toContain("child a -> child b -> child a");
  expect(error?.help).toMatch(/for p \(.*main\.cml:2:17\)\n.* for q \(.*main\.cml:3:17\)/);
});

test("a .cmx file, a missing file and a folder are each refused by name", () => {
  const folder = folderWith({ "old.cmx": '{ "sandbox": {} }' });
  const firstError = (name: string) => new ManifestLoader().load(join(folder, name)).diagnostics[0];
  expect(firstError("old.cmx")).toMatchObject({ code: "cmx", help: expect.stringContaining(".cml") });
  expect(firstError("gone.cml")).toMatchObject({ code: "unreadable", message: expect.stringContaining("not exist") });
  expect(firstError(".")).toMatchObject({ code: "unreadable", message: expect.stringContaining("is a folder") });
});

test("the docs explain every code", () => {
  const docs = readFileSync(join(repository, "docs/manifests.md"), "utf8");
  expect(DIAGNOSTIC_CODES.filter((code) => !docs.includes(`| \`${code}\` `))).toEqual([]);
});

test("the shipped schema compiles in a stock ajv, and describes every field", () => {
  const schema = JSON.parse(readFileSync(join(repository, "schema/cml.schema.json"), "utf8"));
  const validate = new Ajv({ logger: false }).compile(schema);
  expect([validate({ use: [{ protocol: ["p"] }] }), validate({ use: [{ protocl: "p" }] })]).toEqual([true, false]);
  const fields = [schema, ...Object.values(schema.definitions)].flatMap(({ properties = {} }) =>
    Object.entries(properties),
  );
  expect(fields.filter(([, field]) => !(field as { description?: string }).description)).toEqual([]);
});

test("a bad setting is named with the list or filter that holds it", () => {
  const { errors } = load('{ facets: { jobs: [{ size: 1 }] }, use: [{ event_stream: "e", filter: { name: 1 } }] }');
  expect(errors.map(({ message }) => message.split(" ")[0])).toEqual(['"jobs[0].size"', '"filter.name"']);
});
