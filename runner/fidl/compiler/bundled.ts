// How the libraries that ship in this package stand to Fuchsia's.

/** These have all that Fuchsia's have at `API_LEVEL`. The others have only what this package needs. */
const WHOLE: ReadonlySet<string> = new Set([
  "fuchsia.component",
  "fuchsia.component.decl",
  "fuchsia.component.runtime",
  "fuchsia.component.sandbox",
  "fuchsia.data",
  "fuchsia.inspect",
  "fuchsia.io",
  "fuchsia.logger",
  "fuchsia.mem",
  "fuchsia.net",
  "fuchsia.test",
  "fuchsia.unknown",
  "fuchsia.url",
  "zx",
]);

const API_LEVEL = "HEAD, after level 32";

/**
 * Released names that Fuchsia's libraries do not have, each with the declaration that it stands for. They cannot be
 * declared in the .fidl files: some are the names of inline layouts, and the rest would clash in snake_case.
 */
export const FORMER_NAMES: ReadonlyMap<string, string> = new Map([
  ["fuchsia.component.decl/ChildName", "fuchsia.component.decl/child_name"],
  ["fuchsia.component.decl/DictionaryPath", "fuchsia.component.decl/dictionary_path"],
  ["fuchsia.component.decl/Name", "fuchsia.component.decl/name"],
  ["fuchsia.io/DirectoryOpenRequest", "fuchsia.io/OpenableOpenRequest"],
  ["fuchsia.io/FileLinkIntoRequest", "fuchsia.io/LinkableLinkIntoRequest"],
  ["fuchsia.io/FileReadRequest", "fuchsia.io/ReadableReadRequest"],
  ["fuchsia.io/FileWriteRequest", "fuchsia.io/WritableWriteRequest"],
  ["fuchsia.io/File_LinkInto_Response", "fuchsia.io/Linkable_LinkInto_Response"],
  ["fuchsia.io/File_LinkInto_Result", "fuchsia.io/Linkable_LinkInto_Result"],
  ["fuchsia.io/File_Read_Response", "fuchsia.io/Readable_Read_Response"],
  ["fuchsia.io/File_Read_Result", "fuchsia.io/Readable_Read_Result"],
  ["fuchsia.io/File_Write_Response", "fuchsia.io/Writable_Write_Response"],
  ["fuchsia.io/File_Write_Result", "fuchsia.io/Writable_Write_Result"],
  ["fuchsia.io/NodeCloneRequest", "fuchsia.unknown/CloneableCloneRequest"],
  ["fuchsia.io/NodeQueryResponse", "fuchsia.unknown/QueryableQueryResponse"],
  ["fuchsia.io/Node_Close_Response", "fuchsia.unknown/Closeable_Close_Response"],
  ["fuchsia.io/Node_Close_Result", "fuchsia.unknown/Closeable_Close_Result"],
]);

/** The declaration of a bundled library that `name` stands for. */
export function currentName(library: string, name: string): string {
  const current = FORMER_NAMES.get(`${library}/${name}`);
  return current?.startsWith(`${library}/`) ? current.slice(library.length + 1) : name;
}

/** Advice for a name that a bundled library lacks. `similar` suggests one that it has. */
export function gapIn(library: string, similar: string | undefined): string {
  const remedy = "give its files, or their parent folder with --fidl-path";
  if (!WHOLE.has(library)) return `the bundled ${library} is a subset of Fuchsia's; to use the real one, ${remedy}`;
  return similar ?? `the bundled ${library} is Fuchsia's at ${API_LEVEL}; to use another level's, ${remedy}`;
}
