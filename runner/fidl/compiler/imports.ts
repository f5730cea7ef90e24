import type { Import, Library } from "./library.ts";
import { canonicalName } from "./names.ts";
import type { Reporter } from "./reporter.ts";
import type { Declaration, File, Using } from "./syntax/ast.ts";

/** Returns the compiled library, or reports an error and returns undefined. */
export type FindLibrary = (using: Using) => Library | undefined;

/** A file's imports, by the name that it uses for each. */
export function importsOf(file: File, find: FindLibrary, report: Reporter): Map<string, Import> {
  const imports = new Map<string, Import>();
  const seen = new Set<string>();
  for (const using of file.imports) {
    const { name, alias, span, attributes } = using;
    const taken = imports.get(alias ?? name)?.library.name;
    if (attributes[0]) {
      report.error("fi-0045", attributes[0].span, '"using" takes no attributes or doc comments');
    } else if (seen.has(name)) {
      report.error("fi-0042", span, `${name} is imported twice`);
    } else if (taken) {
      const message = `the name ${alias ?? name} already stands for the library ${taken}`;
      report.error(alias ? "fi-0044" : "fi-0043", span, message, 'give one of them another name with "as"');
    } else {
      const library = find(using);
      if (library) imports.set(alias ?? name, { using, library, used: false });
    }
    seen.add(name);
  }
  return imports;
}

export function checkAgainstImports(
  { name, span }: Declaration,
  imports: ReadonlyMap<string, Import>,
  report: Reporter,
): void {
  const help = 'rename the declaration, or import the library under another name with "as"';
  if (imports.has(name)) {
    report.error("fi-0038", span, `${name} is also the name of an import`, help);
  } else if (imports.has(canonicalName(name))) {
    report.error("fi-0039", span, `${name} in snake_case is the name of the import ${canonicalName(name)}`, help);
  }
}

export function checkImportsAreUsed(library: Library, report: Reporter): void {
  for (const imports of library.imports.values()) {
    for (const { using, used } of imports.values()) {
      if (!used) report.error("fi-0178", using.span, `this file does not use ${using.name}`, "remove the import");
    }
  }
}
