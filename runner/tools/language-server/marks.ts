// The diagnostics that the editor is shown, each with its quick fixes.
import { resolve } from "node:path";
import {
  type CodeAction,
  CodeActionKind,
  DiagnosticSeverity,
  type Position,
  type Range,
  type Diagnostic as Shown,
} from "vscode-languageserver";
import { type Diagnostic, errorAt, type Location, SourceFile, startOf, UserError } from "../../source/index.ts";
import type { Files } from "./files.ts";
import { suggestionFix } from "./suggestions.ts";

export interface QuickFix {
  readonly title: string;
  /** What each file would hold, by its path. */
  readonly texts: ReadonlyMap<string, string>;
  readonly isGuess?: boolean;
}

export interface Mark extends Diagnostic {
  readonly related?: readonly { readonly location: Location; readonly message: string }[];
  /** Called only when the editor asks. */
  fixes?(): QuickFix[];
}

/** More would slow the editor, and nobody reads them. */
const MAX_IN_A_FILE = 1000;

export class Marks {
  readonly #files: Files;
  /** By file, and then by place and message. */
  readonly #marks = new Map<string, Map<string, Mark>>();
  /** What the editor was last sent for each file, as JSON. */
  readonly #sent = new Map<string, string>();
  readonly #done = new Set<object>();

  constructor(files: Files) {
    this.#files = files;
  }

  clear(): void {
    this.#marks.clear();
    this.#done.clear();
  }

  /** True the first time since `clear`, so that a realm with many open files is marked once. */
  isNew(work: object): boolean {
    return !this.#done.has(work) && Boolean(this.#done.add(work));
  }

  /** Of two that say the same, an error wins over a warning. */
  add(mark: Mark): void {
    const { line, column, code, message, severity } = mark;
    const path = resolve(mark.file);
    const marks = this.#marks.get(path) ?? new Map<string, Mark>();
    this.#marks.set(path, marks);
    const key = `${line} ${column} ${code} ${message}`;
    const known = marks.get(key);
    if (known ? known.severity === "warning" && severity === "error" : marks.size < MAX_IN_A_FILE) marks.set(key, mark);
  }

  /** For a file that could not be checked at all. */
  addFailure(path: string, error: unknown): void {
    const diagnostics = error instanceof UserError ? error.diagnostics : [];
    for (const diagnostic of diagnostics) this.add(diagnostic);
    const [first] = diagnostics;
    if (first && resolve(first.file) === path) return;
    const why = first?.message ?? (error instanceof Error ? error.message : String(error));
    const related = first && [{ location: first, message: first.message }];
    this.add({
      ...errorAt(startOf(path), "not-checked", `this file is not checked, because of this: ${why}`),
      related,
    });
  }

  /** An editor moves or drops the marks of a file that is edited, so it needs them again though they are the same. */
  sendAgain(path: string): void {
    this.#sent.set(path, "");
  }

  /** What the editor has yet to be sent. */
  *takeChanges(): Generator<{ uri: string; diagnostics: Shown[] }> {
    // The edited file goes last, so that a client which waits for it has the others by then.
    const paths = [...new Set([...this.#sent.keys(), ...this.#marks.keys()])];
    for (const path of paths.sort((a, b) => Number(this.#sent.get(a) === "") - Number(this.#sent.get(b) === ""))) {
      const diagnostics = [...(this.#marks.get(path)?.values() ?? [])].map((mark) => this.#shown(mark));
      const json = JSON.stringify(diagnostics);
      if (json !== this.#sent.get(path)) yield { uri: this.#files.uriOf(path), diagnostics };
      if (diagnostics.length > 0) this.#sent.set(path, json);
      else this.#sent.delete(path);
    }
  }

  /** For the marks on the lines of a range, since a cursor is seldom on the very word. */
  actionsAt(path: string, { start, end }: Range): CodeAction[] {
    const actions = new Map<string, CodeAction>();
    for (const mark of this.#marks.get(path)?.values() ?? []) {
      const shown = this.#shown(mark);
      if (!isOnLines(shown.range, start, end)) continue;
      const fixes: QuickFix[] = mark.fixes?.() ?? suggestionFix(mark, this.#files);
      for (const { title, texts, isGuess } of fixes) {
        const changes = [...texts].map(([file, text]) => {
          const source = this.#files.sourceOf(file) ?? new SourceFile(file, "");
          return [this.#files.uriOf(file), this.#files.editsTo(source, text)];
        });
        const edit = { changes: Object.fromEntries(changes) };
        actions.set(JSON.stringify(edit), {
          title,
          kind: CodeActionKind.QuickFix,
          diagnostics: [shown],
          isPreferred: !isGuess,
          edit,
        });
      }
    }
    return [...actions.values()];
  }

  #shown(mark: Mark): Shown {
    const { severity, code, message, help, related } = mark;
    return {
      range: this.#files.locationOf(mark).range,
      severity: severity === "error" ? DiagnosticSeverity.Error : DiagnosticSeverity.Warning,
      source: "realm",
      code,
      message: help ? `${message}\n${help}` : message,
      relatedInformation: related?.map((each) => ({ ...each, location: this.#files.locationOf(each.location) })),
    };
  }
}

function isOnLines(range: Range, start: Position, end: Position): boolean {
  return range.start.line <= end.line && range.end.line >= start.line;
}
