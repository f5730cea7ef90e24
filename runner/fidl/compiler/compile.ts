import { join } from "node:path";
import { type Diagnostic, didYouMean, displayPath, groupBy, type SourceFile } from "../../source/index.ts";
import type * as ir from "../ir.ts";
import { type Compiled, compileLibrary } from "./compile-library.ts";
import { emitLibrary } from "./emit/library.ts";
import { known, type Library, type Origin } from "./library.ts";
import { MAX_NESTING, Reporter } from "./reporter.ts";
import type { Snapshot } from "./snapshot.ts";
import { findLibrary } from "./sources.ts";
import type { File, Using } from "./syntax/ast.ts";
import { parseFile } from "./syntax/parse-file.ts";
import type { Selection } from "./versions.ts";

/** The experimental flags of fidlc that this compiler has. */
export const EXPERIMENTS: readonly string[] = ["allow_arbitrary_error_types", "no_resource_attribute"];

export interface CompileOptions {
  /** Default: HEAD of every platform. */
  readonly available?: Selection;
  /** Where an import `a.b` that is not among the files is looked for, as `FOLDER/a.b/`, before the bundled libraries. */
  readonly fidlPaths?: readonly string[];
  /** Asked for an import that `fidlPaths` does not have, before the bundled libraries. */
  readonly findElsewhere?: (library: string) => SourceFile[];
  /** Given each snapshot as it is made. The later phases fill it in, as far as they get. */
  readonly onSnapshot?: (snapshot: Snapshot) => void;
  /** The experimental flags of fidlc to turn on. */
  readonly experimental?: readonly string[];
  /** More libraries to build, found as imports are. One that is not found is left out. */
  readonly libraries?: readonly string[];
  /**
   * What to build, besides its imports: every library among the files, that of the last file, or the one named.
   * When one is named, a file that it has no use for is an error. Default: "all".
   */
  readonly target?: "all" | "last" | { readonly name: string };
}

export interface Compilation {
  /** In dependency order, bundled libraries included, so a single target is last. Empty after an error. */
  readonly libraries: readonly ir.Library[];
  /** By the library's name. */
  readonly origins: ReadonlyMap<string, Origin>;
  readonly diagnostics: readonly Diagnostic[];
}

/**
 * Compiles files of one or more libraries, given in any order. A fault in them is a diagnostic, never an exception.
 * Throws `UserError` if a file in `fidlPaths` cannot be read.
 */
export function compile(sources: readonly SourceFile[], options: CompileOptions = {}): Compilation {
  const {
    available: selection = new Map(),
    target = "all",
    fidlPaths = [],
    experimental = [],
    findElsewhere,
    onSnapshot,
  } = options;
  const report = new Reporter();
  const parse = (all: readonly SourceFile[]): File[] => all.flatMap((source) => parseFile(source, report) ?? []);
  const files = parse(sources);
  const given = groupBy(files, (file) => file.library.name);
  const compiled = new Map<string, Compiled>();
  const underWay: string[] = [];
  const origins = new Map<string, Origin>();

  function build(name: string): Library | undefined {
    if (origins.has(name)) return compiled.get(name)?.library;
    const own = given.get(name);
    const found = own ? undefined : findLibrary(name, fidlPaths, findElsewhere);
    if (!own && !found) return undefined;
    const origin = found?.origin ?? "given";
    origins.set(name, origin);
    const [first, ...rest] = own ?? parse(found?.sources ?? []);
    if (!first || (found && rest.length + 1 < found.sources.length)) return undefined;
    // An SDK does not record its libraries' flags, and their own build has already checked them.
    const experiments = new Set(origin === "path" ? EXPERIMENTS : experimental);
    underWay.push(name);
    const result = compileLibrary([first, ...rest], {
      find,
      compiled,
      origin,
      experiments,
      selection,
      report,
      onSnapshot,
    });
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
    if (origins.has(name)) return library;
    const folders = fidlPaths.map((folder) => displayPath(join(folder, name)));
    const help =
      didYouMean(name, given.keys()) ??
      `add its .fidl files to the command, or give the folder that holds ${name}/ to --fidl-path`;
    const where = folders.length > 0 ? `, nor in ${folders.join(" or ")}` : "";
    return report.error("fi-0046", span, `the library ${name} is not among the files${where}`, help);
  }

  if (!report.failed) {
    const last = files.at(-1)?.library.name ?? "";
    const main = typeof target === "object" ? target.name : last;
    for (const name of target === "all" ? given.keys() : [main]) if (given.has(name)) build(name);
    for (const name of options.libraries ?? []) if (!report.failed) build(name);
    for (const { library } of files.filter((file) => !origins.has(file.library.name))) {
      const message = `this file is of the library ${library.name}, which is neither ${main} nor imported by it`;
      if (typeof target === "object") report.error("fi-0040", library.span, message);
      else report.warning("fi-0040", library.span, message);
    }
  }
  const emit = (name: string): ir.Library => emitLibrary(known(compiled, name).selected, selection);
  return { libraries: report.failed ? [] : [...compiled.keys()].map(emit), origins, diagnostics: report.diagnostics };
}
