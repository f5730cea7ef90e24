// Makes the audit's edits in a file's text. What an edit does not mention stays as it was written.
import { isDeepStrictEqual } from "node:util";
import {
  CAPABILITY_KINDS,
  Json5Editor,
  memberOf,
  type Part,
  parseJson5,
  partAt,
  pathOf,
  stringsOf,
} from "../manifest/index.ts";
import { SourceFile } from "../source/index.ts";
import type { Edit } from "./edit.ts";

type Entry = Record<string, unknown>;
type Path = ReturnType<typeof pathOf>;

/** `edits` are all for this file. Undefined if the text is not what they were made for. */
export function applyEdits(source: SourceFile, edits: readonly Edit[]): string | undefined {
  if (!parseJson5(source).ok) return undefined;
  const editor = new Json5Editor(source.text);
  if (editor.root.kind !== "object") return undefined;
  // From the end, so that each leaves the places of those before it as they were.
  const changes = edits
    .filter(({ action }) => action === "change")
    .map((edit) => ({ edit, offset: source.offsetOf({ line: edit.line ?? 1, column: edit.column ?? 1 }) ?? 0 }))
    .sort((a, b) => b.offset - a.offset);
  for (const { edit, offset } of changes) if (!change(editor, edit, offset)) return undefined;
  for (const { action, section, cml } of edits) if (action === "add") editor.add([section], entryOf(cml));
  return editor.text;
}

function change(editor: Json5Editor, { section, cml, was = "{}" }: Edit, offset: number): boolean {
  const { part: named } = partAt(editor.root, offset);
  let part: Part | undefined = named;
  while (part && part.kind !== "object") part = part.parent;
  const path = part && pathOf(part);
  if (!part || path?.[0] !== section) return false;
  const [before, after] = [entryOf(was), entryOf(cml)];
  const written = entryOf(editor.text.slice(part.start, part.end));
  const kind = CAPABILITY_KINDS.find((each) => each in written && each in before) ?? "";
  const [names, targets] = [stringsOf(memberOf(part, kind)), stringsOf(memberOf(part, "to"))];
  const keys = changedKeys(before, after);
  const indexOf = (among: Part[], text: unknown): number => among.findIndex((each) => each.text === text);

  if (names.length <= 1 && targets.length <= 1) changeInPlace(editor, path, written, before, after);
  else if (targets.length <= 1 && isDeepStrictEqual(keys, [kind]) && kind in after)
    editor.set([...path, kind, indexOf(names, before[kind])], after[kind]);
  else {
    // The entry declares other routes too, and they must stay as they are.
    const own = { ...written, [kind]: before[kind], ...(targets.length > 1 && { to: before.to }) };
    const changed = Object.entries({ ...own, ...Object.fromEntries(keys.map((key) => [key, after[key]])) });
    const [list, index] = [path.slice(0, -1), Number(path.at(-1))];
    editor.add(list, Object.fromEntries(changed.filter(([, value]) => value !== undefined)), index);
    if (names.length <= 1) editor.remove([...path, "to", indexOf(targets, before.to)]);
    else {
      const others = targets.map(({ text }) => text).filter((text) => text !== before.to);
      if (targets.length > 1) editor.add(list, { ...own, to: others.length > 1 ? others : others[0] }, index);
      editor.remove([...path, kind, indexOf(names, before[kind])]);
    }
  }
  return true;
}

function changeInPlace(editor: Json5Editor, path: Path, written: Entry, before: Entry, after: Entry): void {
  const keys = changedKeys(before, after).filter((key) => !isDeepStrictEqual(written[key], after[key]));
  for (const key of keys.filter((each) => each in after)) {
    const [old, value] = [written[key], after[key]];
    const former = keys.find((each) => !(each in after) && !(key in written) && before[each] === value);
    const kept = Array.isArray(old) && Array.isArray(value) ? (before[key] as unknown[] | undefined) : undefined;
    if (former !== undefined) editor.renameKey([...path, former], key);
    else if (kept && isDeepStrictEqual(kept, (value as unknown[]).slice(0, kept.length)))
      for (const item of (value as unknown[]).slice(kept.length)) editor.add([...path, key], item);
    else if (Array.isArray(old) && old.length === 1 && typeof value === "string") editor.set([...path, key, 0], value);
    else editor.set([...path, key], value);
  }
  for (const key of keys) if (!(key in after)) editor.remove([...path, key]);
}

function changedKeys(before: Entry, after: Entry): string[] {
  return Object.keys({ ...before, ...after }).filter((key) => !isDeepStrictEqual(before[key], after[key]));
}

function entryOf(cml: string): Entry {
  const json = parseJson5(new SourceFile("", cml));
  return json.ok ? (json.value as Entry) : {};
}
