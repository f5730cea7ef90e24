// Renames a child, a collection or an environment.
import { LSPErrorCodes, type Range, ResponseError, type WorkspaceEdit } from "vscode-languageserver";
import { childMoniker } from "../../../routing/index.ts";
import { displayPath, groupBy, type SourceFile, withUnsaved } from "../../../source/index.ts";
import { isEditable } from "../../../workspace/index.ts";
import type { Cursor } from "../language.ts";
import { declarationsOf, keysOf, mergedWith, nameAt, referencesOf } from "./declarations.ts";

/** Where the name itself is, without the quotes and whatever else its string holds. */
interface Occurrence {
  readonly source: SourceFile;
  readonly start: number;
  /** Set for a key that has no quotes, which the new name may need. */
  readonly isBare?: boolean;
}

export function prepareRename(cursor: Cursor): Range | undefined {
  const { part, name } = nameAt(cursor) ?? {};
  if (!part || name === undefined || occurrencesOf(cursor, name).length === 0) return undefined;
  const start = part.start + (part.text.startsWith("#") ? 2 : 1);
  return cursor.workspace.files.rangeOf(cursor.source, { start, end: start + name.length });
}

export function rename(cursor: Cursor, given: string): WorkspaceEdit | undefined {
  const { workspace, source } = cursor;
  const { name } = nameAt(cursor) ?? {};
  const occurrences = name === undefined ? [] : occurrencesOf(cursor, name);
  if (name === undefined || occurrences.length === 0) return undefined;
  const newName = given.replace(/^#/, "");
  const project = workspace.projectOf(source.path);
  const byFile = groupBy([...occurrences, ...monikersInConfig(cursor, name)], (each) => each.source);
  const fixed = [...byFile.keys()].find(({ path }) => !isEditable(path, project));
  if (fixed) refuse(`"${name}" is also in ${displayPath(fixed.path)}, which is not yours to change`);

  const textOf = ({ isBare }: Occurrence): string => (isBare ? JSON.stringify(newName) : newName);
  const texts = new Map(workspace.files.unsaved);
  for (const [{ path, text }, all] of byFile) {
    const replace = (sum: string, each: Occurrence): string =>
      sum.slice(0, each.start) + textOf(each) + sum.slice(each.start + name.length);
    texts.set(path, all.toSorted((a, b) => b.start - a.start).reduce(replace, text));
  }
  // The rules for names are the validator's, so a name is refused if it brings a new error.
  const errors = (): string[] =>
    workspace
      .manifestsWith(source.path)
      .flatMap((manifest) => project.check(manifest))
      .flatMap(({ severity, message }) => (severity === "error" ? message : []));
  const before = errors().map((message) => message.replaceAll(name, newName));
  const brought = withUnsaved(texts, errors).find((message) => !before.includes(message));
  if (brought !== undefined) refuse(`"${newName}" cannot be its name: ${brought}`);

  const changes = [...byFile].map(([file, all]) => [
    workspace.files.uriOf(file.path),
    all.map((each) => ({
      range: workspace.files.rangeOf(file, { ...each, end: each.start + name.length }),
      newText: textOf(each),
    })),
  ]);
  return { changes: Object.fromEntries(changes) };
}

function occurrencesOf(cursor: Cursor, name: string): Occurrence[] {
  const merged = mergedWith(cursor);
  const declared = declarationsOf(merged, name);
  // Storage is also named by its offers and uses, in other manifests.
  if (declared.length === 0 || declared.some(({ part }) => keysOf(part)[0] === "capabilities")) return [];
  return [
    ...declared.map(({ source, part }) => ({ source, start: part.start + 1 })),
    ...referencesOf(merged, name).map(({ source, part }) => ({ source, start: part.start + 2 })),
  ];
}

/** The keys of the config that are the child's moniker, or that of something below it. */
function monikersInConfig({ workspace, source }: Cursor, name: string): Occurrence[] {
  const { configFile } = workspace.projectOf(source.path);
  const config = configFile === undefined ? undefined : workspace.files.sourceOf(configFile);
  if (!config) return [];
  const monikers = workspace.instancesOf(source.path).map(({ moniker }) => childMoniker(moniker, name));
  const keys = (workspace.files.partsOf(config.path)?.parts ?? []).flatMap(({ key: section, parts }) =>
    parts.flatMap(({ key }) => (key ? { key, section: section?.text } : [])),
  );
  return keys.flatMap(({ key, section }) => {
    // Under these two, only a key that starts with "/" is a moniker.
    const slashes = section === "urls" || section === "programs" ? ["/"] : ["/", ""];
    const prefixes = monikers.flatMap((moniker) => slashes.map((slash) => slash + moniker));
    const prefix = prefixes.find((each) => key.text.startsWith(each) && /^$|^[/:]/.test(key.text.slice(each.length)));
    if (prefix === undefined) return [];
    const isBare = key.kind === "word";
    return { source: config, start: key.start + (isBare ? 0 : 1) + prefix.length - name.length, isBare };
  });
}

function refuse(message: string): never {
  throw new ResponseError(LSPErrorCodes.RequestFailed, message);
}
