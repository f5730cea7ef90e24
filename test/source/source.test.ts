import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import {
  errorAt,
  nearest,
  printable,
  readSource,
  renderDiagnostic,
  replaceFiles,
  SourceFile,
} from "../../runner/source/index.ts";
import { folderWith } from "../support/files.ts";

const text = "// café\n{}";

const utf32 = (text) => Buffer.from(Uint32Array.from(`\uFEFF${text}`, (char) => char.codePointAt(0)).buffer);

test.each([
  ["utf-8", (text) => Buffer.from(text)],
  ["utf-8-bom", (text) => Buffer.from(`\uFEFF${text}`)],
  ["utf-16le", (text) => Buffer.from(`\uFEFF${text}`, "utf16le")],
  ["utf-16le", (text) => Buffer.from(text, "utf16le")],
  ["utf-16be", (text) => Buffer.from(`\uFEFF${text}`, "utf16le").swap16()],
  ["utf-32", utf32],
  ["utf-32", (text) => utf32(text).swap32()],
  ["latin-1", (text) => Buffer.from(text, "latin1")],
])("a file saved as %s reads as the same text, and an edit is saved the same way", (encoding, save) => {
  const path = join(folderWith({ "a.cml": save(text) }), "a.cml");
  expect(readSource(path)).toMatchObject({ encoding, source: { text } });
  const edited = text.replace("{}", "{ use: [] }");
  replaceFiles(new Map([[path, edited]]));
  expect(readFileSync(path)).toEqual(save(edited));
});

test("a file that is missing, a folder or too large is refused with the reason", () => {
  const folder = folderWith({ big: Buffer.alloc(8 * 1024 * 1024 + 1) });
  expect(readSource(join(folder, "none"))).toMatchObject({ fault: "not-found" });
  expect(readSource(folder)).toMatchObject({ reason: "is a folder" });
  expect(readSource(join(folder, "big"))).toMatchObject({ fault: "too-large" });
});

test.each(["\n", "\r\n", "\r"])("a diagnostic points at its text when lines end in %j", (end) => {
  const source = new SourceFile("a.cml", `{${end}\tuze: [],${end}}`);
  const diagnostic = errorAt(source.locate(source.text.indexOf("uze"), 3), "unknown-key", "no such key", "write use");
  expect(renderDiagnostic(diagnostic, source)).toBe(
    "a.cml:2:2: error unknown-key: no such key\n  2 | \tuze: [],\n    | \t^^^\n  help: write use",
  );
});

test("only a near miss is suggested", () => {
  expect(nearest("protocl", ["service", "protocol"])).toBe("protocol");
  expect(nearest("banana", ["service", "protocol"])).toBeUndefined();
});

test("swapped letters are a near miss even in a short word, and one letter is never a typo for another", () => {
  expect(nearest("efl", ["node", "elf"])).toBe("elf");
  expect(nearest("form", ["path", "from"])).toBe("from");
  expect(nearest("r", ["q"])).toBeUndefined();
  expect(nearest("P", ["q", "p"])).toBe("p");
});

test("text cannot drive the terminal, end a line or reverse what follows it", () => {
  expect(printable("\x1b\x9b\r\u2028\u202e\u2066é\t")).toBe("\\x1b\\x9b\\x0d\\u2028\\u202e\\u2066é\t");
});

test("a word too long to compare quickly gets no suggestion", () => {
  const near = (length: number) => nearest("a".repeat(length), ["a".repeat(length + 1)]);
  expect([near(512)?.length, near(513)]).toEqual([513, undefined]);
});
