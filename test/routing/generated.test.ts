import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { folderWith } from "../support/files.ts";
import { type Entry, generateRealm, manifestText } from "../support/generated-realm.ts";
import { auditFolder } from "./realm.ts";

const seeds = (count: number) => Array.from({ length: count }, (_, seed) => seed);

test("every route of a generated realm reaches its provider through exactly its hops", () => {
  for (const seed of seeds(40)) {
    const { routes, files } = generateRealm(seed, { components: 12, routes: 12 });
    const realm = auditFolder(folderWith(files()), { closed: true });
    expect(realm.ok, `seed ${seed}`).toBe(true);
    expect(realm.warnings, `seed ${seed}`).toEqual([]);
    for (const { user, name, provider, sourceName, hops } of routes) {
      const row = realm.row(user, name);
      expect(row, `seed ${seed}`).toMatchObject({ outcome: "ok", source: provider, sourceName });
      const passed = row.hops.filter(({ decl }) => decl === "offer" || decl === "expose");
      expect(passed.map(({ moniker }) => moniker)).toEqual(hops.map(({ component }) => component.moniker).reverse());
    }
  }
});

test("removing any hop of a good route breaks it at that hop, and breaks no other use", () => {
  let removed = 0;
  for (const seed of seeds(25)) {
    const { routes, files } = generateRealm(seed, { routes: 4 });
    const folder = folderWith(files());
    for (const { user, name, hops } of routes) {
      for (const { component, section, entry } of hops) {
        const { manifest, file, moniker } = component;
        const rest = (manifest[section] as Entry[]).filter((other) => other !== entry);
        writeFileSync(join(folder, file), manifestText({ ...manifest, [section]: rest }));
        const broken = auditFolder(folder, { closed: true }).routes.filter(
          (row) => row.decl === "use" && row.outcome !== "ok",
        );
        expect(broken, `seed ${seed}`).toMatchObject([{ moniker: user, name, outcome: "error", brokenAt: moniker }]);
        expect(broken[0]?.message).toContain(file);
        expect(broken[0]?.edits?.[0]?.section).toBe(section);
        writeFileSync(join(folder, file), manifestText(manifest));
        removed++;
      }
    }
  }
  expect(removed).toBeGreaterThan(150);
});
