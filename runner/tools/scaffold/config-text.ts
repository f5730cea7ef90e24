// Adds to a config file's text. All that is there, comments too, stays as it was written.
import { dirname, isAbsolute } from "node:path";
import { Json5Editor } from "../../manifest/index.ts";
import { portablePath, readSource } from "../../source/index.ts";

export class ConfigText extends Json5Editor {
  readonly folder: string;
  readonly #original = this.text;

  /** A file that is not there counts as empty. */
  constructor(file: string) {
    const read = readSource(file);
    super(read.ok ? read.source.text : "{}\n");
    this.folder = dirname(file);
  }

  get isChanged(): boolean {
    return this.text !== this.#original;
  }

  /** A path as the file would give it. */
  pathTo(path: string): string {
    return pathFrom(this.folder, path);
  }

  addMembers(place: readonly string[], members: readonly (readonly [string, unknown])[], comment?: string): void {
    if (members.length === 0) return;
    if (!this.at(place)) this.set(place, {});
    this.prepend(place, members, comment);
  }

  /** They go first, since the folders that flags name are searched before the file's. */
  addItems(place: readonly string[], items: readonly unknown[], comment?: string): void {
    if (items.length === 0) return;
    // One string may stand for a list of it.
    if (this.at(place)?.kind !== "list") this.set(place, this.stringsAt(place));
    this.prepend(
      place,
      items.map((item) => [undefined, item]),
      comment,
    );
  }
}

/** A relative path that starts with `./` or `../`. */
export function pathFrom(folder: string, path: string): string {
  const relative = portablePath(folder, path);
  return /^\.\.(\/|$)/.test(relative) || isAbsolute(relative) ? relative : `./${relative}`;
}
