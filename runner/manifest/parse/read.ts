import { readdirSync } from "node:fs";
import { basename, dirname, extname, join } from "node:path";
import {
  type Diagnostic,
  displayPath,
  type Encoding,
  errorAt,
  nearest,
  type ReadResult,
  readSource,
  startOf,
} from "../../source/index.ts";
import { nestingError, parseJson5 } from "../json5/parse.ts";
import { MAX_NESTING } from "../json5/reader.ts";
import { Site } from "../json5/site.ts";
import { Report } from "../report.ts";
import type { Document } from "./document.ts";
import { documentFrom } from "./from-value.ts";
import { CMX_HELP } from "./retired.ts";

/** One file after the first stage. With errors, the document is absent or has gaps. */
export interface Parsed {
  readonly document?: Document;
  readonly diagnostics: readonly Diagnostic[];
}

const ENCODING_NAMES: Readonly<Record<Exclude<Encoding, "utf-8">, string>> = {
  "utf-8-bom": "starts with a byte-order mark",
  "utf-16le": "is saved as UTF-16",
  "utf-16be": "is saved as UTF-16",
  "utf-32": "is saved as UTF-32",
  "latin-1": "has bytes that are not UTF-8, which were read as Latin-1",
};

export function parseFile(path: string): Parsed {
  return parsed((report) => {
    const read = readSource(path);
    if (!read.ok) {
      report.add(readError(path, read));
      return undefined;
    }
    if (path.endsWith(".cmx")) {
      report.error(startOf(path), "cmx", "this is a .cmx manifest, a format that Fuchsia has retired", CMX_HELP);
      return undefined;
    }
    if (path.endsWith(".cm") && read.source.text.includes("\0")) {
      report.error(startOf(path), "unreadable", "this is a compiled manifest", "name the .cml that it was built from");
      return undefined;
    }
    if (read.encoding !== "utf-8") {
      const help = "cmc expects UTF-8 with no byte-order mark: save it so";
      report.warn(startOf(path), "encoding", `the file ${ENCODING_NAMES[read.encoding]}`, help);
    }
    const json = parseJson5(read.source);
    if (json.ok) return documentFrom(json, report);
    report.add(json.diagnostic);
    return undefined;
  });
}

export function readError(path: string, { fault, reason }: Extract<ReadResult, { ok: false }>): Diagnostic {
  const code = fault === "too-large" ? "limit" : "unreadable";
  const help = fault === "not-found" ? (nearbyManifest(path) ?? "give the path of a .cml file") : undefined;
  return errorAt(startOf(path), code, `${displayPath(path)} ${reason}`, help);
}

function nearbyManifest(path: string): string | undefined {
  const [folder, name] = [dirname(path), stemOf(path)];
  const names = manifestsIn(folder).map(stemOf);
  const meant = names.includes(name) && !path.endsWith(".cml") ? name : nearest(name, names);
  return meant && `did you mean ${displayPath(join(folder, `${meant}.cml`))}?`;
}

function stemOf(path: string): string {
  return basename(path, extname(path));
}

function manifestsIn(folder: string): string[] {
  try {
    return readdirSync(folder).filter((file) => file.endsWith(".cml"));
  } catch {
    return [];
  }
}

/** Takes a document made in memory, which is neither changed nor kept. */
export function parseValue(value: unknown, file: string): Parsed {
  return parsed((report) => {
    function copy(original: unknown, depth: number): unknown {
      if (typeof original !== "object" || original === null) return original;
      if (depth > MAX_NESTING) report.abandon(startOf(file), nestingError(startOf(file)).message);
      if (Array.isArray(original)) return Array.from(original, (item) => copy(item ?? null, depth + 1));
      const members = Object.entries(original).filter(([, member]) => member !== undefined);
      return Object.fromEntries(members.map(([key, member]) => [key, copy(member, depth + 1)]));
    }
    return documentFrom({ value: copy(value, 1), root: Site.unwritten(file), repeatedKeys: [] }, report);
  });
}

function parsed(parse: (report: Report) => Document | undefined): Parsed {
  const report = new Report();
  const document = report.during(() => parse(report));
  return { document, diagnostics: report.diagnostics };
}
