// What a manifest and its shards declare, read from their texts, which need not be valid.
import { CAPABILITY_KINDS, memberOf, type Part, partAt, pathOf, stringsOf } from "../../../manifest/index.ts";
import type { Location, SourceFile } from "../../../source/index.ts";
import type { Cursor } from "../language.ts";

/** A part, and the file that it is in. */
export interface Written {
  readonly source: SourceFile;
  readonly part: Part;
}

/** The keys whose values can name a child, a collection, an environment or storage with `#`. */
const REFERRING_KEYS = ["from", "to", "scope", "environment"];
const NAMING_SECTIONS = ["children", "collections", "environments"];

/** The string value at the cursor, and the keys that lead to it. */
export function stringAt({ workspace, source, offset }: Cursor): { part: Part; keys: string[] } | undefined {
  const root = workspace.files.partsOf(source.path);
  const { part, isOnKey } = root ? partAt(root, offset) : {};
  return part?.kind === "string" && !isOnKey ? { part, keys: keysOf(part) } : undefined;
}

export function keysOf(part: Part): string[] {
  return pathOf(part).filter((step) => typeof step === "string");
}

/** The object that a value is in, directly or through a list. */
export function entryOf(part: Part): Part | undefined {
  return part.parent?.kind === "list" ? part.parent.parent : part.parent;
}

/** The cursor's file, the manifests that include it, and all their shards. */
export function mergedWith({ workspace, source }: Cursor): Written[] {
  const { files } = workspace;
  const { loader } = workspace.projectOf(source.path);
  const paths = new Set(workspace.manifestsWith(source.path));
  const merged: Written[] = [];
  for (const path of paths) {
    const [read, part] = [files.sourceOf(path), files.partsOf(path)];
    if (read && part) merged.push({ source: read, part });
    for (const { text } of stringsOf(memberOf(part, "include"))) paths.add(loader.findInclude(text, path) ?? path);
  }
  return merged;
}

/** The strings under one key of every entry of a section. */
export function stringsIn(merged: readonly Written[], section: string, key: string): Written[] {
  return merged.flatMap(({ source, part: root }) =>
    (memberOf(root, section)?.parts ?? []).flatMap((entry) =>
      stringsOf(memberOf(entry, key)).map((part) => ({ source, part })),
    ),
  );
}

/** The name after `#`, if this string is a reference. */
export function referredName(part: Part): string | undefined {
  const [section, ...keys] = keysOf(part);
  const isReference =
    !["program", "facets", "config"].includes(section ?? "") && REFERRING_KEYS.includes(keys.at(-1) ?? "");
  return isReference ? /^#([^/]+)/.exec(part.text)?.[1] : undefined;
}

/** The name that the string at the cursor declares, or refers to with `#`. */
export function nameAt(cursor: Cursor): { part: Part; name: string } | undefined {
  const { part, keys: [section = "", ...keys] = [] } = stringAt(cursor) ?? {};
  const name = part && (NAMING_SECTIONS.includes(section) && keys.join() === "name" ? part.text : referredName(part));
  return part && name !== undefined ? { part, name } : undefined;
}

export function declarationsOf(merged: readonly Written[], name: string): Written[] {
  const names = NAMING_SECTIONS.flatMap((section) => stringsIn(merged, section, "name"));
  return [...names, ...stringsIn(merged, "capabilities", "storage")].filter(({ part }) => part.text === name);
}

export function referencesOf(merged: readonly Written[], name: string): Written[] {
  return merged.flatMap(({ source, part: root }) => {
    const parts = [root];
    for (const part of parts) for (const inner of part.parts) parts.push(inner);
    const named = parts.filter((part) => part.kind === "string" && part.text.startsWith(`#${name}`));
    return named.filter((part) => referredName(part) === name).map((part) => ({ source, part }));
  });
}

export function kindOf(key: string | undefined): (typeof CAPABILITY_KINDS)[number] | undefined {
  return CAPABILITY_KINDS.find((kind) => kind === key);
}

export function locationOf({ source, part }: Written): Location {
  return source.locate(part.start, part.end - part.start);
}
