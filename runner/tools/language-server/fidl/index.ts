// FIDL files.
import { type DocumentSymbol, SymbolKind } from "vscode-languageserver";
import { type Analysis, type FidlSymbol, formatFidl, symbolsOf } from "../../../fidl/compiler/index.ts";
import type { Cursor, Language } from "../language.ts";

const KINDS: Readonly<Record<string, SymbolKind>> = {
  library: SymbolKind.Namespace,
  const: SymbolKind.Constant,
  alias: SymbolKind.TypeParameter,
  enum: SymbolKind.Enum,
  bits: SymbolKind.Enum,
  "enum member": SymbolKind.EnumMember,
  "bits member": SymbolKind.EnumMember,
  protocol: SymbolKind.Interface,
  compose: SymbolKind.Interface,
  service: SymbolKind.Class,
  method: SymbolKind.Method,
  struct: SymbolKind.Struct,
  table: SymbolKind.Struct,
  union: SymbolKind.Struct,
  resource: SymbolKind.Struct,
};

export const fidlLanguage: Language = {
  mark(path, workspace, marks) {
    for (const diagnostic of workspace.fidl.analysisOf(path, workspace.projectOf(path)).diagnostics)
      marks.add(diagnostic);
  },

  definition(cursor) {
    const symbol = symbolAt(cursor);
    return symbol && [cursor.workspace.files.locationOf(symbol.location)];
  },

  hover(cursor) {
    const symbol = symbolAt(cursor);
    if (!symbol) return undefined;
    const { kind, name, facts, doc } = symbol;
    const value = [`\`\`\`fidl\n${kind} ${name}\n\`\`\``, facts, doc].filter(Boolean).join("\n\n");
    return { contents: { kind: "markdown", value } };
  },

  outline({ workspace: { files }, source }) {
    const shown = ({ name, kind, location, members }: FidlSymbol): DocumentSymbol => {
      const selectionRange = files.locationOf(location).range;
      const children = members.map(shown);
      const range = { start: selectionRange.start, end: children.at(-1)?.range.end ?? selectionRange.end };
      return { name, detail: kind, kind: KINDS[kind] ?? SymbolKind.Field, range, selectionRange, children };
    };
    return symbolsOf(source).map(shown);
  },

  format(source) {
    const result = formatFidl(source);
    return result.ok ? result.text : undefined;
  },
};

function symbolAt({ workspace, source, offset }: Cursor): ReturnType<Analysis["symbolAt"]> {
  return workspace.fidl.analysisOf(source.path, workspace.projectOf(source.path)).symbolAt(source.locate(offset));
}
