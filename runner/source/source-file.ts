/** A place in a file that the user wrote. Lines and columns start at 1; a column counts UTF-16 code units. */
export interface Location {
  readonly file: string;
  readonly line: number;
  readonly column: number;
  /** How many characters a caret should underline. */
  readonly length?: number | undefined;
}

/** The text of one file, able to turn offsets into lines and columns. */
export class SourceFile {
  readonly path: string;
  readonly text: string;
  #lineStarts: number[] | undefined;

  constructor(path: string, text: string) {
    this.path = path;
    this.text = text;
  }

  locate(offset: number, length = 1): Location {
    const starts = this.#starts();
    let low = 0;
    let high = starts.length - 1;
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if ((starts[middle] ?? 0) <= offset) low = middle;
      else high = middle - 1;
    }
    return { file: this.path, line: low + 1, column: offset - (starts[low] ?? 0) + 1, length };
  }

  /** Undefined past the last line. */
  offsetOf({ line, column }: Pick<Location, "line" | "column">): number | undefined {
    const start = this.#starts()[line - 1];
    return start === undefined ? undefined : start + column - 1;
  }

  /** The text of a line without its ending, or undefined past the end of the file. */
  line(line: number): string | undefined {
    const starts = this.#starts();
    const start = starts[line - 1];
    const next = starts[line];
    if (start === undefined) return undefined;
    return this.text.slice(start, next && next - (this.text.endsWith("\r\n", next) ? 2 : 1));
  }

  #starts(): number[] {
    this.#lineStarts ??= lineStartsOf(this.text);
    return this.#lineStarts;
  }
}

function lineStartsOf(text: string): number[] {
  const starts = [0];
  const ending = /\r\n?|\n/g;
  while (ending.test(text)) starts.push(ending.lastIndex);
  return starts;
}
