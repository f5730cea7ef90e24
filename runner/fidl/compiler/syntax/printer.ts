// A file's tokens with the comments and blank lines before each, and how those are put back.
import type { SourceFile } from "../../../source/index.ts";
import { Reporter } from "../reporter.ts";
import { textOf } from "./ast.ts";
import { Lexer, type Token } from "./lexer.ts";

interface Comment {
  readonly text: string;
  /** Whether code is before it on its line. */
  readonly isInline: boolean;
  readonly blanksBefore: number;
}

/** A token as it was written. Doc comments are among the comments. */
export interface Word {
  readonly kind: Token["kind"];
  readonly text: string;
  readonly comments: readonly Comment[];
  /** After its comments. */
  readonly blanksBefore: number;
}

/** The text must lex, and its lines end in `\n`. The last word is the end of the file. */
export function wordsOf(source: SourceFile): Word[] {
  const lexer = new Lexer(source, new Reporter());
  const words: Word[] = [];
  const lineEndsIn = (space: string): number => space.split("\n").length - 1;
  const blanksIn = (space: string): number => Math.max(0, lineEndsIn(space) - 1);
  for (let end = 0; words.at(-1)?.kind !== "end"; ) {
    const token = lexer.next();
    if (token.kind === "doc") continue;
    // Spaces and comments by turns.
    const gap = source.text.slice(end, token.start).split(/(\/\/[^\n]*)/);
    const comments = gap.flatMap((text, at) => {
      const space = gap[at - 1] ?? "";
      return at % 2 === 0 ? [] : { text, isInline: end > 0 && lineEndsIn(space) === 0, blanksBefore: blanksIn(space) };
    });
    words.push({ kind: token.kind, text: textOf(token), comments, blanksBefore: blanksIn(gap.at(-1) ?? "") });
    end = token.end;
  }
  return words;
}

export class Printer {
  readonly #lines: string[] = [];

  /** Prints a word's comments, and starts a line for it. Blank lines after a plain comment are always kept. */
  startLine(word: Word, indent: number, { keepsBlanks = false, commentIndent = indent } = {}): void {
    for (const { text, isInline, blanksBefore } of word.comments) {
      if (isInline) this.#append(` ${text}`);
      else this.#add(" ".repeat(commentIndent) + text, blanksBefore);
    }
    const last = word.comments.at(-1);
    const isKept = last && !last.isInline ? !/^\/{3}(?!\/)/.test(last.text) : keepsBlanks;
    this.#add(" ".repeat(indent), isKept ? word.blanksBefore : 0);
  }

  /** Within a statement. A comment ends the line, whatever `space` is. */
  goOn(word: Word, space: string, indent: number): void {
    if (word.comments.length > 0 || space === "\n") this.startLine(word, indent);
    else this.#append(space);
  }

  write({ text }: Word): void {
    this.#append(text);
  }

  finish(end: Word): string {
    this.startLine({ ...end, blanksBefore: 0 }, 0);
    return this.#lines.join("\n");
  }

  #add(line: string, blanks: number): void {
    for (let count = this.#lines.length > 0 ? blanks : 0; count > 0; count--) this.#lines.push("");
    this.#lines.push(line);
  }

  #append(text: string): void {
    this.#lines[this.#lines.length - 1] += text;
  }
}
