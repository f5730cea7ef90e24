import { type Diagnostic, didYouMean, groupBy, type SourceFile } from "../../source/index.ts";
import type * as ir from "../ir.ts";
import { type Compiled, compileLibrary } from "./compile-library.ts";
import { emitLibrary } from "./emit/library.ts";
import { known, type Library } from "./library.ts";
import { MAX_NESTING, Reporter } from "./reporter.ts";
import { bundledSources } from "./sources.ts";
import type { File, Using } from "./syntax/ast.ts";
import { parseFile } from "./syntax/parse-file.ts";
import type { Selection } from "./versions.ts";

export interface CompileOptions {
  /** Default: HEAD of every platform. */
  readonly available?: Selection;
  /**
   * What to build, besides its imports: every library among the files, that of the last file, or the one named.
   * When one is named, a file that it has no use for is an error. Default: "all".
   */
  readonly target?: "all" | "last" | { readonly name: string };
}

export interface Compilation {
  /** In dependency order, bundled libraries included, so a single target is last. Empty after an error. */
  readonly libraries: readonly ir.Library[];
  /** The names of the libraries that came with this package and not from the files. */
  readonly bundled: ReadonlySet<string>;
  readonly diagnostics: readonly Diagnostic[];
}

/** Compiles files of one or more libraries, given in any order. A fault in them is a diagnostic, never an exception. */
export function compile(sources: readonly SourceFile[], options: CompileOptions = {}): Compilation {
  const { available: selection = new Map(), target = "all" } = options;
  const report = new Reporter();
  const parse = (all: readonly SourceFile[]): File[] => all.flatMap((source) => parseFile(source, report) ?? []);
  const files = parse(sources);
  const given = groupBy(files, (file) => file.library.name);
  const compiled = new Map<string, Compiled>();
  const bundled = new Set<string>();
  const underWay: string[] = [];
  const reached = new Set<string>();

  function build(name: string): Library | undefined {
    if (reached.has(name)) return compiled.get(name)?.library;
    const [first, ...rest] = given.get(name) ?? parse(bundledSources(name));
    if (!first) return undefined;
    reached.add(name);
    if (!given.has(name)) bundled.add(name);
    underWay.push(name);
    const result = compileLibrary([first, ...rest], { find, compiled, bundled, selection, report });
    underWay.pop();
    if (result) compiled.set(name, result);
    return result?.library;
  }

  function find({ name, span }: Using): Library | undefined {
    if (underWay.includes(name)) {
      const cycle = [...underWay.slice(underWay.indexOf(name)), name].join(" -> ");
      return report.error(
        "fi-0046",
        span,
        `${name} cannot be imported here, because libraries would form a cycle: ${cycle}`,
      );
    }
    if (underWay.length === MAX_NESTING)
      return report.error("limit", span, `imports go deeper than the limit of ${MAX_NESTING}`);
    const library = build(name);
    if (reached.has(name)) return library;
    const help = didYouMean(name, given.keys()) ?? "add its .fidl files to the command";
    return report.error("fi-0046", span, `the library ${name} is not among the files`, help);
  }

  if (!report.failed) {
    const last = files.at(-1)?.library.name ?? "";
    const main = typeof target === "object" ? target.name : last;
    for (const name of target === "all" ? given.keys() : [main]) if (given.has(name)) build(name);
    for (const { library } of files.filter((file) => !reached.has(file.library.name))) {
      const message = `this file is of the library ${library.name}, which is neither ${main} nor imported by it`;
      if (typeof target === "object") report.error("fi-0040", library.span, message);
      else report.warning("fi-0040", library.span, message);
    }
  }
  const emit = (name: string): ir.Library => emitLibrary(known(compiled, name).selected, selection);
  return { libraries: report.failed ? [] : [...compiled.keys()].map(emit), bundled, diagnostics: report.diagnostics };
}
