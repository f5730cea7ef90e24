import { expect, test, vi } from "vitest";
import { auditFolder, child } from "../routing/realm.ts";
import { folderWith } from "../support/files.ts";

// Writing so many files would take minutes, so a folder named for a number lists that many.
vi.mock("node:fs", async (original) => {
  const fs = await original<typeof import("node:fs")>();
  const file = { name: "notes.txt", isDirectory: () => false };
  const readdirSync = (folder: string, options: { withFileTypes: true }) => {
    const count = /crowd-(\d+)$/.exec(folder)?.[1];
    return count ? new Array(Number(count)).fill(file) : fs.readdirSync(folder, options);
  };
  return { ...fs, readdirSync };
});

function childRows(files: number) {
  const folder = folderWith({
    "root.cml": JSON.stringify({ children: [child("a")] }),
    "apps/a.cml": "{}",
    [`crowd-${files}/notes.txt`]: "",
    "more/deeper/notes.txt": "",
  });
  return auditFolder(folder).routes;
}

test("a match is not taken to be the only one when the search stopped at its limit", () => {
  expect(childRows(199_000)).toEqual([]);
  expect(childRows(200_001)).toMatchObject([
    { outcome: "unresolved", message: expect.stringContaining("search limit of 200,000 files") },
  ]);
});
