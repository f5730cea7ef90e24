import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { buildIdOf } from "../../runner/program/debug/address-space.ts";
import { type SymbolizedFrame, Symbolizer } from "../../runner/tools/debugger/symbolizer.ts";
import { folderWith } from "../support/files.ts";
import { seeded } from "../support/fuzz.ts";

const SOURCE = "export function first() {\n  throw new Error();\n}\nclass A { b = () => 1 }\n";
const NOT_CODE = "{{ not ( code";

test("damaged markup is symbolized, explained or left alone, and the next backtrace is read whole", () => {
  const folder = folderWith({ "a.ts": SOURCE, "b.ts": NOT_CODE });
  const nameOf = (file: string) => join(folder, file).replaceAll(":", "%3a");
  const backtrace = [
    "{{{reset}}}",
    `{{{module:0x0:${nameOf("a.ts")}:elf:${buildIdOf(SOURCE)}}}}`,
    "{{{mmap:0x1000:0x1000:load:0x0:rx:0x0}}}",
    `{{{module:0x1:${nameOf("b.ts")}:elf:${buildIdOf(NOT_CODE)}}}}`,
    "{{{mmap:0x2000:0x1000:load:0x1:rx:0x0}}}",
    "{{{bt:1:0x2003:ra}}}",
    "{{{bt:0:0x101c:pc}}}",
  ];
  // A path is one token, so that no edit names a file outside the folder.
  const tokens = backtrace.join("\n").match(/\{{3}|\}{3}|[:\n]|[^:{}\n]+/g) ?? [];
  const odd = ["", "0", "007", "0x", "0X1", "-1", "0x1049", "9".repeat(400), "%00", "\0", "{", "𐐀", nameOf(".")];
  const edits = fc.array(fc.tuple(fc.nat(tokens.length - 1), fc.constantFrom(...tokens, ...odd)), { maxLength: 4 });
  const property = fc.property(edits, (changes) => {
    const damaged = [...tokens];
    for (const [at, token] of changes) damaged[at] = token;
    const frames: SymbolizedFrame[] = [];
    const symbolizer = new Symbolizer((frame) => frames.push(frame));
    for (const line of damaged.join("").split("\n")) {
      const shown = symbolizer.line(line);
      expect(shown ?? "").not.toMatch(/undefined|NaN|Infinity/);
      if (!/\{\{\{|\0/.test(line)) expect(shown).toBe(line);
    }
    for (const { line, problem } of frames) expect(line === undefined).toBe(problem !== undefined);
    for (const line of backtrace) symbolizer.line(line);
    expect(frames.at(-1)).toMatchObject({ function: "first", line: 2, column: 3 });
  });
  fc.assert(property, seeded(1, 500));
});
