import { type FSWatcher, watch } from "node:fs";
import { join } from "node:path";

/** Each takes one of the user's inotify watches, of which there may be only 8,192. */
const MAX_FOLDERS = 4000;

/** Watches some folders, and not those below them. Not every editor tells a server what has changed on disk. */
export class FolderWatcher {
  readonly #onChange: (path: string) => void;
  readonly #watchers = new Map<string, FSWatcher | undefined>();

  constructor(onChange: (path: string) => void) {
    this.#onChange = onChange;
  }

  /** From now on, just these. The first matter most. */
  watch(folders: ReadonlySet<string>): void {
    for (const folder of this.#watchers.keys()) if (!folders.has(folder)) this.#drop(folder);
    for (const folder of folders) {
      if (!this.#watchers.has(folder) && this.#watchers.size < MAX_FOLDERS)
        this.#watchers.set(folder, this.#start(folder));
    }
  }

  #start(folder: string): FSWatcher | undefined {
    try {
      const watcher = watch(folder, { persistent: false }, (_, name) => {
        const path = join(folder, name ?? "");
        // A folder that was removed and made again needs a new watch.
        this.#drop(path);
        this.#onChange(path);
      });
      return watcher.on("error", () => this.#drop(folder));
    } catch {
      return undefined;
    }
  }

  #drop(folder: string): void {
    this.#watchers.get(folder)?.close();
    this.#watchers.delete(folder);
  }
}
