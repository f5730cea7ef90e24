import fc from "fast-check";
import { expect, test } from "vitest";
import { escapeName, parseSelector } from "../../runner/manager/diagnostics/selector-text.ts";
import { matchesPattern, matchesTree } from "../../runner/manager/diagnostics/selectors.ts";
import { UserError } from "../../runner/source/index.ts";
import { seeded } from "../support/fuzz.ts";

test.each([
  ["a/b:root/n*e:p", { component: { segments: [["a"], ["b"]] }, nodes: [["root"], ["n", "e"]], property: ["p"] }],
  ["  ./core/c\\:x/**:root ", { component: { segments: [["core"], ["c:x"]], isRecursive: true }, property: undefined }],
  ["/a:b\\:\\*c\\ d/\\/\\\\", { nodes: [["b:*c d"], ["/\\"]] }],
  ['"a:some node/*:a b"', { nodes: [["some node"], ["", ""]], property: ["a b"] }],
  ["a:[...]root", { trees: "all", nodes: [["root"]] }],
  ['a:[name=x:y, name="q\\"],\\*"]root', { trees: ["x:y", 'q"],*'] }],
])("%s is a selector", (text, selector) => {
  expect(parseSelector(text)).toMatchObject(selector);
});

test.each([
  ["", "character 1, expected part of a moniker"],
  ["a", '":" and then a node'],
  ["a$b:c", "character 2"],
  ["a/\\*:c", "part of a moniker"],
  ["a/**/c:d", '"**" may only be'],
  ["a:b**:c", '"**" may only be'],
  ["a::c", "a node's name"],
  ["a:b:", "a property's name"],
  ["a:b c", "expected the end"],
  ["a:b:c\\", "expected the end"],
  ['"a:b:cde', "part of a moniker"],
  ["a:[name=x", '"]"'],
  [`${"a/".repeat(25)}a:b`, "from 1 to 25 parts"],
  [`a:${"b".repeat(1025)}`, "at most 1024"],
])("%j is refused", (text, reason) => {
  expect(() => parseSelector(text)).toThrow(reason);
});

test.each([
  ["core/*:root", "core/a", "root", true],
  ["core/*:root", "core/a/b", "root", false],
  ["core/**:root", "core/a/b", "root", true],
  ["core/**:root", "core", "root", false],
  ["c\\:*:root", "c:x", "root", true],
  ["<root>:root", ".", "root", true],
  ["**:root", ".", "root", true],
  ["a:root", "a", "other", false],
  ["a:[name=other]root", "a", "other", true],
])("%s on %s, with its tree %s, is %s", (text, moniker, tree, matches) => {
  expect(matchesTree(parseSelector(text), moniker, tree)).toBe(matches);
});

const textOf = (...units: string[]) => fc.string({ unit: fc.constantFrom(...units), maxLength: 14 });

test("any text is parsed or refused with a reason, and an escaped name matches itself", () => {
  const pieces = textOf("a", "a:b", "*", ":", "/", "\\", " ", '"', "[", "]", "name=", ",", "...", "\n", "🦀");
  fc.assert(
    fc.property(pieces, (text) => {
      try {
        expect(parseSelector(text).nodes.length).toBeGreaterThan(0);
      } catch (error) {
        expect(error).toBeInstanceOf(UserError);
      }
      if (text !== "" && !text.includes("\n"))
        expect(parseSelector(`a:b:${escapeName(text)}`).property).toEqual([text]);
    }),
    seeded(19, 3000),
  );
});

test("a wildcard matches as a regular expression would", () => {
  fc.assert(
    fc.property(textOf("a", "b", "*"), textOf("a", "b"), (glob, text) => {
      expect(matchesPattern(glob.split("*"), text)).toBe(new RegExp(`^${glob.replace(/\*+/g, ".*")}$`).test(text));
    }),
    seeded(20, 2000),
  );
});
