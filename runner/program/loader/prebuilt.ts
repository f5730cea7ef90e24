// The bundled components are compiled with the package, so that a realm of them need not start esbuild.
import { readFileSync } from "node:fs";
import { relative } from "node:path";
import { packagePath } from "../../source/index.ts";
import type { Image } from "./image.ts";

/** `sources` is the text of each input, by its path in the package. An image is used only while they are unchanged. */
export interface PrebuiltImage extends Omit<Image, "entry"> {
  readonly sources: Readonly<Record<string, string>>;
}

export function prebuiltPath(entry: string): string {
  return packagePath("dist", "images", `${relative(packagePath("components"), entry)}.json`);
}

export function readPrebuilt(entry: string): { image: Image; inputs: string[] } | undefined {
  if (!entry.startsWith(packagePath("components"))) return undefined;
  try {
    const { sources, ...image } = JSON.parse(readFileSync(prebuiltPath(entry), "utf8")) as PrebuiltImage;
    const isFresh = Object.entries(sources).every(([file, text]) => readFileSync(packagePath(file), "utf8") === text);
    return isFresh
      ? { image: { ...image, entry }, inputs: Object.keys(sources).map((file) => packagePath(file)) }
      : undefined;
  } catch {
    return undefined;
  }
}
