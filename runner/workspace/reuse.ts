// What is kept from one project to the next, since each test of a suite opens the same files.
import { statSync } from "node:fs";
import { serialize } from "node:v8";

const MAX_ENTRIES = 1000;

/** A file written this recently could be written again without its time changing. */
const SETTLE_MS = 2000;

/** Results that are reused until one of the files or folders that they were made from changes. */
export class Reusable<T> {
  readonly #entries = new Map<string, { result: T; paths: readonly string[]; stamp: string }>();

  /** `inputs` is all else that the result depends on. `pathsOf` gives undefined for a result that is not to be kept. */
  get(inputs: unknown, make: () => T, pathsOf: (result: T) => readonly string[] | undefined): T {
    const key = keyOf(inputs);
    if (key === undefined) return make();
    const known = this.#entries.get(key);
    if (known && known.stamp === stampOf(known.paths)) return known.result;
    const result = make();
    const paths = pathsOf(result);
    const stamp = paths && stampOf(paths);
    if (this.#entries.size >= MAX_ENTRIES) this.#entries.clear();
    if (paths && stamp !== undefined) this.#entries.set(key, { result, paths, stamp });
    return result;
  }
}

/** Equal only for equal data. Undefined for what is not data, such as a function. */
function keyOf(data: unknown): string | undefined {
  try {
    return serialize(data).toString("latin1");
  } catch {
    return undefined;
  }
}

function stampOf(paths: readonly string[]): string | undefined {
  const settled = Date.now() - SETTLE_MS;
  const stamps = paths.map((path) => {
    const stats = statSync(path, { throwIfNoEntry: false });
    return stats && stats.mtimeMs < settled
      ? `${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}`
      : undefined;
  });
  return stamps.includes(undefined) ? undefined : stamps.join();
}
