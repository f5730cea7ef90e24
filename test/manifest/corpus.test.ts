import { readFileSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { expect, test } from "vitest";
import { findManifests, formatManifest, isShard, ManifestLoader } from "../../runner/manifest/index.ts";
import { SourceFile } from "../../runner/source/index.ts";
import { corpus, folderWith, needsCorpus } from "../support/files.ts";

const INCLUDE_PATHS = { fuchsia: "fuchsia/sdk/lib", "sdk-2023": "sdk-2023", flutter: "sdk-2023" };

function optionsFor(project: string, includePath: string) {
  return {
    includeRoot: join(corpus, project),
    includePaths: [join(corpus, includePath)],
    features: ["dynamic_dictionaries"],
  };
}

function format(text: string) {
  const result = formatManifest(new SourceFile("main.cml", text));
  return result.ok ? result.text : result.diagnostic.message;
}

test.for(Object.entries(INCLUDE_PATHS))(
  "every manifest of %s whose includes can be found is accepted",
  ([project, path], context) => {
    needsCorpus(context);
    const loader = new ManifestLoader(optionsFor(project, path));
    const errors = findManifests([join(corpus, project)])
      .flatMap((file) => (isShard(file) ? loader.checkShard(file) : loader.load(file).diagnostics))
      .filter(({ severity }) => severity === "error");
    // That snapshot is of one folder, and one of its manifests includes driver_manager's own shard.
    expect(errors.map(({ code }) => code)).toEqual(Array(project === "sdk-2023" ? 1 : 0).fill("include-not-found"));
  },
);

test.for(Object.entries(INCLUDE_PATHS))(
  "formatting %s keeps its meaning and comments, and is idempotent",
  ([project, path], context) => {
    needsCorpus(context);
    const scratch = folderWith();
    const comments = (text: string) => text.match(/(?<=^|\s)\/\/.*\S/g)?.sort();
    for (const file of findManifests([join(corpus, project)])) {
      const text = readFileSync(file, "utf8");
      const formatted = format(text);
      expect(format(formatted), file).toBe(formatted);
      expect(comments(formatted), file).toEqual(comments(text));

      const options = optionsFor(project, path);
      const loader = new ManifestLoader({ ...options, includePaths: [dirname(file), ...options.includePaths] });
      const copy = join(scratch, `formatted-${basename(file)}`);
      writeFileSync(copy, formatted);
      expect(loader.merge(copy).document, file).toEqual(loader.merge(file).document);
    }
  },
);

test("formatting leaves alone the files that cmc has formatted", (context) => {
  needsCorpus(context);
  const files = findManifests([join(corpus, "fuchsia"), join(corpus, "sdk-2023")]);
  expect(files.filter((file) => format(readFileSync(file, "utf8")) !== readFileSync(file, "utf8"))).toEqual([]);
});
