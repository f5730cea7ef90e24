import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ManifestLoader } from "../../runner/manifest/index.ts";
import { folderWith, repository } from "../support/files.ts";

interface Case {
  name: string;
  rule: string;
  expect: "accept" | "reject";
  files: Record<string, string>;
  features?: string[];
  mentions?: string;
  merged?: object;
}

/** Model-written, from upstream's source and unit tests. */
const cases: Case[] = JSON.parse(readFileSync(join(repository, "test/fixtures/cases/manifests.json"), "utf8"));

test.for(cases)("$name: $rule", ({ files, features, expect: verdict, mentions = "", merged = {} }) => {
  const folder = folderWith(files);
  const loader = new ManifestLoader({ includePaths: [folder], includeRoot: folder, features });
  const { decl, document, diagnostics } = loader.load(join(folder, "main.cml"));
  const errors = diagnostics.filter(({ severity }) => severity === "error");
  if (verdict === "accept") {
    expect(errors).toEqual([]);
    expect(structuredClone(decl)).toEqual(decl);
    expect(document).toEqual(expect.objectContaining(merged));
  } else {
    expect(decl).toBeUndefined();
    expect(errors).not.toEqual([]);
    const said = errors.map(({ file, message, help }) => `${file} ${message} ${help ?? ""}`).join("\n");
    expect(said.toLowerCase()).toContain(mentions.toLowerCase());
  }
});
