import {
  type Diagnostic,
  decodeText,
  type Encoding,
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
  if (read.ok) return formatSource(read.source, read.encoding, format);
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
  const { text, encoding } = decodeText(Buffer.concat(chunks));
  return formatSource(new SourceFile(name, text), encoding, format);
}

function formatSource(source: SourceFile, encoding: Encoding, format: Format): FormattedFile {
  const result = format(source);
  if (!result.ok) return result;
  // Latin-1 is only a guess, so those bytes go back as they came. Any form of Unicode becomes the UTF-8 that Fuchsia's tools read.
  const bytes = Buffer.from(result.text, encoding === "latin-1" ? "latin1" : "utf8");
  return { ok: true, changed: result.text !== source.text, bytes };
}
