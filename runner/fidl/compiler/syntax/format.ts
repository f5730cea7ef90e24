// Lays a file out as fidl-format does. Only white space changes.
import { type Diagnostic, SourceFile } from "../../../source/index.ts";
import { Reporter } from "../reporter.ts";
import { parseFile } from "./parse-file.ts";
import { Printer, type Word, wordsOf } from "./printer.ts";

export type Formatted =
  { readonly ok: true; readonly text: string } | { readonly ok: false; readonly diagnostic: Diagnostic };

const WIDTH = 100;
const INDENT = 4;
/** Of the further lines of a statement. */
const WRAP = 8;

/** What a block holds. A protocol's and a service's members are never wrapped. */
type Block = "file" | "layout" | "resource" | "unwrapped";

/** A run of words, by their indexes. `end` is the first that is not in it. */
interface Run {
  readonly start: number;
  readonly end: number;
}

/** A file with a syntax error is refused. Its kind of line ending is kept. */
export function formatFidl(source: SourceFile): Formatted {
  const report = new Reporter();
  const file = parseFile(source, report);
  const diagnostic = report.diagnostics.find(({ severity }) => severity === "error");
  if (diagnostic) return { ok: false, diagnostic };
  const text = new Formatter(wordsOf(file?.source ?? new SourceFile("", ""))).file();
  return { ok: true, text: source.text.includes("\r\n") ? text.replaceAll("\n", "\r\n") : text };
}

class Formatter {
  readonly #words: readonly Word[];
  readonly #printer = new Printer();
  /** For each opening bracket, the index of its partner. */
  readonly #closers = new Map<number, number>();
  /** The `=` of each named argument, which has no spaces. */
  readonly #tight = new Set<number>();

