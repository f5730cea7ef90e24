// Connects each request of the Language Server Protocol to the language of its file.
import { basename } from "node:path";
import {
  CodeActionKind,
  createConnection,
  DidChangeWatchedFilesNotification,
  type Position,
  type ServerCapabilities,
  TextDocumentSyncKind,
  TextDocuments,
} from "vscode-languageserver/node";
import { TextDocument } from "vscode-languageserver-textdocument";
import { UserError, withUnsaved } from "../../source/index.ts";
import { CONFIG_FILE_NAME } from "../../workspace/index.ts";
import { configLanguage } from "./config.ts";
import { fidlLanguage } from "./fidl/index.ts";
import { FolderWatcher } from "./folder-watcher.ts";
import type { Cursor, Language } from "./language.ts";
import { manifestLanguage } from "./manifest/index.ts";
import { Marks } from "./marks.ts";
import { OpenWorkspace } from "./open-workspace.ts";

const CAPABILITIES: ServerCapabilities = {
  textDocumentSync: TextDocumentSyncKind.Incremental,
  codeActionProvider: { codeActionKinds: [CodeActionKind.QuickFix] },
  completionProvider: { triggerCharacters: ['"', "'", "#", "/"] },
  definitionProvider: true,
  documentFormattingProvider: true,
  documentSymbolProvider: true,
  hoverProvider: true,
  referencesProvider: true,
  renameProvider: { prepareProvider: true },
};

/** Keystrokes that have arrived together are checked once. A save is several events on disk. */
const [AFTER_TYPING_MS, AFTER_DISK_MS] = [1, 30];

interface Request {
  readonly textDocument: { readonly uri: string };
  readonly position?: Position;
}

function languageOf(path: string): Language | undefined {
  if (basename(path) === CONFIG_FILE_NAME) return configLanguage;
  return path.endsWith(".cml") ? manifestLanguage : path.endsWith(".fidl") ? fidlLanguage : undefined;
}

/** Serves one editor, and ends the process when that says to or goes away. */
export function serveLanguage(input: NodeJS.ReadableStream, output: NodeJS.WritableStream, version: string): void {
  const connection = createConnection(input, output);
  const documents = new TextDocuments(TextDocument);
  const workspace = new OpenWorkspace();
  const { files } = workspace;
  const marks = new Marks(files);
  const watcher = new FolderWatcher((path) => workspace.noteOnDisk(path) && checkAfter(AFTER_DISK_MS));
  let checking: NodeJS.Timeout | undefined;

  function checkAfter(milliseconds: number): void {
    clearTimeout(checking);
    checking = setTimeout(() => withUnsaved(files.unsaved, check), milliseconds);
  }

  function check(): void {
    clearTimeout(checking);
    checking = undefined;
    marks.clear();
    for (const path of files.unsaved.keys()) {
      try {
        languageOf(path)?.mark(path, workspace, marks);
      } catch (error) {
        if (!(error instanceof UserError)) connection.console.error(String((error as Error).stack ?? error));
        marks.addFailure(path, error);
      }
    }
    for (const { uri, diagnostics } of marks.takeChanges())
      void connection.sendDiagnostics({ uri, diagnostics, version: documents.get(uri)?.version });
    watcher.watch(workspace.folders());
  }

  /** There is no answer for a file that cannot be read, or is of no language of ours. */
  function answer<Params extends Request, Result>(
    ask: (language: Language, cursor: Cursor, params: Params) => Result | undefined,
  ): (params: Params) => Result | null {
    return (params) =>
      withUnsaved(files.unsaved, () => {
        const path = files.pathOf(params.textDocument.uri);
        const [language, source] = path === undefined ? [] : [languageOf(path), files.sourceOf(path)];
        if (!language || !source) return null;
        try {
          return ask(language, { workspace, source, offset: files.offsetOf(source, params.position) }, params) ?? null;
        } catch (error) {
          if (error instanceof UserError) return null;
          throw error;
        }
      });
  }

  connection.onInitialize(({ workspaceFolders, rootUri, capabilities }) => {
    workspace.open(workspaceFolders?.map(({ uri }) => uri) ?? (rootUri ? [rootUri] : []));
    // The editor also sees new folders, and file systems that Node cannot watch.
    if (capabilities.workspace?.didChangeWatchedFiles?.dynamicRegistration) {
      const watchers = ["**/*.{cml,fidl,json5,gn,gni,bazel}", "**/BUILD"].map((globPattern) => ({ globPattern }));
      connection.onInitialized(
        () => void connection.client.register(DidChangeWatchedFilesNotification.type, { watchers }).catch(() => {}),
      );
    }
    return { capabilities: CAPABILITIES, serverInfo: { name: "realm-runner", version } };
  });
  connection.onDidChangeWatchedFiles(({ changes }) => {
    for (const path of changes.flatMap(({ uri }) => files.pathOf(uri) ?? [])) workspace.noteOnDisk(path);
    checkAfter(AFTER_DISK_MS);
  });
  documents.onDidChangeContent(({ document }) => {
    const path = files.pathOf(document.uri);
    if (path === undefined || !languageOf(path)) return;
    workspace.setUnsaved(path, document.uri, document.getText());
    marks.sendAgain(path);
    checkAfter(AFTER_TYPING_MS);
  });
  documents.onDidClose(({ document }) => {
    const path = files.pathOf(document.uri);
    if (path !== undefined) workspace.dropUnsaved(path);
    checkAfter(AFTER_TYPING_MS);
  });

  connection.onCodeAction(
    answer((_, { source }, { range }) => {
      // The editor may ask before the last keystroke has been checked, and an edit must fit the text as it is.
      if (checking) check();
      return marks.actionsAt(source.path, range);
    }),
  );
  connection.onCompletion(answer((language, cursor) => language.complete?.(cursor)));
  connection.onDefinition(answer((language, cursor) => language.definition?.(cursor)));
  connection.onReferences(answer((language, cursor) => language.references?.(cursor)));
  connection.onHover(answer((language, cursor) => language.hover?.(cursor)));
  connection.onDocumentSymbol(answer((language, cursor) => language.outline?.(cursor)));
  connection.onPrepareRename(answer((language, cursor) => language.prepareRename?.(cursor)));
  connection.onRenameRequest(answer((language, cursor, { newName }) => language.rename?.(cursor, newName)));
  connection.onDocumentFormatting(
    answer((language, { source }) => {
      const text = language.format?.(source);
      return text === undefined ? undefined : files.editsTo(source, text);
    }),
  );

  documents.listen(connection);
  connection.listen();
}
