import { readdirSync, readFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { join } from "node:path";
import { expect, test } from "vitest";
import { repository } from "../support/files.ts";

/** An import statement, or a call that loads a package which is not bundled. */
const LOAD = /^(?:import|export|\}).* from "([^".][^"]*)";$|\b(?:import|require\d*)\("([^".][^"]*)"\)/gm;

test("the package depends on just those packages that its built code loads", () => {
  const { name, dependencies } = JSON.parse(readFileSync(join(repository, "package.json"), "utf8"));
  const loaded = readdirSync(join(repository, "dist"), { recursive: true, encoding: "utf8" })
    .filter((file) => /\.c?js$/.test(file))
    .flatMap((file) => [...readFileSync(join(repository, "dist", file), "utf8").matchAll(LOAD)])
    .map(([, imported, called]) => imported ?? called)
    .filter((specifier) => !isBuiltin(specifier) && !specifier.startsWith(name))
    // Ajv holds the text of `require` calls, for the code that it can generate.
    .filter((specifier) => !specifier.startsWith("ajv/dist/runtime/"))
    .map((specifier) => /^(@[^/]+\/)?[^/]+/.exec(specifier)?.[0]);
  expect(new Set(loaded)).toEqual(new Set([...Object.keys(dependencies), "vitest"]));
});
