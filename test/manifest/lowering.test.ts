import { join } from "node:path";
import { expect, test } from "vitest";
import * as manifest from "../../runner/manifest/index.ts";
import { SourceFile } from "../../runner/source/index.ts";
import { CHILDREN, COLLECTION, declOf, load } from "./support.ts";

const { ManifestLoader } = manifest;

test("a use gets one declaration for each name, with its defaults and its place", () => {
  const { decl, folder } = load('{ use: [{\n  protocol: ["p",\n    "q"], from: "parent/a/b" }] }');
  expect(decl?.uses[1]).toStrictEqual({
    origin: { file: join(folder, "main.cml"), line: 3, column: 5, length: 3 },
    kind: "protocol",
    source: { type: "parent" },
    sourceDictionary: ["a", "b"],
    sourceName: "q",
    availability: "required",
    dependency: "strong",
    path: "/svc/q",
  });
});

test("an offer to all leaves out its source, and yields to a direct offer", () => {
  const { offers } = declOf(`{ ${CHILDREN}, ${COLLECTION}, offer: [
    { protocol: "p", from: "#a", to: "all" }, { protocol: "p", from: "#a", to: "#b", availability: "optional" },
  ] }`);
  expect(offers.map(({ target, availability, toAll }) => [target, availability, toAll])).toEqual([
    [{ type: "child", name: "b" }, "optional", undefined],
    [{ type: "collection", name: "pool" }, "required", true],
  ]);
});

test("an unknown source becomes void and optional, and an unknown target is dropped", () => {
  const { offers } = declOf(`{ ${CHILDREN}, offer: [{
    protocol: "p", from: "#gone/d", to: ["#a", "#gone", "self/gone"],
    source_availability: "unknown", target_availability: "unknown",
  }] }`);
  expect(offers).toMatchObject([
    { source: { type: "void" }, sourceDictionary: [], availability: "optional", target: { name: "a" } },
  ]);
});

test("a name that is both a child and a capability means the child in a use and the capability in an offer", () => {
  const { decl, diagnostics } = load(`{ ${CHILDREN}, capabilities: [{ protocol: "a" }],
    use: [{ protocol: "p", from: "#a" }], offer: [{ protocol: "p", from: "#a", to: "#b" }] }`);
  expect([decl?.uses[0]?.source.type, decl?.offers[0]?.source.type]).toEqual(["child", "capability"]);
  expect(diagnostics).toMatchObject([{ severity: "warning", code: "ambiguous-reference" }]);
});

test("64-bit values are exact, in the declaration and in the printed document", () => {
  const { decl, document } = load(`{ capabilities: [
    { config: "a", type: "vector", max_count: 3, element: { type: "int64" }, value: [-9007199254740993, 0x7fffffffffffffff, 1] },
    { config: "b", type: "uint32", value: 0xffffffff },
  ] }`);
  expect(decl?.capabilities).toMatchObject([
    { value: [-9007199254740993n, 2n ** 63n - 1n, 1n] },
    { value: 2 ** 32 - 1 },
  ]);
  expect(manifest.toExactJson(document)).toMatch(/-9007199254740993,\s+9223372036854775807,\s+1\s/);
});

test("config uses add their keys to the schema", () => {
  const { config } = declOf(`{ config: { z: { type: "bool", mutability: ["parent"] } },
    use: [{ config: "c", key: "a", type: "string", max_size: 9 }] }`);
  expect(config).toMatchObject([
    { key: "a", type: { type: "string", maxSize: 9 }, mutableByParent: false },
    { key: "z", mutableByParent: true },
  ]);
});

test("a program's settings keep the file that each came from", () => {
  const { program } = declOf({
    "main.cml": '{ include: ["x.shard.cml"], program: { binary: "b", lifecycle: { stop_event: "notify" } } }',
    "x.shard.cml": '{\n program: { runner: "elf" } }',
  });
  expect(program).toMatchObject({ runner: "elf", info: { binary: "b", "lifecycle.stop_event": "notify" } });
  expect(program?.origins.runner).toMatchObject({ file: expect.stringMatching(/x\.shard\.cml$/), line: 2 });
});

test("a loaded document can be edited and loaded again", () => {
  const { document } = load(`{ include: ["syslog/client.shard.cml"], ${CHILDREN} }`);
  const children = [...(document?.children ?? []), { name: "c", url: "#c.cm", startup: undefined }];
  const { decl } = new ManifestLoader().loadDocument({ ...document, children }, { file: "/made/up.cml" });
  expect(decl?.offers.map(({ target }) => target.name)).toEqual(["a", "b", "c"]);
  expect(decl?.children[2]?.origin).toEqual({ file: "/made/up.cml", line: 1, column: 1 });
});

test("a document that contains itself is refused", () => {
  const facets: Record<string, manifest.CmlSetting> = {};
  facets.again = facets;
  const { diagnostics } = new ManifestLoader().loadDocument({ facets }, { file: "main.cml" });
  expect(diagnostics).toMatchObject([{ code: "limit" }]);
});

test("rights expand, and abbreviate again", () => {
  expect(manifest.expandRights(["x*"])).toEqual(["connect", "enumerate", "traverse", "execute"]);
  expect(manifest.abbreviateRights(manifest.expandRights(["r*", "w*", "x*"]))).toEqual(["rw*", "execute"]);
  expect(manifest.abbreviateRights(["connect"])).toEqual(["connect"]);
});

test("the name and path checks agree with the loader", () => {
  const accepts = (use: manifest.CmlUse) =>
    new ManifestLoader({ encodingLimits: false }).loadDocument({ use: [use] }, { file: "main.cml" }).ok;
  for (const text of ["a", "_a.-", "-a", ".", "/.", "..", "", "/", "/a", "/a/", "a/b", "a//b", "é", "x".repeat(256)]) {
    expect([text, manifest.isName(text), manifest.isPath(text), manifest.isRelativePath(text)]).toEqual([
      text,
      accepts({ protocol: text }),
      accepts({ protocol: "p", path: text }),
      accepts({ protocol: "p", subdir: text }),
    ]);
  }
});

test("parsing JSON5 locates values after unusual keys, numbers and line ends", () => {
  const parsed = manifest.parseJson5(
    new SourceFile("f", "{ null: +.5, 𐐀: '\u2028', //\u2028\n a: [0, 'here'], a: [1, 'last'] }"),
  );
  expect(parsed).toMatchObject({ ok: true, value: { null: 0.5 }, repeatedKeys: [{ key: "a", path: [] }] });
  expect(parsed.ok && parsed.root.at("a").at(1).locate()).toEqual({ file: "f", line: 2, column: 25, length: 6 });
});
