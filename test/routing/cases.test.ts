import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { folderWith, repository } from "../support/files.ts";
import { auditFolder } from "./realm.ts";

// Model-written cases, derived from upstream's source and unit tests.
const cases = JSON.parse(readFileSync(join(repository, "test/fixtures/cases/routes.json"), "utf8"));

test.for<{ rule: string; files: Record<string, string>; expect: Record<string, string>[] }>(cases)("$rule", (each) => {
  const { routes } = auditFolder(folderWith(each.files), { closed: true });
  for (const { moniker, type, name, ...expected } of each.expect) {
    const own = routes.filter((row) => row.moniker === moniker);
    // A child that cannot be resolved has one row, which stands for its uses.
    const row = own.find(
      (row) => row.decl === "child" || (row.decl === "use" && row.type === type && row.name === name),
    );
    expect(row).toMatchObject(expected);
  }
});
