import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { compile, parseSelection } from "../../../runner/fidl/compiler/index.ts";
import { stringify } from "../../../runner/fidl/ir.ts";
import { OBJECT_TYPES } from "../../../runner/fidl/wire/index.ts";
import { ObjectType, Rights } from "../../../runner/kernel/index.ts";
import { SourceFile } from "../../../runner/source/index.ts";
import { corpus, needsCorpus } from "../../support/files.ts";
import { diagnose, irOf, sources, versioned } from "./support.ts";

const UNBOUNDED = 2 ** 32 - 1;
const names = (elements: readonly { name: string }[]) => elements.map(({ name }) => name);

test("the IR of fidlc's own example equals fidlc's, down to locations and order", (context) => {
  needsCorpus(context);
  const read = (path: string) => readFileSync(join(corpus, "fuchsia/tools/fidl/fidlc", path), "utf8");
  const source = new SourceFile("../../tools/fidl/fidlc/testdata/error.test.fidl", read("testdata/error.test.fidl"));
  const [ours] = compile([source], { available: parseSelection(["fuchsia:HEAD", "test:HEAD"]) }).libraries;
  const exact = (text: string) => JSON.parse(text.replace(/("ordinal": )(\d+)/g, '$1"$2"'));
  expect(exact(stringify(ours))).toEqual({ ...exact(read("goldens/error.json.golden")), experiments: [] });
});

test("an ordinal is the hash of the method's selector, written as a bare number", () => {
  const ir = irOf('library a.b.c; const S string = "s0"; protocol protocol { @selector(S) M(); };');
  expect(ir.protocol_declarations[0].methods[0].ordinal).toBe(0x3b1625372e15f1aen);
  expect(stringify(ir)).toContain(`"ordinal": ${0x3b1625372e15f1aen},`);
});

test.each([
  ["uint8", "0b101", "5"],
  ["uint8", "017", "15"],
  ["int64", "-0x8000000000000000", "-9223372036854775808"],
  ["uint64", "18446744073709551615", "18446744073709551615"],
  ["uint8", "1 | (2 | 8)", "11"],
  ["float64", "-1.5e-3", "-0.0015"],
  ["float32", "2", "2"],
  ["fidl.bool", "true", "true"],
  ["string:8", String.raw`"\\\"\n\t\u{1F642}"`, '\\"\n\t🙂'],
  ["B", "0", "0"],
  ["B", "B.X | B.Y", "5"],
  ["uint8", "B.Y", "4"],
])("a constant of %s written as %s has the value %j", (type, written, value) => {
  const [constant] = irOf(`type B = bits { X = 1; Y = 4; }; const C ${type} = ${written};`).const_declarations;
  expect(constant.value).toMatchObject({ value, expression: written });
});

test("inline layouts are named for their places", () => {
  const ir = irOf(`
    type Outer = struct { retry_policy vector<table { 1: v2_1 struct {}; }>; other @generated_name("Named") union {}; };
    protocol my_proto {
      strict do_it(struct { a bool; }) -> (struct { a bool; });
      Try() -> (struct { a bool; }) error enum { BAD = 1; };
      -> OnDone(table {});
    };`);
  expect(ir.declaration_order.map((name) => name.slice("test.x/".length)).sort()).toEqual([
    ...["MyProtoDoItRequest", "MyProtoDoItResponse", "MyProtoOnDoneRequest", "Named", "Outer", "RetryPolicy", "V2_1"],
    ...["my_proto", "my_proto_Try_Error", "my_proto_Try_Response", "my_proto_Try_Result"],
  ]);
  expect(ir.struct_declarations.find(({ name }) => name === "test.x/V2_1")?.naming_context).toEqual([
    "Outer",
    "retry_policy",
    "v2_1",
  ]);
});

test("no word is reserved, and a library's own names hide the built-ins", () => {
  const ir = irOf(`
    type string = struct { strict strict; enum enum:optional; real fidl.string; };
    type strict = struct {}; type enum = union {};
    protocol compose { compose(); strict open(); error() -> () error int32; };`);
  const struct = ir.struct_declarations.find(({ name }) => name === "test.x/string");
  expect(struct?.members.map(({ type }) => type.kind_v2)).toEqual(["identifier", "identifier", "string"]);
  expect(names(ir.protocol_declarations[0].methods)).toEqual(["compose", "open", "error"]);
});

