import { displayPath } from "../../source/index.ts";
import { quote } from "../json5/values.ts";
import type { Document, Written } from "../parse/document.ts";
import type { Parsed } from "../parse/read.ts";
import type { Report } from "../report.ts";
import { mergeDocuments } from "./merge.ts";
import type { IncludeResolver } from "./resolve.ts";

const MAX_INCLUDE_DEPTH = 64;

export interface IncludeContext {
  readonly resolver: IncludeResolver;
  readonly parse: (path: string) => Parsed;
  readonly report: Report;
  /** Every file read so far, which the walk adds to. */
  readonly files: Set<string>;
}

/** Merges in all that a document includes, depth first, and each file once. */
export function withIncludes(document: Document, context: IncludeContext, above: readonly string[] = []): Document {
  const chain = [...above, document.site.file];
  let merged = document;
  for (const include of document.includes) {
    const path = follow(include, chain, context);
    if (path !== undefined && context.files.has(path)) continue;
    const shard = path === undefined ? undefined : read(path, context);
    merged = shard
      ? mergeDocuments(merged, withIncludes(shard, context, chain), context.report)
      : { ...merged, gaps: { ...merged.gaps, anything: true } };
  }
  return merged;
}

function follow(
  { value: name, site }: Written<string>,
  chain: readonly string[],
  { resolver, report, files }: IncludeContext,
): string | undefined {
  const found = resolver.resolve(name, site.file);
  if (!found) {
    report.error(
      site,
      "include-not-found",
      `cannot find the include ${quote(name)}`,
      resolver.helpFor(name, site.file),
    );
    return undefined;
  }
  const { path, standsIn } = found;
  if (chain.includes(path)) {
    const cycle = [...chain.slice(chain.indexOf(path)), path].map(displayPath).join(" -> ");
    report.error(site, "include-cycle", `the includes form a cycle: ${cycle}`);
    return undefined;
  }
  if (chain.length > MAX_INCLUDE_DEPTH) {
    report.abandon(site, `${quote(name)} is over the include depth limit of ${MAX_INCLUDE_DEPTH}`);
  }
  if (standsIn && !files.has(path) && !resolver.isBundled(site.file)) {
    const standIn = resolver.isBundled(path) ? "a bundled shard" : displayPath(path);
    const help = `to use your own, give its ${name.startsWith("//") ? "root with -r" : "folder with -p"}`;
    report.warn(site, "bundled-shard", `${standIn} stands in for ${quote(name)}`, help);
  }
  return path;
}

function read(path: string, { parse, report, files }: IncludeContext): Document | undefined {
  files.add(path);
  const { document, diagnostics } = parse(path);
  for (const diagnostic of diagnostics) report.add(diagnostic);
  return document;
}

/** Merges in a file that no include names, with all that it includes. */
export function withShard(document: Document, path: string, context: IncludeContext): Document {
  if (context.files.has(path)) return document;
  const shard = read(path, context);
  if (!shard) return { ...document, gaps: { ...document.gaps, anything: true } };
  return mergeDocuments(document, withIncludes(shard, context), context.report);
}
