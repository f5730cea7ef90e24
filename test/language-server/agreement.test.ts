import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { realm } from "../support/command.ts";
import { seeded } from "../support/fuzz.ts";
import { editorOn } from "./editor.ts";
import { SHOP } from "./shop.ts";

const NAMES = Object.keys(SHOP).filter((name) => name.endsWith(".cml"));

/** Most keystrokes are inside a string, since one elsewhere leaves only a syntax error to compare. */
const keystroke = fc.record({
  name: fc.constantFrom(...NAMES),
  at: fc.nat().map((at) => at % 9973),
  isInString: fc.nat(7).map(Boolean),
  removes: fc.nat(2),
  text: fc.constantFrom("", "", "x", "s", "#", '"', "}", "😀", "\r\n"),
  isUndone: fc.boolean(),
});

test("after any typing, the diagnostics are those of check and routes on the saved files", async () => {
  const editor = await editorOn(SHOP);
  const seen = new Set<string>();
  const json = async (...args: string[]) =>
    JSON.parse((await realm([...args, "--json"], { cwd: editor.folder })).stdout);
  const property = fc.asyncProperty(fc.array(keystroke, { minLength: 6, maxLength: 10 }), async (keystrokes) => {
    for (const name of NAMES) await editor.type(name, SHOP[name as keyof typeof SHOP]);
    for (const { name, at, isInString, removes, text, isUndone } of keystrokes) {
      const document = editor.documentOf(name);
      const before = document.getText();
      const strings = [...before.matchAll(/(?<="[^"\n]*)\w{2}(?=\w*"[,\] ])/g)];
      const start = (isInString && strings[at % strings.length]?.index) || at % before.length;
      const range = { start: document.positionAt(start), end: document.positionAt(start + removes) };
      await editor.change(name, [{ range, text }]);
      if (isUndone || !editor.textOf(name).isWellFormed()) await editor.type(name, before);
    }
    for (const name of NAMES) writeFileSync(join(editor.folder, name), editor.textOf(name));

    const [{ files }, { roots = [] }] = await Promise.all([json("check", "meta"), json("routes", ".")]);
    const rows = roots.flatMap(({ routes }) => routes);
    const places = [
      ...files.flatMap(({ diagnostics }) => diagnostics),
      ...roots.flatMap(({ warnings }) => warnings),
      ...rows.flatMap(({ diagnostics = [] }) => diagnostics),
      ...rows.flatMap(({ outcome, diagnostics, hops: [use] }) =>
        outcome === "error" && !diagnostics && use ? { ...use, code: "broken-route" } : [],
      ),
    ];
    const expected = new Set(places.map(({ file, line, column, code }) => `${file}:${line}:${column} ${code}`));
    const shown = NAMES.flatMap((name) =>
      editor
        .diagnostics(name)
        // The second mark of a broken route has no row of its own.
        .filter(({ relatedInformation }) => !/ it here$/.test(relatedInformation?.[0].message))
        .map(({ range: { start }, code }) => `${name}:${start.line + 1}:${start.character + 1} ${code}`),
    );
    expect(new Set(shown)).toEqual(expected);
    for (const { code } of places) seen.add(code);
  });
  await fc.assert(property, seeded(21, 8));
  expect([...seen]).toEqual(expect.arrayContaining(["syntax", "broken-route"]));
});