test("handles, ends and aliases are described in full", () => {
  const [struct] = irOf(`using zx; alias Name = string; @transport("Driver") protocol P {};
    type S = resource struct {
      a zx.Handle:<VMO, zx.RIGHTS_IO, optional>; b zx.Handle; c server_end:P; d vector<Name:4>:MAX;
    };`).struct_declarations;
  expect(struct.members.map(({ type }) => type)).toMatchObject([
    { kind_v2: "handle", obj_type: 3, subtype: "vmo", rights: 12, nullable: true, resource_identifier: "zx/Handle" },
    { kind_v2: "handle", obj_type: 0, subtype: "handle", rights: 2 ** 31, nullable: false },
    { kind_v2: "endpoint", role: "server", protocol: "test.x/P", protocol_transport: "Driver" },
    {
      element_type: { maybe_element_count: 4 },
      experimental_maybe_from_alias: { name: "test.x/Name", maybe_size: { value: "4" } },
    },
  ]);
  expect(struct.members[3].type).not.toHaveProperty("maybe_element_count");
  expect(struct.members.map((member) => member.field_shape_v2)).toEqual(
    [0, 4, 8, 16].map((offset) => ({ offset, padding: offset === 8 ? 4 : 0 })),
  );
});

test("a flexible enum records its unknown value, and bits their mask", () => {
  const ir = irOf("type A = enum : uint64 {}; type B = enum { @unknown X = 7; }; type C = bits { X = 1; Y = 8; };");
  expect(ir.enum_declarations.map((one) => one.maybe_unknown_value)).toEqual([2n ** 64n - 1n, 7n]);
  expect(ir.bits_declarations[0].mask).toBe("9");
});

test("composing brings in methods first, with the libraries and structs that they need", () => {
  const ir = irOf([
    "library base; type Args = struct { a bool; }; protocol Base { M(Args) -> (); };",
    "library mid; using base; protocol Mid { compose base.Base; };",
    "using mid; protocol P { Own(); compose mid.Mid; };",
  ]);
  expect(ir.protocol_declarations[0].methods).toMatchObject([
    { name: "M", is_composed: true },
    { name: "Own", is_composed: false },
  ]);
  expect(names(ir.library_dependencies)).toEqual(["base", "mid"]);
  expect(names(ir.external_struct_declarations)).toEqual(["base/Args", "base/Base_M_Response"]);
});

test("a result union is a resource if its success is", () => {
  const ir = irOf("using zx; protocol P { A() -> (resource struct { h zx.Handle; }); B() -> (); };");
  expect(ir.union_declarations.map(({ resource }) => resource)).toEqual([true, false]);
});

test("handles, padding and flexibility spread all around a cycle", () => {
  const { struct_declarations: structs } = irOf(`using zx;
    type A = resource struct { b box<B>; }; type B = resource struct { c box<C>; };
    type C = resource struct { a box<A>; h zx.Handle; t table {}; };
    type D = struct { d box<D>; };`);
  const unbounded = { depth: UNBOUNDED, max_out_of_line: UNBOUNDED };
  const spread = { ...unbounded, max_handles: UNBOUNDED, has_padding: true, has_flexible_envelope: true };
  const plain = { ...unbounded, max_handles: 0, has_padding: false, has_flexible_envelope: false };
  expect(structs.map((struct) => struct.type_shape_v2)).toMatchObject([spread, spread, spread, plain]);
});

test("line endings make no difference", () => {
  const text = "/// One\n/// two\nlibrary a;\n// plain\ntype S = struct {\n  inner struct {\n  };\n};\n";
  expect(irOf(text).maybe_attributes?.[0].arguments[0].value.value).toBe(" One\n two\n");
  for (const ending of ["\r\n", "\r"]) expect(irOf(text.replaceAll("\n", ending))).toEqual(irOf(text));
});

test("the bundled zx agrees with the codec and the kernel, and a user's own copy wins", () => {
  const { libraries, origins } = compile(sources("using zx; alias A = zx.Status;"));
  const valuesOf = ([{ members }]) => Object.fromEntries(members.map(({ name, value }) => [name, Number(value.value)]));
  expect(origins.get("zx")).toBe("bundled");
  expect(valuesOf(libraries[0].enum_declarations)).toEqual(OBJECT_TYPES);
  const { NONE, BASIC, IO, PROPERTY, POLICY, ...singleRights } = Rights;
  expect(valuesOf(libraries[0].bits_declarations)).toEqual(singleRights);
  expect(OBJECT_TYPES).toMatchObject(ObjectType);
  const own = irOf(["library zx; alias Status = bool;", "using zx; alias A = zx.Status;"]);
  expect(own.alias_declarations[0].type).toMatchObject({ subtype: "bool" });
});

