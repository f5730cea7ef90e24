// A program's file watchers. They close when it ends, and virtual time does not pass before they hear of a change.
import fs from "node:fs";
import { type HostWork, hostWorkOf, type Resource, watchRef } from "../host-work.ts";
import type { Call, Patcher } from "../patcher.ts";
import type { Scope } from "../scope.ts";

/** Time waits for the asynchronous twins of these anyway. */
const CHANGES = "appendFile copyFile cp mkdir rename rm rmdir symlink truncate unlink utimes write writeFile".split(
  " ",
);

const watchers = new Map<object, HostWork>();

export function patchWatchers(patcher: Patcher): void {
  for (const key of ["watch", "watchFile"]) patcher.intercept(fs, key, trackWatcher);
  for (const key of CHANGES) {
    patcher.wrap(fs, `${key}Sync`, {
      apply(target, self, args) {
        for (const work of watchers.values()) work.noteTraffic();
        return Reflect.apply(target, self, args);
      },
    });
  }
}

function trackWatcher(scope: Scope, [path, ...rest]: unknown[], { proceed }: Call): unknown {
  const watcher = proceed() as fs.FSWatcher | fs.StatWatcher;
  const work = hostWorkOf(scope);
  const hasRef = watchRef(watcher, () => work.update(resource));
  const resource: Resource = {
    name: `a change to ${path}`,
    state: () => (hasRef() && (rest[0] as fs.WatchOptions | undefined)?.persistent !== false ? "listening" : undefined),
    release() {
      watchers.delete(watcher);
      if ("close" in watcher) watcher.close();
      else fs.unwatchFile(path as string, rest.at(-1) as () => void);
      return undefined;
    },
  };
  const forget = (): void => {
    watchers.delete(watcher);
    work.remove(resource);
  };
  watcher.once("close", forget).once("stop", forget);
  watchers.set(watcher, work);
  work.update(resource);
  return watcher;
}
