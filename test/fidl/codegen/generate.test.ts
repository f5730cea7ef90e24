import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { buildSync } from "esbuild";
import { describe, expect, test } from "vitest";
import { describeLibraries, generateBindings } from "../../../runner/fidl/codegen/index.ts";
import { compile, readFiles } from "../../../runner/fidl/compiler/index.ts";
import { stringify } from "../../../runner/fidl/ir.ts";
import { decode, encode } from "../../../runner/fidl/wire/index.ts";
import { SourceFile } from "../../../runner/source/index.ts";
import cases from "../../fixtures/cases/fidl.json";
import { corpus, folderWith, needsCorpus, repository } from "../../support/files.ts";
import { irOf, sources, versioned } from "../compiler/support.ts";

async function filesOf(inputs: SourceFile[], prefix = "") {
  const { modules, diagnostics } = await generateBindings(inputs);
  expect(diagnostics).toEqual([]);
  return Object.fromEntries([...modules].map(([library, text]) => [`${prefix}${library}.ts`, text]));
}

/** Runs a generated module, and gives its exports. */
function load(files: Record<string, string>, library = "test.x") {
  const entryPoints = [join(folderWith(files), `${library}.ts`)];
  const [{ text }] = buildSync({ entryPoints, bundle: true, write: false, format: "cjs" }).outputFiles;
  const module = { exports: {} as Record<string, never> };
  new Function("module", text)(module);
  return module.exports;
}

/** What `tsc` says of the files, with the project's own strict options. */
function typeErrors(files: Record<string, string>) {
  const compilerOptions = { typeRoots: [join(repository, "node_modules/@types")] };
  const config = { extends: join(repository, "tsconfig.json"), compilerOptions, include: ["."] };
  const folder = folderWith({
    ...files,
    "package.json": '{"type": "module"}',
    "tsconfig.json": JSON.stringify(config),
  });
  const { stdout, stderr, status } = spawnSync(join(repository, "node_modules/.bin/tsc"), {
    cwd: folder,
    encoding: "utf8",
  });
  return status === 0 ? "" : `exit ${status}: ${stdout}${stderr}`;
}

const BASE =
  "library base.lib; type Shared = struct { n int64; }; closed protocol Base { strict Close() -> () error int32; };";
const AWKWARD = String.raw`
  using base.lib; using zx;
  /// */ throw new Error("escaped"); /*
  /// @ts-expect-error
  const default string = "\"; throw 1; //\n*/ \u{2028} $${"{0}`"}";
  const BIG uint64 = 0xffffffffffffffff;
  const TENTH float32 = 0.1;
  const RIGHTS zx.Rights = zx.Rights.READ;
  type Uint8Array = struct { bytes vector<byte>; };
  type Record = struct { a1 bool; a_1 bool; class vector<box<base.lib.Shared>>; rights zx.Rights; };
  type Object = table { 1: constructor string; 2: to_string bool; 3: then bool; };
  type number = strict enum : int8 { constructor = -1; toString = 1; };
  type Wide = bits : uint64 { TOP = 0x8000000000000000; };
  type Pick = union { 1: value_of bool; 2: more struct { next Pick:optional; }; };
  type PMethods = struct {};
  @discoverable(name="other.Name")
  protocol P {
    compose base.lib.Base;
    /// Says when.
    Then(resource struct { peer client_end:P; vmo zx.Handle:VMO; }) -> (Object);
    strict ToString(Pick);
    -> OnDone();
  };
  service Promise { then client_end:P; base client_end:base.lib.Base; };
`;

test("generated descriptors are those that the IR gives directly", async () => {
  const module = load(await filesOf(sources(BASE, AWKWARD.replace(/ rights zx.Rights;|const RIGHTS .*/g, ""))));
  const { protocols, services } = describeLibraries(compile(sources(BASE, AWKWARD)).libraries);
  const withoutThunks = (value: unknown) =>
    JSON.stringify(value, (_, part) => (typeof part === "bigint" ? `${part}n` : part));
  expect(withoutThunks(module.P)).toBe(withoutThunks(protocols.get("test.x/P")));
  expect(withoutThunks(module.Promise)).toBe(withoutThunks(services.get("test.x/Promise")));
  expect(module.P).toMatchObject({
    discoverableName: "other.Name",
    methods: {
      close: { name: "Close", kind: "twoway", strict: true, hasError: true, hasResult: true, emptySuccess: true },
      then_: { name: "Then", strict: false, hasError: false, hasResult: true, emptySuccess: false },
      toString: { name: "ToString", kind: "oneway" },
      onDone: { kind: "event", hasResult: false },
    },
  });
  const record = { a1: true, a_1: false, class: [null, { n: -1n }] };
  expect(decode(module.$Record, encode(module.$Record, record).bytes)).toEqual(record);
  expect(module).toMatchObject({
    default_: '"; throw 1; //\n*/ \u2028 $' + "{0}`",
    BIG: 2n ** 64n - 1n,
    TENTH: Math.fround(0.1),
    number_: { constructor: -1, toString: 1 },
    Wide: { TOP: 2n ** 63n },
  });
});