describe("versions", () => {
  const at = (selection: string, texts: string | string[]) =>
    irOf(texts, { available: parseSelection(selection.split(" ")) });
  const table = versioned(`type T = table {
    1: always bool;
    @available(removed=3, renamed="old_gone") 2: gone bool;
    @available(added=2, deprecated=4) 3: later bool;
    @available(replaced=NEXT) 4: wide int8;
    @available(added=NEXT) 4: wide int64;
    @available(added=HEAD) 5: newest bool;
  };`);

  test.each([
    ["1", "always gone wide:1"],
    ["3", "always later wide:1"],
    ["2147483647", "always later! wide:1"],
    ["NEXT", "always later! wide:8"],
    ["HEAD", "always later! wide:8 newest"],
    ["1,HEAD", "always old_gone later! wide:8 newest"],
    ["3,HEAD", "always later! wide:8 newest"],
    ["2,1", "always gone later wide:1"],
  ])("at %s a table has: %s", (versions, expected) => {
    const shown = at(`test:${versions}`, table).table_declarations[0].members.map(
      ({ name, deprecated, type }) =>
        name + (deprecated ? "!" : "") + (name === "wide" ? `:${type.type_shape_v2.inline_size}` : ""),
    );
    expect(shown.join(" ")).toBe(expected);
  });

  test("modifiers follow the version, and with them the members of a result union", () => {
    const source = versioned("protocol P { strict(removed=2) flexible(added=2) M() -> () error int32; };");
    const members = (version: string) => names(at(`test:${version}`, source).union_declarations[0].members);
    expect(members("1")).toEqual(["response", "err"]);
    expect(members("2")).toEqual(["response", "err", "framework_err"]);
    expect(members("1,HEAD")).toEqual(members("2"));
  });

  test("a replaced method takes its inline layouts with it", () => {
    const source = versioned(`protocol P {
      @available(replaced=2) M(struct { old bool; });
      @available(added=2) M(struct { current bool; });
    };`);
    expect(at("test:1", source).struct_declarations.map(({ members }) => names(members))).toEqual([["old"]]);
    expect(at("test:1,HEAD", source).struct_declarations.map(({ members }) => names(members))).toEqual([["current"]]);
  });

  test("an import of the same platform moves in step, and one of another is at its own selected version", () => {
    const size = (name: string) => `@available(added=1) library ${name};
      @available(replaced=2) const N uint32 = 1; @available(added=2) const N uint32 = 2;`;
    const files = [
      size("test.near"),
      size("far"),
      versioned("using test.near; using far; const A uint32 = test.near.N; const B uint32 = far.N;"),
    ];
    const values = (selection: string) => at(selection, files).const_declarations.map(({ value }) => value.value);
    expect(values("test:1")).toEqual(["1", "2"]);
    expect(values("test:2 far:1")).toEqual(["2", "1"]);
  });

  test("a library is empty before it is added", () => {
    const ir = at("custom:1", '@available(platform="custom", added=2) library a; alias A = bool;');
    expect(ir).toMatchObject({ platform: "custom", available: { custom: ["1"] }, declaration_order: [] });
  });

  test("what is deprecated may use what is deprecated", () => {
    const source = versioned(
      "@available(deprecated=2) alias A = bool; @available(deprecated=2) type S = struct { a A; };",
    );
    expect(irOf(source).struct_declarations[0].members[0].deprecated).toBe(true);
  });
});

test("a string with no bound converts to string:MAX, and the largest float32 is a float32", () => {
  const text = 'const A string = "x"; const B string:MAX = A; const F float32 = 3.4028234663852886e38;';
  expect(irOf(text).const_declarations.map(({ value }) => value.value)).toMatchObject(["x", "x", expect.any(String)]);
});

test("the members of unions and tables are in the order of their ordinals", () => {
  const library = irOf("type U = union { 2: b bool; 1: a bool; }; type T = table { 2: b bool; 1: a bool; };");
  for (const { members } of [...library.union_declarations, ...library.table_declarations])
    expect(members.map(({ name }) => name)).toEqual(["a", "b"]);
});

test("NEXT and HEAD can be written as their numbers", () => {
  const text = "@available(added=0xFFD00000) library test.x; @available(added=0xFFE00000) alias A = bool;";
  expect(irOf(text, { available: parseSelection(["test:4291821568"]) })).toMatchObject({
    available: { test: ["NEXT"] },
    declaration_order: [],
  });
  expect(irOf(text).declaration_order).toEqual(["test.x/A"]);
});

test("with allow_arbitrary_error_types an error may be of any type", () => {
  const experimental = ["allow_arbitrary_error_types"];
  const library = irOf("protocol P { M() -> () error string; };", { experimental });
  expect(library.experiments).toEqual(experimental);
  expect(library.protocol_declarations[0].methods[0].maybe_response_err_type).toMatchObject({ kind_v2: "string" });
});

test.each([
  ["compose Plain; M(struct { a bool; });", []],
  ["M() -> (resource struct { a bool; }) error int32;", ["fi-0221"]],
  ["compose Any;", ["fi-0223"]],
])("a @no_resource protocol with `%s` gives %j", (members, codes) => {
  const text = `@no_resource protocol Plain {}; protocol Any {}; @no_resource protocol P { ${members} };`;
  expect(diagnose(text, { experimental: ["no_resource_attribute"] }).map(({ code }) => code)).toEqual(codes);
});
