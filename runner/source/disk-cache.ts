// What was compiled from a file is kept in the project's `node_modules/.cache`.
import { createHash } from "node:crypto";
import { accessSync, constants, existsSync, mkdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { attempt } from "./attempt.ts";

const DIGEST_BYTES = 32;

/** It begins with a digest of its inputs and its content, so one that is stale or damaged is not used. */
export class CacheEntry {
  readonly #file: string;
  readonly #inputs: readonly (string | Buffer)[];

  /**
   * The entry for `path` in the nearest project that has installed its packages, if there is one. `inputs` are all that
   * the content depends on. Each `variant` has an entry of its own.
   */
  static of(path: string, inputs: readonly (string | Buffer)[], variant = ""): CacheEntry | undefined {
    const project = projectAbove(path);
    if (!project || !isOurs(join(project, "node_modules"))) return undefined;
    const name = sha256([variant, path]).toString("hex", 0, 16);
    return new CacheEntry(join(project, "node_modules", ".cache", "realm-runner", name), inputs);
  }

  private constructor(file: string, inputs: readonly (string | Buffer)[]) {
    this.#file = file;
    this.#inputs = inputs;
  }

  read(): Buffer | undefined {
    const entry = attempt(() => readFileSync(this.#file));
    if (!entry) return undefined;
    const content = entry.subarray(DIGEST_BYTES);
    return this.#digestOf(content).equals(entry.subarray(0, DIGEST_BYTES)) ? content : undefined;
  }

  /** Does nothing, and does not call `produce`, if there is nowhere to write. */
  write(produce: () => Buffer): void {
    attempt(() => {
      mkdirSync(dirname(this.#file), { recursive: true });
      accessSync(dirname(this.#file), constants.W_OK);
      const content = produce();
      writeFileSync(this.#file, Buffer.concat([this.#digestOf(content), content]));
    });
  }

  #digestOf(content: Buffer): Buffer {
    return sha256([...this.#inputs, content]);
  }
}

function projectAbove(path: string): string | undefined {
  const folder = dirname(path);
  if (folder === path) return undefined;
  const isProject = ["package.json", "node_modules"].every((name) => existsSync(join(folder, name)));
  return isProject ? folder : projectAbove(folder);
}

/** An entry is code, so none is taken from another user's folder. */
function isOurs(folder: string): boolean {
  return process.getuid === undefined || attempt(() => statSync(folder).uid) === process.getuid();
}

function sha256(parts: readonly (string | Buffer)[]): Buffer {
  return parts.reduce((hash, part) => hash.update(part), createHash("sha256")).digest();
}
