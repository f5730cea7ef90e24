// The last steps of a build that is to be packed.
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";

const TYPES = "dist/types";
const RELATIVE_IMPORT = /(?:from |import ?\(?)"(\.[^"]*)\.[jt]s"/g;

/** `tsc` declares every file that it compiles, and users' compilers read only those that an entry leads to. */
export function pruneDeclarations(): void {
  const { exports } = JSON.parse(readFileSync("package.json", "utf8")) as {
    exports: Record<string, { types?: string }>;
  };
  const all = readdirSync(TYPES, { recursive: true, encoding: "utf8" })
    .filter((file) => file.endsWith(".d.ts"))
    .map((file) => resolve(TYPES, file));
  const reached = new Set(
    Object.values(exports).flatMap(({ types }) => {
      if (types === undefined) return [];
      return types.includes("*") ? all.filter((file) => dirname(file) === resolve(dirname(types))) : [resolve(types)];
    }),
  );
  for (const file of reached)
    for (const [, path] of readFileSync(file, "utf8").matchAll(RELATIVE_IMPORT))
      reached.add(resolve(dirname(file), `${path}.d.ts`));
  for (const file of all) if (!reached.has(file)) rmSync(file);
}

/** The licences of bundled libraries ask to go wherever their code goes. `inputs` are the files of the bundle. */
export function writeLicences(inputs: readonly string[]): void {
  const folders = new Set(inputs.flatMap((file) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(file) ?? []));
  const notices = [...folders].sort().map((folder) => {
    const { name, version, license } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
    const texts = readdirSync(folder)
      .filter((file) => /^(licen[cs]e|notice|copyrightnotice)/i.test(file))
      .map((file) => readFileSync(join(folder, file), "utf8").trim());
    return [`==== ${name} ${version} (${license})`, ...texts].join("\n\n");
  });
  writeFileSync("dist/third-party-licences.txt", `${notices.join("\n\n")}\n`);
}