test("doc comments and deprecation notes are kept", async () => {
  const files = await filesOf(
    sources(
      versioned(
        '/// A point.\n///\n/// Flat.\ntype S = struct {\n/// Across.\n@available(deprecated=2, note="use y") x int8; };',
      ),
    ),
  );
  expect(files["test.x.ts"]).toContain(
    "/**\n * A point.\n *\n * Flat.\n */\nexport interface S {\n  /**\n   * Across.\n   * @deprecated use y\n   */\n  x: number;",
  );
});

test("a bundled import comes from the package, unless the user gives their own copy", async () => {
  const main = "using zx; type S = struct { r zx.Rights; };";
  expect(await filesOf(sources(main))).toEqual({ "test.x.ts": expect.stringContaining('from "realm-runner/fidl/zx"') });
  expect(await filesOf(sources("library zx; type Rights = bits {};", main))).toEqual({
    "zx.ts": expect.any(String),
    "test.x.ts": expect.stringContaining('from "./zx.js"'),
  });
});

test("bindings pass strict tsc, and a wrong value is a compile error", async () => {
  const accepted = cases.filter((one) => one.expect === "accept");
  const generated = await Promise.all(
    accepted.map(({ name, files }) => filesOf(sources(...Object.values<string>(files)), `${name}/`)),
  );
  const use = `
    import type { Channel, ClientEnd, ServerEnd, Vmo } from "realm-runner/codegen/v1";
    import type { Base } from "./base.lib.js";
    import * as x from "./test.x.js";
    declare const channel: Channel, vmo: Vmo, server: ServerEnd<x.P>, other: ClientEnd<Base>;
    export const tables: x.Object[] = [{}, { constructor: "a", then: true }];
    export const unions: x.Pick[] = [{ valueOf: true }, { more: { next: null } }];
    export const request: x.PThenRequest = { peer: channel, vmo };
    export const error: x.PMethods_["close"]["error"] = 1;
    export const member: x.number_ = x.number_.toString;
    ${[
      "x.Object = { then: 1 }",
      "x.Pick = { valueOf: true, $unknown: 1n }",
      "x.number_ = 2",
      "x.Wide = 1",
      "x.Uint8Array_ = {}",
      "x.PMethods = { extra: 1 }",
      "x.PThenRequest = { peer: server, vmo }",
      "x.PThenRequest = { peer: other, vmo }",
      "x.PThenRequest = { peer: channel, vmo: channel }",
    ]
      .map((wrong, index) => `// @ts-expect-error\nexport const wrong${index}: ${wrong};`)
      .join("\n")}`;
  expect(typeErrors(Object.assign({ "use.ts": use }, await filesOf(sources(BASE, AWKWARD)), ...generated))).toBe("");
});

test("an end is known by its protocol's name, so other bindings of a bundled library fit the API", async () => {
  const real = `library fuchsia.io;
    using zx;
    type Options = table {};
    open protocol Directory {
      @selector("fuchsia.io/Directory.Open3")
      flexible Open(resource struct { path string; flags uint64; options Options; object zx.Handle:CHANNEL; });
      @selector("fuchsia.io/Directory.Future") flexible Future();
    };`;
  const files = await filesOf(sources(real, "protocol A { M(); }; protocol B { M(); };"));
  const use = `
    import { bind, type ClientEnd, type Context, type ProxyOf } from "realm-runner";
    import * as bundled from "realm-runner/fidl/fuchsia.io";
    import { Directory } from "./fuchsia.io.js";
    import { type A, B } from "./test.x.js";
    declare const ctx: Context, end: ClientEnd<Directory>, proxy: ProxyOf<Directory>, a: ClientEnd<A>;
    bind(Directory, ctx.files.openDirectory("/pkg"));
    bind(bundled.Node, ctx.files.openDirectory("/pkg"));
    ctx.filesIn(end);
    ctx.filesIn(proxy);
    // @ts-expect-error
    bind(bundled.File, end);
    // @ts-expect-error
    bind(B, a);`;
  expect(typeErrors({ ...files, "use.ts": use })).toBe("");
});

test("code and bindings from before the bundled libraries were whole still type-check", () => {
  const use = `
    import { bind, type ClientEnd, type Handlers, type ProxyOf, type ServerEnd, serve } from "realm-runner";
    import type * as $ from "realm-runner/codegen/v1";
    import type { Realm } from "realm-runner/fidl/fuchsia.component";
    import type { ChildName } from "realm-runner/fidl/fuchsia.component.decl";
    import { Echo, type EchoMethods } from "realm-runner/fidl/fuchsia.examples";
    import { $FileReadRequest, type Directory, type FileReadRequest, Node } from "realm-runner/fidl/fuchsia.io";
    declare function any(): never;
    const node: Handlers<Node> = {
      clone: ({ request }) => serve(Node, request, node),
      close: any, query: any, getFlags: any, getAttributes: any, updateAttributes: any, sync: any,
    };
    export const realm: Handlers<Realm> = {
      openController: any, openExposedDir: any, createChild: any, destroyChild: any, listChildren: any,
    };
    // @ts-expect-error
    export const short: Handlers<Realm> = { openController: any };
    declare const directory: ProxyOf<Directory>, request: ServerEnd<Directory>;
    directory.clone({ request });
    export const former: [ChildName, $.Type<FileReadRequest>] = ["a", $FileReadRequest];

    declare const Unnamed: $.Protocol<EchoMethods>, Other: $.Protocol<{ other: $.OneWay<void> }>;
    declare const named: ClientEnd<Echo>, unnamed: ClientEnd<typeof Unnamed>;
    bind(Unnamed, named);
    bind(Echo, unnamed);
    // @ts-expect-error
    bind(Other, unnamed);`;
  expect(typeErrors({ "use.ts": use })).toBe("");
});

test("each real FIDL file whose imports are at hand gives bindings that pass strict tsc, as does fidlc's IR", async (context) => {
  needsCorpus(context);
  const paths = readdirSync(corpus, { recursive: true, encoding: "utf8" }).map((path) => join(corpus, path));
  const deadline = paths.filter((path) => path.endsWith("deadline.fidl"));
  const files = {};
  const missing = [];
  for (const [index, path] of paths.filter((one) => /\.fidl$|error\.json\.golden$/.test(one)).entries()) {
    const siblings = paths.filter((one) => one.endsWith(".fidl") && dirname(one) === dirname(path));
    const inputs = readFiles([...deadline, ...siblings, path]);
    const { diagnostics } = await generateBindings(inputs);
    if (diagnostics.length > 0) missing.push(...diagnostics.map(({ message }) => message));
    else Object.assign(files, await filesOf(inputs, `${index}/`));
  }
  // One file is of 2023, when Node was closed.
  expect(missing.filter((message) => !/cannot compose fuchsia\.io\.Node, which is open/.test(message))).toEqual([]);
  expect(Object.keys(files).length).toBeGreaterThan(20);
  expect(typeErrors(files)).toBe("");
});

describe("IR as input", () => {
  const text = stringify(irOf([BASE, AWKWARD]));
  const asIr = (json: string) => [new SourceFile("ir.json", json)];

  test("it gives the same bindings as the source", async () => {
    expect((await filesOf(asIr(text)))["test.x.ts"]).toBe((await filesOf(sources(BASE, AWKWARD)))["test.x.ts"]);
  });

  test("fidlc's own IR gives the same bindings as its source", async (context) => {
    needsCorpus(context);
    const read = (path: string) => readFileSync(join(corpus, "fuchsia/tools/fidl/fidlc", path), "utf8");
    const files = await filesOf(asIr(read("goldens/error.json.golden")));
    expect(files).toEqual(await filesOf(sources(read("testdata/error.test.fidl"))));
    expect(files["test.error.ts"]).toContain("ordinal: 1107623248440401476n");
  });

  test.each([
    ["text that is not JSON", "library a;", "not FIDL's JSON IR"],
    ["other JSON", "{}", "must have required property 'name'"],
    ["a path as the library's name", text.replace('"test.x"', '"../x"'), "/name must match"],
    ["code as a member's name", text.replace('"a1"', '"a: run()"'), "/members/0/name must match"],
    [
      "code as a number",
      text.replace('"value": "18446744073709551615"', '"value": "run()"'),
      "test.x/BIG does not fit",
    ],
    ["a fraction as an ordinal", text.replace(/"ordinal": \d{9,}/, '"ordinal": 1.5'), "1.5 is not an ordinal"],
    ["an older form of type", text.replaceAll("kind_v2", "kind"), "kind_v2"],
    ["endless nesting", "[".repeat(50_000) + "]".repeat(50_000), "nested deeper"],
  ])("%s is refused", async (_, json, message) => {
    await expect(generateBindings(asIr(json))).rejects.toThrow(message);
  });

  test("two inputs cannot be the same library", async () => {
    const { diagnostics } = await generateBindings([...sources("alias A = bool;"), ...asIr(text)]);
    expect(diagnostics).toMatchObject([{ code: "fi-0041" }]);
  });
});
