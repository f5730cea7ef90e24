import type { CompletionItem, DocumentSymbol, Hover, Location, Range, WorkspaceEdit } from "vscode-languageserver";
import type { SourceFile } from "../../source/index.ts";
import type { Marks } from "./marks.ts";
import type { OpenWorkspace } from "./open-workspace.ts";

/** A place in a file, as the editor has it now. */
export interface Cursor {
  readonly workspace: OpenWorkspace;
  readonly source: SourceFile;
  readonly offset: number;
}

/** What the server can do for one kind of file. */
export interface Language {
  /** Adds the diagnostics of an open file, and of the others that it affects. What it throws is shown too. */
  mark(path: string, workspace: OpenWorkspace, marks: Marks): void;
  complete?(cursor: Cursor): CompletionItem[] | undefined;
  definition?(cursor: Cursor): Location[] | undefined;
  references?(cursor: Cursor): Location[] | undefined;
  hover?(cursor: Cursor): Hover | undefined;
  outline?(cursor: Cursor): DocumentSymbol[];
  prepareRename?(cursor: Cursor): Range | undefined;
  /** Throws `ResponseError` to refuse. */
  rename?(cursor: Cursor, name: string): WorkspaceEdit | undefined;
  /** Undefined if the text does not parse. */
  format?(source: SourceFile): string | undefined;
}
