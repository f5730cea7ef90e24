import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, relative, resolve } from "node:path";
import { compile } from "../runner/program/loader/compile.ts";
import { type PrebuiltImage, prebuiltPath } from "../runner/program/loader/prebuilt.ts";

/** Compiles the program of each bundled manifest into `dist/images/`. */
export async function prebuildComponents(): Promise<void> {
  const manifests = readdirSync("manifests").filter((file) => file.endsWith(".cml"));
  const binaries = manifests.flatMap(
    (file) => /binary: "(.*?)"/.exec(readFileSync(`manifests/${file}`, "utf8"))?.[1] ?? [],
  );
  for (const binary of new Set(binaries)) {
    const {
      image: { entry, ...image },
      inputs,
    } = await compile(resolve("manifests", binary));
    const sources = Object.fromEntries(
      inputs.map((file) => [relative(".", file).replaceAll("\\", "/"), readFileSync(file, "utf8")]),
    );
    mkdirSync(dirname(prebuiltPath(entry)), { recursive: true });
    writeFileSync(prebuiltPath(entry), JSON.stringify({ ...image, sources } satisfies PrebuiltImage));
  }
}
