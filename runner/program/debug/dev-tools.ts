import { url } from "node:inspector";
import { dirname, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import type { Image } from "../loader/image.ts";
import type { LoadedModule } from "../loader/index.ts";

/** The `--inspect` server, through which Chrome DevTools and editors attach to workers. */
export interface DevTools {
  readonly hasClients: boolean;
  /** Resumes the worker with this name and stops sending to it. A paused worker cannot terminate. */
  detachFrom(workerName: string): void;
}

/** Whether Node's own inspector is open. It does not say whether it has a client. */
export function isNodeInspectorOpen(): boolean {
  return url() !== undefined;
}

/** The image with its source map inline, which is the only way that DevTools and editors find the source files. */
export function withInlineSourceMap({ image, sources }: LoadedModule): Image {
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
