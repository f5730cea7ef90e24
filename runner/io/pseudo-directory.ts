import type { Node, OpenRequest } from "./node.ts";
import { serveDirectory } from "./serve-directory.ts";

/** A directory whose entries are given to it. */
export class PseudoDirectory implements Node {
  readonly #entries = new Map<string, Node>();
  readonly #onMissing: (request: OpenRequest) => void;
  readonly #prefix: readonly string[];

  /** `onMissing` takes each request that no entry does, with its path from this directory. */
  constructor(onMissing: (request: OpenRequest) => void, prefix: readonly string[] = []) {
    this.#onMissing = onMissing;
    this.#prefix = prefix;
  }

  /** Makes the directories on the way. Returns false if the path is taken. */
  add([name, ...rest]: readonly string[], node: Node): boolean {
    if (name === undefined) return false;
    if (!this.#entries.has(name)) {
      this.#entries.set(name, rest.length === 0 ? node : new PseudoDirectory(this.#onMissing, [...this.#prefix, name]));
      if (rest.length === 0) return true;
    }
    const entry = this.#entries.get(name);
    return entry instanceof PseudoDirectory && entry.add(rest, node);
  }

  open(request: OpenRequest): void {
    const [name, ...rest] = request.path;
    if (name === undefined) return void serveDirectory(this, request.object);
    const entry = this.#entries.get(name);
    if (entry) entry.open({ ...request, path: rest });
    else this.#onMissing({ ...request, path: [...this.#prefix, ...request.path] });
  }
}
