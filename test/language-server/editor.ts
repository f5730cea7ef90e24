import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, realpathSync } from "node:fs";
import { join, relative } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { expect, onTestFinished } from "vitest";
import { createProtocolConnection } from "vscode-languageserver/node";
import { TextDocument } from "vscode-languageserver-textdocument";
import { realmScript } from "../support/command.ts";
import { folderWith } from "../support/files.ts";

/** Starts the real command on a new folder, and drives it as an editor does. In a text, `|` marks the cursor. */
export async function editorOn(files: Record<string, string> | string) {
  const folder = typeof files === "string" ? files : realpathSync(folderWith(files));
  const child = spawn(process.execPath, [realmScript, "lsp", "--stdio"], { stdio: ["pipe", "pipe", "inherit"] });
  onTestFinished(() => void child.kill());
  const connection = createProtocolConnection(child.stdout, child.stdin);
  const documents = new Map<string, TextDocument>();
  const published = new Map();
  const logged: string[] = [];
  let onPublished = () => {};
  const uriOf = (name: string) => pathToFileURL(join(folder, name)).href;
  const nameOf = (uri: string) => relative(folder, fileURLToPath(uri));
  const documentOf = (name: string) =>
    documents.get(name) ?? TextDocument.create(uriOf(name), "", 0, readFileSync(join(folder, name), "utf8"));

  connection.onNotification("textDocument/publishDiagnostics", (params) => {
    published.set(nameOf(params.uri), params);
    onPublished();
  });
  connection.onNotification("window/logMessage", ({ message }) => void logged.push(message));
  connection.listen();
  await connection.sendRequest("initialize", { processId: null, rootUri: uriOf(""), capabilities: {} });

  async function checked(name: string) {
    while (published.get(name)?.version !== documents.get(name)?.version)
      await new Promise<void>((resolve) => {
        onPublished = resolve;
      });
    expect(logged).toEqual([]);
  }

  async function change(name: string, contentChanges) {
    const document = documentOf(name);
    const textDocument = { uri: document.uri, version: document.version + 1 };
    if (!documents.has(name))
      await connection.sendNotification("textDocument/didOpen", {
        textDocument: { ...textDocument, version: 0, languageId: "", text: document.getText() },
      });
    documents.set(name, TextDocument.update(document, contentChanges, textDocument.version));
    await connection.sendNotification("textDocument/didChange", { textDocument, contentChanges });
    await checked(name);
  }

  const editor = {
    folder,
    child,
    connection,
    uriOf,
    change,
    documentOf,
    open: (name: string) => change(name, [{ text: documentOf(name).getText() }]),
    type: (name: string, text: string) => change(name, [{ text }]),
    textOf: (name: string) => documentOf(name).getText(),
    async close(name: string) {
      documents.delete(name);
      await connection.sendNotification("textDocument/didClose", { textDocument: { uri: uriOf(name) } });
    },
    /** `name:line text`, for a place that the server gave. */
    show({ uri, range }) {
      const name = nameOf(uri);
      return `${name.replace(/^(\.\.\/)+.*\/(?=fidl\/|manifests\/)/, "")}:${range.start.line + 1} ${documentOf(name).getText(range)}`;
    },
    diagnostics: (name: string) => published.get(name)?.diagnostics ?? [],
    /** Every diagnostic, as `name:line text code`. */
    marks: () =>
      [...published]
        .flatMap(([name, { diagnostics }]) =>
          diagnostics.map(({ range, code }) => `${editor.show({ uri: uriOf(name), range })} ${code}`),
        )
        .sort(),
    /** `around` is some text of the file, with the cursor in it. */
    ask(method: string, name: string, around = "|", more = {}) {
      const document = documentOf(name);
      const at = document.getText().indexOf(around.replace("|", ""));
      if (at < 0) throw new Error(`${name} does not have ${around}`);
      const position = document.positionAt(at + around.indexOf("|"));
      const params = {
        textDocument: { uri: uriOf(name) },
        position,
        range: { start: position, end: position },
        ...more,
      };
      return connection.sendRequest(`textDocument/${method}`, params);
    },
    places: async (method: string, name: string, around: string) =>
      (await editor.ask(method, name, around))?.map(editor.show),
    async complete(name: string, text: string) {
      await editor.type(name, text.replace("|", ""));
      const items = await editor.ask("completion", name, text.slice(0, text.indexOf("|") + 1));
      return items.map(({ label }) => label);
    },
    async apply({ changes }) {
      for (const [uri, edits] of Object.entries(changes))
        await editor.type(nameOf(uri), TextDocument.applyEdits(documentOf(nameOf(uri)), edits));
    },
    async quit() {
      await connection.sendRequest("shutdown");
      await connection.sendNotification("exit");
      return (await once(child, "exit"))[0];
    },
  };
  return editor;
}
