import fc from "fast-check";
import { expect, test } from "vitest";
import { parseJson5 } from "../../runner/manifest/json5/parse.ts";
import type { Site } from "../../runner/manifest/json5/site.ts";
import { SourceFile } from "../../runner/source/index.ts";
import { seeded } from "../support/fuzz.ts";

const GAPS = ["", " ", "\t", "\n", "\r\n", "\r", "\u2028", "\u00a0", "\ufeff", "// ] '\n", '/* "a", 𐐀: { */', "/**/"];
const SCALARS = [
  "1",
  "-0x1F",
  "+.5e3",
  "null",
  "true",
  '"a"',
  "'a'",
  '"//"',
  "'/*'",
  '"\\\\"',
  '"\\""',
  '"b\\\r\n"',
  '"𐐀:"',
];
/** Each key as it is written, and what it means. */
const KEYS = { a: "a", "'b'": "b", '"c d"': "c d", "\\u0065": "e", é: "é", '"}"': "}", null: "null", '"0"': "0" };

type Tree = string | Tree[] | Map<keyof typeof KEYS, Tree>;

const { tree } = fc.letrec<{ tree: Tree }>((tie) => ({
  tree: fc.oneof(
    { maxDepth: 4 },
    fc.constantFrom(...SCALARS),
    fc.array(tie("tree"), { maxLength: 3 }),
    fc.map(fc.constantFrom(...(Object.keys(KEYS) as (keyof typeof KEYS)[])), tie("tree"), { maxKeys: 3 }),
  ),
}));

/** Writes a tree out, and notes where each key and scalar went, by counting lines as an editor does. */
function write(root: Tree, gaps: string[]) {
  const places: { path: (string | number)[]; isKey: boolean; line: number; column: number; length: number }[] = [];
  let [text, count] = ["", 0];
  function put(token: string, path?: (string | number)[], isKey = false) {
    text += gaps[count++ % gaps.length];
    const lines = text.split(/\r\n|\r|\n/);
    const column = lines[lines.length - 1].length + 1;
    if (path) places.push({ path, isKey, line: lines.length, column, length: token.length });
    text += token;
  }
  function visit(node: Tree, path: (string | number)[]) {
    if (typeof node === "string") return put(node, path);
    put(Array.isArray(node) ? "[" : "{");
    for (const [key, item] of node.entries()) {
      const below = [...path, typeof key === "number" ? key : KEYS[key]];
      if (typeof key === "string") {
        put(key, below, true);
        put(":");
      }
      visit(item, below);
      put(",");
    }
    put(Array.isArray(node) ? "]" : "}");
  }
  visit(root, []);
  return { text, places };
}

const gaps = fc.array(fc.constantFrom(...GAPS), { minLength: 1, maxLength: 7 });

test("every key and value of any JSON5 is placed where it was written", () => {
  const property = fc.property(tree, gaps, (root, between) => {
    const { text, places } = write(root, between);
    const parsed = parseJson5(new SourceFile("a.cml", text));
    expect(parsed).toMatchObject({ ok: true, repeatedKeys: [] });
    for (const { path, isKey, ...place } of places) {
      const site = (parsed as { root: Site }).root.down(path);
      expect(isKey ? site.locateKey() : site.locate()).toEqual({ file: "a.cml", ...place });
    }
  });
  fc.assert(property, seeded(1, 500));
});

test("a fault in damaged JSON5 is placed inside the text", () => {
  const damage = fc.tuple(fc.nat(), fc.nat(3), fc.constantFrom(...GAPS, ..."\"'\\/*{}[]:,\0#𐐀"));
  let refused = 0;
  const property = fc.property(tree, gaps, damage, (root, between, [at, cut, insert]) => {
    const whole = write(root, between).text;
    const offset = at % (whole.length + 1);
    const source = new SourceFile("a.cml", whole.slice(0, offset) + insert + whole.slice(offset + cut));
    const parsed = parseJson5(source);
    if (parsed.ok) return void expect(parsed.root.line).toBeGreaterThan(0);
    refused++;
    const { line, column } = parsed.diagnostic;
    expect(column).toBeGreaterThan(0);
    expect(column).toBeLessThanOrEqual((source.line(line)?.length ?? -1) + 1);
  });
  fc.assert(property, seeded(2, 1000));
  expect(refused).toBeGreaterThan(300);
});
