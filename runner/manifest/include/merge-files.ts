import { type Diagnostic, readSource } from "../../source/index.ts";
import type { CmlDocument } from "../cml.ts";
import { parseJson5 } from "../json5/parse.ts";
import { type Parsed, parseFile, parseValue } from "../parse/read.ts";
import { Report } from "../report.ts";
import { canonicalForm } from "./canonical.ts";
import { mergeDocuments } from "./merge.ts";

/** As `cmc merge`: includes are listed and not followed, and the result is not validated. With an error there is none. */
export function mergeFiles(paths: readonly string[]): { document?: CmlDocument; diagnostics: readonly Diagnostic[] } {
  const report = new Report();
  const document = report.during(() => {
    const parts = paths.flatMap(manifestsIn);
    for (const diagnostic of parts.flatMap(({ diagnostics }) => diagnostics)) report.add(diagnostic);
    const documents = parts.flatMap(({ document }) => document ?? []);
    if (documents.length === 0) return {};
    const include = [...new Set(documents.flatMap(({ includes }) => includes.map(({ value }) => value)))];
    const merged = documents.reduce((ours, theirs) => mergeDocuments(ours, theirs, report));
    return { ...(include.length > 0 && { include }), ...canonicalForm(merged) };
  });
  return { ...(document && !report.failed && { document }), diagnostics: report.diagnostics };
}

/** A file may hold an array of manifests, as one that GN generates does. */
function manifestsIn(path: string): Parsed[] {
  const file = readSource(path);
  const json = file.ok ? parseJson5(file.source) : undefined;
  return json?.ok && Array.isArray(json.value) ? json.value.map((each) => parseValue(each, path)) : [parseFile(path)];
}
