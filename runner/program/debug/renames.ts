// Bundling gives a variable a new name, such as `state2`, if another has its own. The user should never meet that name.
import { dirname, resolve } from "node:path";
import { eachMapping, TraceMap } from "@jridgewell/trace-mapping";
import type { SourceFile } from "../../source/index.ts";
import type { Image } from "../loader/image.ts";

const NAME = /^[\p{ID_Start}$_][\p{ID_Continue}$]*/u;
/** A string, a member or a key, which are left alone; or else a variable. */
const TOKEN =
  /"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|(?<!\.\.)\.\s*[\p{ID_Continue}$#]+|(?<=[{,]\s*)[\p{ID_Continue}$]+\s*:|([\p{ID_Continue}$]+)/gu;
const IMPORT_CLAUSE = /\bimport\b([^;"'(]*)\bfrom\s*["']/g;

/** Each new name in this source file, with the one that was written. */
export function renamesIn({ entry, code, sourceMap }: Image, file: SourceFile): Map<string, string> {
  const lines = code.split("\n");
  const imported = importsOf(file);
  const renames = new Map<string, string>();
  eachMapping(new TraceMap(sourceMap), (mapping) => {
    if (!mapping.source || resolve(dirname(entry), decodeURI(mapping.source)) !== file.path) return;
    const generated = nameAt(lines[mapping.generatedLine - 1], mapping.generatedColumn);
    // The map does not name an import, which takes the name that it has in its own module.
    const written = nameAt(file.line(mapping.originalLine), mapping.originalColumn);
    const name = mapping.name ?? imported.find((each) => each === written);
    if (name && generated && generated !== name) renames.set(generated, name);
  });
  return renames;
}

export function mapVariables(expression: string, map: (name: string) => string): string {
  return expression.replace(TOKEN, (token, variable: string | undefined) => (variable ? map(variable) : token));
}

/** The words of its imports, but for namespaces, which bundling does away with. */
function importsOf({ text }: SourceFile): string[] {
  return [...text.matchAll(IMPORT_CLAUSE)].flatMap(([, clause = ""]) =>
    clause.replace(/\*\s*as\s+\S+/, "").split(/[\s,{}]+/),
  );
}

function nameAt(line: string | undefined, column: number): string | undefined {
  return NAME.exec(line?.slice(column) ?? "")?.[0];
}
