import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { bundledPaths, compile, formatFidl, readFiles } from "../../../runner/fidl/compiler/index.ts";
import { stringify } from "../../../runner/fidl/ir.ts";
import { SourceFile } from "../../../runner/source/index.ts";
import { realm } from "../../support/command.ts";
import { corpus, folderWith, needsCorpus } from "../../support/files.ts";
import { seeded } from "../../support/fuzz.ts";

function formatted(text: string) {
  const result = formatFidl(new SourceFile("a.fidl", text));
  if (!result.ok) throw new Error(`${result.diagnostic.message} in\n${text}`);
  return result.text;
}

const long = (length: number) => "L".repeat(length);

const EVERY_FORM = `/// About it.
@available(added=1)
library shop.till;

using zx as kernel;

const MOST uint32 = 4;
const BOTH Flags = Flags.A | Flags.B;
alias Name = string:<MOST, optional>;

type Flags = strict(removed=2) flexible(added=2) bits : uint8 {
    A = 1;
    B = 2;
};

type Sale = resource table {
    @available(added=2, note="new")
    1: items vector<@generated_name("Item") struct {
        cents array<int32, 2>;
    }>:MOST;
    2: receipt kernel.Handle:VMO;
    3: nothing struct {};
};

@discoverable
open protocol Till {
    compose Quiet;
    strict Pay(resource struct {
        sale Sale;
    }) -> () error enum : int32 {
        DECLINED = -1;
    };
    flexible -> OnClosed();
};

protocol Quiet {};

service Shop {
    till client_end:Till;
};
`;

test("every form is laid out alike, however it was spaced", () => {
  const lines = EVERY_FORM.replaceAll("\n\n", "\n");
  const [doc, code] = [lines.slice(0, 14), lines.slice(14)];
  expect(formatted(EVERY_FORM)).toBe(EVERY_FORM);
  expect(formatted(doc + code.replace(/\s*([{}()<>;:,=|])\s*/g, "$1"))).toBe(lines);
  expect(formatted(doc + code.replace(/\s*(->|[{}()<>;:,=|.])\s*/g, "\n$1\n").replace(/\s*\n\s*/g, "\n"))).toBe(lines);
  expect(formatted(EVERY_FORM.replaceAll("\n", "\r\n"))).toBe(EVERY_FORM.replaceAll("\n", "\r\n"));
});

test.for([
  { rule: "a line of 100 bytes is whole", text: `alias ${long(86)} = bool;` },
  { rule: "a longer one breaks before its =", text: `alias ${long(87)}\n        = bool;` },
  { rule: "bytes are counted, not characters", text: `const C string\n        = "${"é".repeat(41)}";` },
  { rule: "a constant's type stays if it fits", text: `const ${long(80)} uint32\n        = 1234567;` },
  { rule: "and moves if it does not", text: `const ${long(90)}\n        uint32\n        = 1;` },
  { rule: "an alias of an import moves", text: `using ${long(90).toLowerCase()}\n        as b;` },
  { rule: "a layout counts as far as its brace", text: `type ${long(85)}\n        = struct {\n    a bool;\n};` },
  { rule: "a member breaks after its name", text: `type T = table {\n    1: named\n            ${long(90)};\n};` },
  { rule: "but not after a short one", text: `type T = struct {\n    shorter ${long(99)};\n};` },
  {
    rule: "an inline attribute has a line",
    text: `type T = struct {\n    a\n            @${long(90)}\n            table {};\n};`,
  },
  {
    rule: "each argument has a line",
    text: `@available(\n        added=1,\n        note="${long(80)}")\nalias A = bool;`,
  },
  { rule: "a method never breaks", text: `protocol P {\n    ${long(99)}() -> ();\n};` },
])("in wrapping, $rule", ({ text }) => {
  expect(formatted(`library a;\n${text.replace(/\s+/g, " ")}`)).toBe(`library a;\n${text}\n`);
});

test("comments and blank lines stay, except those after a doc comment or an attribute", () => {
  const before =
    "\n\n// Top.\n\nlibrary a;  // Why.\n\n\n/// Doc.\n\n@a\n\n@b\n\ntype T = struct {\n\nx // Odd.\nbool;\n\n// Last.\n};\n\n";
  expect(formatted(before)).toBe(
    "// Top.\n\nlibrary a; // Why.\n\n\n/// Doc.\n@a\n@b\ntype T = struct {\n\n    x // Odd.\n            bool;\n\n    // Last.\n};\n",
  );
});

test("with any spaces and comments between its tokens, a file keeps its comments and its IR, and settles at once", () => {
  const irOf = (text: string) => {
    const { libraries, diagnostics } = compile([new SourceFile("a.fidl", text)]);
    expect(diagnostics).toEqual([]);
    const withoutPlaces = (key: string, value: unknown) =>
      ["location", "expression"].includes(key) ? undefined : value;
    return JSON.stringify(JSON.parse(stringify(libraries.at(-1) as never)), withoutPlaces);
  };
  const plain = EVERY_FORM.replace("DECLINED = -1", `${long(95)} = -1`).replace(', note="new"', "");
  const tokens = plain.match(/\/\/\/.*\n|"[^"]*"|->|-?\w+|\S/g) ?? [];
  const gap = fc.constantFrom(" ", " ", " ", " ", "\n", "\n\n", "\t", " // a \n", "\n// b\n\n", "////\n");
  const property = fc.property(fc.array(gap, { minLength: tokens.length, maxLength: tokens.length }), (gaps) => {
    const text = tokens.map((token, at) => token + gaps[at]).join("");
    const once = formatted(text);
    expect(once.match(/\/\/.*/g)).toEqual(text.match(/\/\/.*/g));
    expect(once.replace(/\s/g, "")).toBe(text.replace(/\s/g, ""));
    expect(formatted(once)).toBe(once);
    expect(irOf(once)).toBe(irOf(text));
  });
  fc.assert(property, seeded(7, 20));
});

test("the bundled libraries are formatted", () => {
  expect(
    readFiles(bundledPaths())
      .filter(({ text }) => formatted(text) !== text)
      .map(({ path }) => path),
  ).toEqual([]);
});

test("Fuchsia's own files come back unchanged", (context) => {
  needsCorpus(context);
  const files = readFiles([corpus]);
  expect(files.length).toBeGreaterThan(10);
  expect(files.filter(({ text }) => formatted(text) !== text).map(({ path }) => path)).toEqual([]);
});

test("the command checks and rewrites a folder, and leaves a file that does not parse as it was", async () => {
  const cwd = folderWith({
    "a.fidl": "library a;alias A=bool;",
    "b.fidl": "library b;\n",
    "c.fidl": "library c; type",
  });
  expect(await realm(["fidl", "format", "--check", "a.fidl", "b.fidl"], { cwd })).toMatchObject({
    code: 1,
    stdout: "a.fidl\n",
  });
  expect(await realm(["fidl", "format", "-i", "."], { cwd })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("c.fidl:1:"),
  });
  expect(["a", "c"].map((name) => readFileSync(join(cwd, `${name}.fidl`), "utf8"))).toEqual([
    "library a;\nalias A = bool;\n",
    "library c; type",
  ]);
});