  constructor(words: readonly Word[]) {
    this.#words = words;
    const open: number[] = [];
    for (const [at, { kind }] of words.entries()) {
      if (kind === "(" || kind === "{") open.push(at);
      else if (kind === ")" || kind === "}") this.#closers.set(open.pop() ?? 0, at);
      else if (kind === "=" && this.#kind(open.at(-1) ?? -1) === "(") this.#tight.add(at);
    }
  }

  file(): string {
    const end = this.#words.length - 1;
    this.#statements({ start: 0, end }, "file", 0);
    return this.#printer.finish(this.#words[end] as Word);
  }

  #statements({ start, end }: Run, block: Block, indent: number): void {
    for (let at = start; at < end; ) {
      const first = at;
      for (; this.#kind(at) === "@"; at = this.#afterAttribute(at)) {
        this.#printer.startLine(this.#word(at), indent, { keepsBlanks: at === first });
        this.#line({ start: at, end: this.#afterAttribute(at) }, this.#breaksInAttribute(at, indent), block, indent);
      }
      let last = at;
      while (this.#kind(last) !== ";") last = (this.#closers.get(last) ?? last) + 1;
      const statement = { start: at, end: last + 1 };
      this.#printer.startLine(this.#word(at), indent, { keepsBlanks: at === first });
      this.#line(statement, this.#breaksIn(statement, block, indent), block, indent);
      at = statement.end;
    }
  }

  /** Prints a run whose line has been started, with a new line before each word of `breaks`. */
  #line({ start, end }: Run, breaks: readonly number[], block: Block, indent: number): void {
    const keyword = this.#word(start).text;
    const holdsMembers = block === "file" ? !["type", "alias", "const"].includes(keyword) : block === "resource";
    const inner = !holdsMembers ? "layout" : keyword === "resource_definition" ? "resource" : "unwrapped";
    for (let at = start; at < end; at++) {
      const word = this.#word(at);
      if (at > start) this.#printer.goOn(word, breaks.includes(at) ? "\n" : this.#spaceBefore(at), indent + WRAP);
      this.#printer.write(word);
      if (!this.#opensLines(at)) continue;
      const close = this.#closers.get(at) as number;
      this.#statements({ start: at + 1, end: close }, inner, indent + INDENT);
      const keepsBlanks = inner === "layout" && this.#word(close).comments.length > 0;
      this.#printer.startLine(this.#word(close), indent, { keepsBlanks, commentIndent: indent + INDENT });
      this.#printer.write(this.#word(close));
      at = close;
    }
  }

  /** A statement that is too long breaks at every place where it may. */
  #breaksIn(statement: Run, block: Block, indent: number): number[] {
    const { start, end } = statement;
    const keyword = block === "file" ? this.#word(start).text : undefined;
    const equals = this.#find(statement, "=");
    if (keyword === "const" && equals !== undefined) {
      const before = this.#breaks({ start, end: equals }, [start + 2], indent);
      return [...before, ...this.#breaks(statement, [equals], indent)];
    }
    if (keyword === "type" || keyword === "alias") return this.#breaks(statement, [start + 2], indent);
    if (keyword === "using")
      return this.#breaks(statement, this.#kind(end - 3) === "identifier" && end - 3 > start ? [end - 3] : [], indent);
    if (block !== "layout") return [];
    const type = start + (this.#kind(start) === "number" ? 3 : 1);
    const attributes: number[] = [];
    for (let at = type; this.#kind(at) === "@"; at = this.#afterAttribute(at)) attributes.push(at);
    const layout = attributes.length > 0 ? this.#afterAttribute(attributes.at(-1) as number) : type;
    const breaks = this.#breaks(statement, [...new Set([type, layout, equals ?? type])], indent);
    if (breaks.length === 0) return [];
    const between = this.#breaks({ start: type, end: layout }, attributes.slice(1), indent + WRAP);
    return [...breaks, ...between, ...attributes.flatMap((at) => this.#breaksInAttribute(at, indent + WRAP))];
  }

  #breaksInAttribute(start: number, indent: number): number[] {
    const end = this.#afterAttribute(start);
    const places = Array.from({ length: end - start }, (_, offset) => start + offset);
    return this.#breaks(
      { start, end },
      places.filter((at) => at > start && "(,".includes(this.#kind(at - 1))),
      indent,
    );
  }

  /** All of `places` or none. A single break is pointless if the next line would start no further left. */
  #breaks(run: Run, places: readonly number[], indent: number): number[] {
    const [first, second] = places;
    const isPointless = second === undefined && this.#widthOf({ start: run.start, end: first ?? run.start }) < WRAP;
    return isPointless || indent + this.#widthOf(run) <= WIDTH ? [] : [...places];
  }

  /** In bytes, without comments, and only as far as a brace that ends the line. */
  #widthOf({ start, end }: Run): number {
    let width = 0;
    for (let at = start; at < end; at++) {
      width += Buffer.byteLength(this.#word(at).text) + (at > start ? this.#spaceBefore(at).length : 0);
      if (this.#opensLines(at)) break;
    }
    return width;
  }

  #spaceBefore(at: number): string {
    const [before, kind] = [this.#kind(at - 1), this.#kind(at)];
    if (this.#tight.has(at) || this.#tight.has(at - 1)) return "";
    if (kind === ":") return this.#startsSubtype(at) ? " " : "";
    if (before === ":") return this.#startsSubtype(at - 1) || this.#isOrdinal(at - 2) ? " " : "";
    if (kind === "(") return before === "->" ? " " : "";
    return [";", ",", ".", ")", "<", ">", "}"].includes(kind) || ["@", ".", "(", "<"].includes(before) ? "" : " ";
  }

  /** As in `enum : uint8 {`. */
  #startsSubtype(colon: number): boolean {
    let at = colon + 1;
    while (this.#kind(at) === "identifier" || this.#kind(at) === ".") at++;
    return this.#kind(at) === "{" && !this.#isOrdinal(colon - 1);
  }

  /** A number before a colon can be nothing else. */
  #isOrdinal(at: number): boolean {
    return this.#kind(at) === "number";
  }

  #opensLines(at: number): boolean {
    return this.#kind(at) === "{" && this.#closers.get(at) !== at + 1;
  }

  #afterAttribute(at: number): number {
    return this.#kind(at + 2) === "(" ? (this.#closers.get(at + 2) as number) + 1 : at + 2;
  }

  /** Outside any brackets. */
  #find({ start, end }: Run, kind: Word["kind"]): number | undefined {
    for (let at = start; at < end; at = (this.#closers.get(at) ?? at) + 1) if (this.#kind(at) === kind) return at;
    return undefined;
  }

  #word(at: number): Word {
    return this.#words[at] as Word;
  }

  #kind(at: number): Word["kind"] {
    return this.#words[at]?.kind ?? "end";
  }
}
