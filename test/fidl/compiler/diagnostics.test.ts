import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { generateBindings } from "../../../runner/fidl/codegen/index.ts";
import { compile } from "../../../runner/fidl/compiler/index.ts";
import { renderDiagnostic } from "../../../runner/source/index.ts";
import cases from "../../fixtures/cases/fidl.json";
import { seeded } from "../../support/fuzz.ts";
import { FAULTS, WARNINGS } from "./faults.ts";
import { diagnose, irOf, sources, versioned } from "./support.ts";

const numbered = (code: number) => `fi-${String(code).padStart(4, "0")}`;

test.each(FAULTS)("error %i is the first to be reported for %s", (code, _, source) => {
  expect(diagnose(source)[0]).toMatchObject({ severity: "error", code: numbered(code) });
});

test.each(WARNINGS)("warning %i is all that is reported for %s", (code, _, source) => {
  expect(diagnose(source)).toMatchObject([{ severity: "warning", code: numbered(code) }]);
});

test("a diagnostic shows the place, the number, an excerpt and a remedy", () => {
  const [file] = sources("type S = struct {\n  a strng;\n};");
  expect(renderDiagnostic(compile([file]).diagnostics[0], file)).toBe(
    [
      "0.fidl:3:5: error fi-0052: strng is not declared in test.x",
      "  3 |   a strng;",
      "    |     ^^^^^",
      '  help: did you mean "string"?',
    ].join("\n"),
  );
});

test("the parser goes on after a fault, and reports each one once", () => {
  const found = diagnose("type A = struct {\n a;\n b bool\n c bool;\n};\ntype B = thing { x bool; };\nconst C bool;");
  expect(found.map(({ line, code }) => `${line} ${code}`)).toEqual([
    "3 fi-0008",
    "4 fi-0008",
    "7 fi-0012",
    "8 fi-0008",
  ]);
});

test("the first phase with an error is the last to run", () => {
  const unusedImport = "using zx; type S = struct { e client_end:P; }; protocol P {};";
  expect(diagnose(unusedImport).map(({ code }) => code)).toEqual(["fi-0110"]);
});

test("a file of another library is an error when the library is named", () => {
  expect(diagnose(["library a;", "library b;"], { target: { name: "a" } })).toMatchObject([
    { severity: "error", code: "fi-0040", file: "1.fidl" },
  ]);
});

test.each([
  "struct Point { int32 x; };",
  "flexible union U { 1: bool a; };",
  "[Discoverable]\nprotocol P {};",
  "protocol P { [Transitional] M(); };",
  "protocol P { M(string value); };",
  "protocol P { M(string? value); };",
  "using Name = string;",
  "const uint32 MAX_SIZE = 1;",
  'const string:3 NAME = "a";',
  "type S = struct { int32 x; };",
  "type S = struct { vector<bool> x; };",
  "type S = resource struct { h handle; };",
])("the syntax retired in 2021 is named as such: %s", (source) => {
  expect(diagnose(source)[0].help).toContain("retired in 2021");
});

describe("limits", () => {
  const chain = (length: number, link: (index: number) => string) =>
    Array.from({ length }, (_, index) => link(index)).join("\n");

  test.each([
    ["vectors", `alias A = ${"vector<".repeat(5000)}bool${">".repeat(5000)};`],
    ["inline layouts", `type S = ${"struct { a ".repeat(5000)}bool${"; }".repeat(5000)};`],
    ["parentheses", `const A uint8 = ${"(".repeat(5000)}1${")".repeat(5000)};`],
    [
      "structs, outermost first",
      `${chain(1500, (i) => `type S${1000 + i} = struct { a S${1001 + i}; };`)} type S2500 = struct {};`,
    ],
    [
      "structs, innermost first",
      `${chain(200, (i) => `type S${1001 + i} = struct { a S${1000 + i}; };`)} type S1000 = struct {};`,
    ],
    [
      "vectors of structs",
      `${chain(100, (i) => `type S${i} = struct { a ${"vector<".repeat(99)}S${i + 1}${">".repeat(99)}; };`)} type S100 = struct {};`,
    ],
    ["constants", `${chain(1500, (i) => `const C${i} bool = C${i + 1};`)} const C1500 bool = true;`],
    ["vectors through aliases", `${chain(99, (i) => `alias A${i + 1} = vector<vector<A${i}>>;`)} alias A0 = bool;`],
  ])("%s nested past the limit are refused by name", (_, source) => {
    expect(diagnose(source)[0]).toMatchObject({ code: "limit", message: expect.stringContaining("limit of 128") });
  });

  test("a long ring of boxes has shapes, however many ways lead around it", () => {
    const ring = chain(1000, (i) => `type S${i} = struct { a box<S${(i + 1) % 1000}>; b box<S${(i + 2) % 1000}>; };`);
    expect(new Set(irOf(ring).struct_declarations.map((struct) => struct.type_shape_v2.depth))).toEqual(
      new Set([2 ** 32 - 1]),
    );
  });

  test("nesting just within the limit compiles", () => {
    expect(diagnose(`alias A = ${"vector<".repeat(127)}bool${">".repeat(127)};`)).toEqual([]);
  });

  test("a library with too many elements at too many versions is refused by name", () => {
    const source = versioned(chain(1000, (i) => `@available(added=${i + 1}) alias A${i} = bool;`));
    expect(diagnose(source)).toMatchObject([{ code: "limit", message: expect.stringContaining("limit of 500000") }]);
  });

  test("a library that composes too many methods is refused by name", () => {
    const composers = chain(501, (i) => `protocol P${i} { compose Base; };`);
    const source = `protocol Base { ${chain(1000, (i) => `M${i}();`)} }; ${composers}`;
    expect(diagnose(source)).toMatchObject([{ code: "limit", message: expect.stringContaining("500000 composed") }]);
  });

  test("each protocol that cannot carry a shared payload is told so", () => {
    const protocols = chain(2, (i) => `protocol P${i} { M(S); };`);
    const source = `using fdf; type S = resource struct { h fdf.handle; }; @transport("Driver") protocol A { M(S); };`;
    expect(diagnose(source + protocols).map(({ code }) => code)).toEqual(["fi-0117", "fi-0117"]);
  });

  test("a file full of faults reports only the first fifty", () => {
    expect(diagnose("# ".repeat(100_000))).toHaveLength(50);
  });
});

test("mutated source gives diagnostics or bindings, and never an exception", async () => {
  const seeds = [
    ...cases.map(({ files }) => Object.values<string>(files)),
    ...FAULTS.map(([, , source]) => [source].flat()),
  ];
  const split = (text: string) => text.match(/\w+|"[^"]*"|\s+|./gs) ?? [];
  const words = [...new Set(seeds.flat().flatMap(split))];
  const edit = fc.record({
    at: fc.nat(),
    remove: fc.nat(2),
    insert: fc.constantFrom("", ...words),
    echo: fc.option(fc.nat()),
  });
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom(...seeds),
      fc.array(edit, { minLength: 1, maxLength: 3 }),
      async (files, edits) => {
        const tokens = split(files[files.length - 1]);
        for (const { at, remove, insert, echo } of edits) {
          tokens.splice(
            at % (tokens.length + 1),
            remove,
            echo === null ? insert : (tokens[echo % tokens.length] ?? ""),
          );
        }
        const { modules, diagnostics } = await generateBindings(sources(...files.slice(0, -1), tokens.join("")));
        expect(modules.size === 0).toBe(diagnostics.some(({ severity }) => severity === "error"));
      },
    ),
    seeded(4, 3000),
  );
});
