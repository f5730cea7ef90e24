import JSON5 from "json5";
import { expect, test } from "vitest";
import { Random } from "../../runner/kernel/scheduler/random.ts";
import { parseJson5 } from "../../runner/manifest/json5/parse.ts";
import { SourceFile } from "../../runner/source/index.ts";

const parse = (text: string) => parseJson5(new SourceFile("/a.json5", text));

const SAMPLE = `// A comment with "quotes" and { brackets
{
  plain: "text", 'single': 'it\\'s', "": [], $é\\u0061: {}, /* a: 1 */ __proto__: { a: null },
  numbers: [0, -1, +2, 0xFF, .5, -Infinity, NaN,],\r
  escapes: "\\x41\\u00ff\\\\\\
 // no comment",\u00a0true: false, nested: [[{ a: [true] }]],
}`;
const PIECES = [..."{}[]:,\"'\\/* \t\n\r\v\0\ufeff\u0085aeé0-+", "//", "/*", "*/", "null", ""];

test("a text is accepted if the json5 package accepts it, and has the same value", () => {
  const random = new Random(1);
  let accepted = 0;
  for (let round = 0; round < 2000; round++) {
    let text = SAMPLE;
    for (let edits = random.below(3); edits >= 0; edits--) {
      const at = random.below(text.length);
      text = text.slice(0, at) + PIECES[random.below(PIECES.length)] + text.slice(at + random.below(3));
    }
    const result = parse(text);
    if (!result.ok) expect(() => JSON5.parse(text), text).toThrow(SyntaxError);
    // A whole number that is not written as an integer is read as NaN on purpose.
    else if (!/\d\.\D|\.0+\b|\d[eE]/.test(text)) {
      expect(JSON.stringify(result.value), text).toBe(JSON.stringify(JSON5.parse(text)));
      accepted++;
    }
  }
  expect(accepted).toBeGreaterThan(200);
});

test("each repeat of a key points at its first use, and the last value is kept", () => {
  expect(parse("[{a:1,a:2,b:3,'b':4,a:5}]")).toMatchObject({
    value: [{ a: 5, b: 4 }],
    repeatedKeys: [
      { path: [0], key: "a", first: { column: 3 }, repeat: { column: 7 } },
      { path: [0], key: "b", first: { column: 11 }, repeat: { column: 15, length: 3 } },
      { path: [0], key: "a", first: { column: 3 }, repeat: { column: 21 } },
    ],
  });
});
