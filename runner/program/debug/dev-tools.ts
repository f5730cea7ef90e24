import { url } from "node:inspector";
import { dirname, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import type { Image } from "../loader/image.ts";
import type { LoadedModule } from "../loader/index.ts";

/** Whether Chrome DevTools or an editor may attach to this process. */
export function isOpenToDevTools(): boolean {
  return url() !== undefined;
}

/** The image that a worker runs. Those tools find the source files only if the script carries its map. */
export function imageFor({ image, sources }: LoadedModule): Image {
  if (!isOpenToDevTools()) return image;
  const map = JSON.parse(image.sourceMap) as { sources: string[] };
  const paths = map.sources.map((source) => resolve(dirname(image.entry), decodeURI(source)));
  const whole = {
    ...map,
    sources: paths.map((path) => pathToFileURL(path).href),
    sourcesContent: paths.map((path) => sources.find((source) => source.path === path)?.text ?? ""),
  };
  const encoded = Buffer.from(JSON.stringify(whole)).toString("base64");
  return { ...image, code: `${image.code}\n//# sourceMappingURL=data:application/json;base64,${encoded}` };
}
