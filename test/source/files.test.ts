import { readdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, test } from "vitest";
import { displayPath, isWithin, portablePath, replaceFile } from "../../runner/source/index.ts";
import { folderWith } from "../support/files.ts";

test("a name that starts with two dots does not lead out of its folder", () => {
  expect(["..data/a", ".", "..", "../a"].map((path) => isWithin(path, "."))).toEqual([true, true, false, false]);
  expect([displayPath(resolve("..data")), displayPath(resolve(".."))]).toEqual(["..data", resolve("..")]);
  expect(portablePath("a", join("b", "c"))).toBe("../b/c");
});

test("a file that cannot be written is refused with the reason, and leaves nothing behind", () => {
  const folder = folderWith({ file: "" });
  expect(() => replaceFile(folder, "")).toThrow("it is a folder");
  expect(() => replaceFile(join(folder, "new/"), "")).toThrow("it is a folder");
  expect(() => replaceFile(join(folder, "file", "a"), "")).toThrow("one of its folders is a file");
  expect(readdirSync(folder)).toEqual(["file"]);
});
