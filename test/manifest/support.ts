import { join, relative } from "node:path";
import { expect } from "vitest";
import { type LoaderOptions, ManifestLoader } from "../../runner/manifest/index.ts";
import { folderWith } from "../support/files.ts";

export type Files = Record<string, string | Uint8Array>;

/** Loads `main.cml`, with its folder as include path and root. A string is that file's text. */
export function load(files: string | Files, options: LoaderOptions = {}) {
  const folder = folderWith(typeof files === "string" ? { "main.cml": files } : files);
  const loader = new ManifestLoader({ includePaths: [folder], includeRoot: folder, ...options });
  const { decl, document, diagnostics, files: read } = loader.load(join(folder, "main.cml"));
  const errors = diagnostics.filter(({ severity }) => severity === "error");
  return {
    decl,
    document,
    diagnostics,
    errors,
    folder,
    read: read.map((file) => relative(folder, file)),
    codes: errors.map(({ code }) => code),
    places: diagnostics.map(({ file, line, column, code }) => `${relative(folder, file)}:${line}:${column} ${code}`),
  };
}

export function declOf(files: string | Files, options: LoaderOptions = {}) {
  const { decl, errors } = load(files, options);
  expect(errors).toEqual([]);
  return decl as NonNullable<typeof decl>;
}

/** A sentence, the sections of a manifest (or its files), the codes of its errors, and any options. */
export type Rule = [string, string | Files, string, LoaderOptions?];

export function expectRule([, written, codes, options]: Rule) {
  const { errors, decl } = load(typeof written === "string" ? `{ ${written} }` : written, options);
  expect(errors.map(({ code }) => code).join(" "), errors.map(({ message }) => message).join("\n")).toBe(codes);
  expect(decl !== undefined).toBe(codes === "");
}

export const CHILDREN = 'children: [{ name: "a", url: "#a.cm" }, { name: "b", url: "#b.cm" }]';
export const COLLECTION = 'collections: [{ name: "pool", durability: "transient" }]';
