// The texts of files, and the translation between our paths and places and the editor's.
import { realpathSync } from "node:fs";
import { basename, dirname, join, relative, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import type * as lsp from "vscode-languageserver";
import { type Part, partAt, partsOf } from "../../manifest/index.ts";
import { isWithin, type Location, readSource, type SourceFile } from "../../source/index.ts";

interface Read {
  readonly source: SourceFile;
  parts?: Part;
}

/** Paths are absolute, with links to folders followed, as the working directory's are. */
export class Files {
  /** The text of each open file. */
  readonly unsaved = new Map<string, string>();
  /** Editors differ in what they escape, and each knows an open file only by its own spelling. */
  readonly #uris = new Map<string, string>();
  /** For each of the editor's folders that is reached through a link, the path that the editor has. */
  readonly #linked = new Map<string, string>();
  readonly #read = new Map<string, Read | undefined>();

  /** Undefined for what is not a file, such as a buffer with no name. */
  pathOf(uri: string): string | undefined {
    const path = localPath(uri);
    return path && join(realPath(dirname(path)), basename(path));
  }

  /** Gives the folder's path. */
  addFolder(uri: string): string | undefined {
    const path = localPath(uri);
    if (path === undefined) return undefined;
    if (realPath(path) !== path) this.#linked.set(realPath(path), path);
    return realPath(path);
  }

  uriOf(file: string): string {
    const path = resolve(file);
    const [real, given] = [...this.#linked].find(([folder]) => isWithin(path, folder)) ?? [path, path];
    return this.#uris.get(path) ?? pathToFileURL(join(given, relative(real, path))).href;
  }

  open(path: string, uri: string, text: string): void {
    this.#uris.set(path, uri);
    this.unsaved.set(path, text);
  }

  /** Without a path, every file is read again. */
  forget(path?: string): void {
    if (path === undefined) this.#read.clear();
    else this.#read.delete(path);
  }

  /** The folders of the files that have been read. */
  *folders(): Generator<string> {
    for (const path of this.#read.keys()) yield dirname(path);
  }

  sourceOf(file: string): SourceFile | undefined {
    return this.#readOf(file)?.source;
  }

  /** For JSON5. */
  partsOf(file: string): Part | undefined {
    const read = this.#readOf(file);
    if (read) read.parts ??= partsOf(read.source.text);
    return read?.parts;
  }

  /** The value or key of a JSON5 file that starts at a place. */
  partAt({ file, line, column }: Location): Part | undefined {
    const [root, offset] = [this.partsOf(file), this.sourceOf(file)?.offsetOf({ line, column })];
    if (!root || offset === undefined) return undefined;
    const { part, isOnKey } = partAt(root, offset);
    return isOnKey ? part.key : part;
  }

  /** A position beyond its line, or beyond the file, counts as the end of that. */
  offsetOf(source: SourceFile, position: lsp.Position = { line: 0, character: 0 }): number {
    const line = Math.max(0, position.line) + 1;
    const character = position.character - this.#markWidth(source.path, line);
    const column = Math.max(0, Math.min(character, source.line(line)?.length ?? 0)) + 1;
    return source.offsetOf({ line, column }) ?? source.text.length;
  }

  rangeOf(source: SourceFile, { start, end }: { start: number; end: number }): lsp.Range {
    const positionOf = (offset: number): lsp.Position =>
      this.#positionOf(source.locate(Math.min(offset, source.text.length)));
    return { start: positionOf(start), end: positionOf(end) };
  }

  /** A place with no length stands for the string or word that starts there. */
  locationOf(location: Location): lsp.Location {
    const { file } = location;
    const source = this.sourceOf(file);
    const start = source?.offsetOf(location);
    const position = this.#positionOf(location);
    if (!source || start === undefined) return { uri: this.uriOf(file), range: { start: position, end: position } };
    const part = location.length === undefined && !file.endsWith(".fidl") ? this.partAt(location) : undefined;
    const end = part?.start === start && part.parts.length === 0 ? part.end : start + (location.length ?? 1);
    return { uri: this.uriOf(file), range: this.rangeOf(source, { start, end }) };
  }

  /** One edit of the lines that differ, so that the cursor and the marks around it stay. */
  editsTo(source: SourceFile, text: string): lsp.TextEdit[] {
    if (text === source.text) return [];
    const [before, after] = [source.text, text].map((each) => each.split(/(?<=\n)/)) as [string[], string[]];
    let [head, tail] = [0, 0];
    const most = Math.min(before.length, after.length);
    while (head < most && before[head] === after[head]) head++;
    while (head + tail < most && before.at(-1 - tail) === after.at(-1 - tail)) tail++;
    const start = before.slice(0, head).join("").length;
    const kept = before.slice(before.length - tail).join("").length;
    const range = this.rangeOf(source, { start, end: source.text.length - kept });
    return [{ range, newText: text.slice(start, text.length - kept) }];
  }

  #positionOf({ file, line, column }: Location): lsp.Position {
    return { line: line - 1, character: column - 1 + this.#markWidth(file, line) };
  }

  /** An editor that sends a byte-order mark counts it as a character of the first line. Our texts have none. */
  #markWidth(file: string, line: number): number {
    return line === 1 && this.unsaved.get(resolve(file))?.startsWith("\uFEFF") ? 1 : 0;
  }

  #readOf(file: string): Read | undefined {
    const path = resolve(file);
    if (!this.#read.has(path)) {
      const read = readSource(path);
      this.#read.set(path, read.ok ? { source: read.source } : undefined);
    }
    return this.#read.get(path);
  }
}

function localPath(uri: string): string | undefined {
  try {
    return resolve(fileURLToPath(uri));
  } catch {
    return undefined;
  }
}

function realPath(folder: string): string {
  try {
    return realpathSync(folder);
  } catch {
    return dirname(folder) === folder ? folder : join(realPath(dirname(folder)), basename(folder));
  }
}
