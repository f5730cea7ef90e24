import { readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { join } from "node:path";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { repository } from "../support/files.ts";

test("the package depends on just those packages that its built code loads", async () => {
  const { name, dependencies } = JSON.parse(readFileSync(join(repository, "package.json"), "utf8"));
  const { metafile } = await build({
    absWorkingDir: repository,
    entryPoints: ["dist/**/*.js", "dist/**/*.cjs"],
    external: ["*"],
    bundle: true,
    format: "esm",
    outdir: "unwritten",
    write: false,
    metafile: true,
    logLevel: "silent",
  });
  const loaded = Object.values(metafile.inputs)
    .flatMap(({ imports }) => imports.map(({ path }) => path))
    .filter((specifier) => !isBuiltin(specifier) && !/^[.<]/.test(specifier) && !specifier.startsWith(name))
    .map((specifier) => /^(@[^/]+\/)?[^/]+/.exec(specifier)?.[0]);
  expect(new Set(loaded)).toEqual(new Set([...Object.keys(dependencies), "vitest"]));
});
