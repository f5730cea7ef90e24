import { readFileSync } from "node:fs";
import {
  type Diagnostic,
  decodeText,
  errorAt,
  MAX_FILE_BYTES,
  readSource,
  SourceFile,
  startOf,
} from "../../source/index.ts";
import { readError } from "../parse/read.ts";
import { type FormatResult, formatManifest } from "./print.ts";

export type Format = (source: SourceFile) => FormatResult;

export type FormattedFile =
  | { readonly ok: true; readonly changed: boolean; readonly bytes: Uint8Array }
  | { readonly ok: false; readonly diagnostic: Diagnostic };

/** What the file should hold. The file itself is left alone. */
export function formatFile(path: string, format: Format): FormattedFile {
  const read = readSource(path);
  if (read.ok) return formatBytes(readFileSync(path), path, format);
  const { help, ...diagnostic } = readError(path, read);
  // The advice is about manifests.
  return { ok: false, diagnostic: help && format === formatManifest ? { ...diagnostic, help } : diagnostic };
}

export async function formatStream(
  stream: AsyncIterable<Uint8Array>,
  name: string,
  format: Format,
): Promise<FormattedFile> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of stream) {
    chunks.push(chunk);
    size += chunk.length;
    if (size <= MAX_FILE_BYTES) continue;
    return { ok: false, diagnostic: errorAt(startOf(name), "limit", `${name} is over the file size limit of 8 MiB`) };
  }
  return formatBytes(Buffer.concat(chunks), name, format);
}

/** Latin-1 is only a guess, so those bytes go back as they came. Any form of Unicode becomes UTF-8. */
function formatBytes(given: Buffer, name: string, format: Format): FormattedFile {
  const { text, encoding } = decodeText(given);
  const source = new SourceFile(name, encoding === "latin-1" ? given.toString("latin1") : text);
  const result = format(source);
  if (!result.ok) return result;
  const bytes = Buffer.from(result.text, encoding === "latin-1" ? "latin1" : "utf8");
  return { ok: true, changed: result.text !== source.text, bytes };
}
