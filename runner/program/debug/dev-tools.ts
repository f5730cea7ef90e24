import { url } from "node:inspector";
import { dirname, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import type { Image } from "../loader/image.ts";
import type { LoadedModule } from "../loader/index.ts";

interface DevToolsClient {
  /** Ends its pause of the worker with this name, which could not otherwise terminate, and sends that worker no more. */
  letGo(name: string): void;
}

/** What is known of Chrome DevTools and editors. They come through our `--inspect`, or through Node's own. */
export const devTools = {
  /** Whether ours is listening. */
  isOffered: false,
  /** Those that are attached to ours. Node's does not say. */
  clients: new Set<DevToolsClient>(),
  get mayBeAttached(): boolean {
    return this.clients.size > 0 || url() !== undefined;
  },
};

/** The image that a worker runs. Those tools find the source files only if the script carries its map. */
export function imageFor({ image, sources }: LoadedModule): Image {
  if (!devTools.isOffered && !devTools.mayBeAttached) return image;
  const map = JSON.parse(image.sourceMap) as { sources: string[] };
  const files = map.sources.map((name) =>
    sources.find(({ path }) => path === resolve(dirname(image.entry), decodeURI(name))),
  );
  // The sources that are no file are the bundler's glue.
  const whole = {
    ...map,
    sources: files.map((file, index) => (file ? pathToFileURL(file.path).href : `realm-runner:glue-${index}`)),
    sourcesContent: files.map((file) => file?.text ?? ""),
    ignoreList: files.flatMap((file, index) => (file ? [] : index)),
  };
  const encoded = Buffer.from(JSON.stringify(whole)).toString("base64");
  return { ...image, code: `${image.code}\n//# sourceMappingURL=data:application/json;base64,${encoded}` };
}
