import { dirname, join } from "node:path";
import {
  type Diagnostic,
  displayPath,
  type Location,
  readSource,
  type SourceFile,
  startOf,
  warningAt,
} from "../../source/index.ts";
import { BUILD_FILES, isFile } from "../folder-index.ts";
import { type Declaration, Evaluator } from "./evaluator.ts";
import { GnParser } from "./gn.ts";
import { parseLabel, sourcePath } from "./label.ts";
import { StarlarkParser } from "./starlark.ts";
import { BuildFileError, type Language } from "./syntax.ts";
import type { Fields } from "./values.ts";

export interface Target extends Omit<Declaration, "offset"> {
  readonly language: Language;
  /** Of its build file. Its paths and labels are relative to this. */
  readonly folder: string;
  /** Computed when it is asked for. */
  locate(): Location;
}

/** Fuchsia's own rules are known by name, so the files that define them are not read. */
const PRIMITIVE =
  /^(fuchsia_(\w+_)?(component|package)(_manifest|_with_single_component)?|fuchsia_structured_config_\w+|resource(_group|_tree)?|fidl(_library)?|(test_)?package)$/;
const RULE_DEFINITIONS = /^\/\/(build|zircon|tools|src\/sys\/build|third_party\/fuchsia-sdk)\//;

const MAX_IMPORT_DEPTH = 16;

/** The targets of a tree's build files, each of which is read when it is first needed. */
export class Targets {
  /** The folder that `//` stands for. */
  readonly root: string;
  /** One for each build file that could not be read to its end. */
  readonly warnings: Diagnostic[] = [];
  readonly #onRead: (path: string) => void;
  readonly #byFolder = new Map<string, readonly Target[]>();
  /** Undefined while a file is being imported, so that a cycle of imports ends. */
  readonly #imports = new Map<string, Fields | undefined>();
  readonly #texts = new Map<string, string>();
  #importDepth = 0;

  constructor(root: string, onRead: (path: string) => void) {
    this.root = root;
    this.#onRead = onRead;
  }

  in(folder: string): readonly Target[] {
    let targets = this.#byFolder.get(folder);
    if (!targets) {
      targets = buildFilesIn(folder).flatMap((path) => this.#evaluate(path).targets);
      this.#byFolder.set(folder, targets);
    }
    return targets;
  }

  /** Whether a folder's build files have any of these words. It is much quicker to ask than `in`. */
  mentions(folder: string, words: readonly string[]): boolean {
    let text = this.#texts.get(folder);
    if (text === undefined) {
      text = buildFilesIn(folder)
        .map(readSource)
        .map((file) => (file.ok ? file.source.text : ""))
        .join("\n");
      this.#texts.set(folder, text);
    }
    return words.some((word) => text.includes(word));
  }

  /** What a label in `from` names. There can be several, if an unknown condition chooses between them. */
  find(text: string, from: Target): Target[] {
    // A bare word is a folder to GN, and a target of the same file to Bazel.
    const isSameFile = from.language === "starlark" && !/^[/:@]/.test(text);
    const label = parseLabel(isSameFile ? `:${text}` : text, from.folder, this.root);
    if (!label) return [];
    return this.in(label.folder).filter(({ name, language }) => name === label.name && language === from.language);
  }

  pathOf(text: string, from: Target): string {
    return sourcePath(text, from.folder, this.root);
  }

  #evaluate(path: string): { targets: Target[]; defined: Fields } {
    this.#onRead(path);
    const [folder, language] = [dirname(path), /\.gni?$/.test(path) ? "gn" : "starlark"] as const;
    const file = readSource(path);
    if (!file.ok) {
      this.#warn(startOf(path), `it ${file.reason}`);
      return { targets: [], defined: new Map() };
    }
    const evaluator = new Evaluator({
      folder,
      root: this.root,
      load: (written) => this.#import(written, folder),
      isPrimitive: (rule) => PRIMITIVE.test(rule),
    });
    this.#run(evaluator, file.source, language);
    const targets = evaluator.declarations.map(({ offset, ...declared }): Target => {
      return { ...declared, language, folder, locate: () => file.source.locate(offset, declared.rule.length) };
    });
    return { targets, defined: evaluator.scope.variables };
  }

  #run(evaluator: Evaluator, source: SourceFile, language: Language): void {
    const { statements, error } = new (language === "gn" ? GnParser : StarlarkParser)(source.text).parseFile();
    try {
      evaluator.run(statements);
      if (error) throw error;
    } catch (fault) {
      if (!(fault instanceof BuildFileError)) throw fault;
      this.#warn(source.locate(fault.offset), fault.message);
    }
  }

  #import(written: string, from: string): Fields | undefined {
    if (written.startsWith("@") || RULE_DEFINITIONS.test(written)) return undefined;
    const path = sourcePath(written, from, this.root);
    if (!this.#imports.has(path) && this.#importDepth < MAX_IMPORT_DEPTH) {
      this.#imports.set(path, undefined);
      this.#importDepth++;
      if (isFile(path)) this.#imports.set(path, this.#evaluate(path).defined);
      this.#importDepth--;
    }
    return this.#imports.get(path);
  }

  #warn(location: Location, reason: string): void {
    const message = `${displayPath(location.file)} cannot be read from here on: ${reason}`;
    this.warnings.push(warningAt(location, "build-file", message, "its later targets are unknown"));
  }
}

/** As Bazel does, it ignores `BUILD` beside `BUILD.bazel`. */
function buildFilesIn(folder: string): string[] {
  const found = BUILD_FILES.filter((name) => isFile(join(folder, name)));
  return found.filter((name) => name !== "BUILD" || !found.includes("BUILD.bazel")).map((name) => join(folder, name));
}
