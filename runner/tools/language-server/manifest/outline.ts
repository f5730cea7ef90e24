import { type DocumentSymbol, SymbolKind } from "vscode-languageserver";
import { memberOf, type Part, stringsOf } from "../../../manifest/index.ts";
import type { Cursor } from "../language.ts";
import { kindOf } from "./declarations.ts";

/** Each section, and in it each name that is declared or routed. */
export function outlineOf({ workspace: { files }, source }: Cursor): DocumentSymbol[] {
  const symbol = (name: Part, whole: Part, kind: SymbolKind, more: Partial<DocumentSymbol>): DocumentSymbol[] => {
    const range = files.rangeOf(source, { start: (whole.key ?? whole).start, end: Math.max(whole.end, name.end) });
    // An editor refuses a symbol with no name.
    return name.text.trim()
      ? [{ name: name.text, kind, range, selectionRange: files.rangeOf(source, name), ...more }]
      : [];
  };
  const entry = (part: Part): DocumentSymbol[] => {
    if (part.key) return symbol(part.key, part, SymbolKind.Property, { detail: part.text });
    if (part.kind === "string") return symbol(part, part, SymbolKind.File, {});
    const texts = (key: string): string =>
      stringsOf(memberOf(part, key))
        .map(({ text }) => text)
        .join(", ");
    const names = part.parts.find(({ key }) => kindOf(key?.text));
    if (!names)
      return stringsOf(memberOf(part, "name")).flatMap((name) =>
        symbol(name, part, SymbolKind.Module, { detail: texts("url") }),
      );
    const detail = [names.key?.text, ...["from", "to"].map((key) => texts(key) && `${key} ${texts(key)}`)]
      .filter(Boolean)
      .join(" ");
    return stringsOf(names).flatMap((name) => symbol(name, part, SymbolKind.Interface, { detail }));
  };
  const sections = files.partsOf(source.path)?.parts ?? [];
  return sections.flatMap((section) =>
    section.key ? symbol(section.key, section, SymbolKind.Namespace, { children: section.parts.flatMap(entry) }) : [],
  );
}
