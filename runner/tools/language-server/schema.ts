// Completion and hover for a JSON5 file, from the schema that validates it.
import { readFileSync } from "node:fs";
import { type CompletionItem, CompletionItemKind, type Hover } from "vscode-languageserver";
import { type Part, partAt, partsOf, pathOf } from "../../manifest/index.ts";
import { packagePath } from "../../source/index.ts";
import type { Cursor } from "./language.ts";

interface SchemaNode {
  readonly $ref?: string;
  readonly description?: string;
  readonly type?: string | readonly string[];
  readonly properties?: Readonly<Record<string, SchemaNode | false>>;
  readonly additionalProperties?: SchemaNode | boolean;
  readonly items?: SchemaNode;
  readonly enum?: readonly unknown[];
  readonly examples?: readonly unknown[];
  readonly then?: SchemaNode;
  readonly else?: SchemaNode;
  readonly anyOf?: readonly SchemaNode[];
  readonly allOf?: readonly SchemaNode[];
  readonly definitions?: Readonly<Record<string, SchemaNode>>;
}

/** A string that could be written at the cursor. */
export interface Candidate {
  readonly text: string;
  readonly detail?: string | undefined;
}

/** The value being written. `part` is its list, if nothing of it has been typed. */
export interface Slot {
  readonly part: Part;
  /** Without the indexes of lists: `["offer", "from"]`. */
  readonly keys: readonly string[];
}

export class Schema {
  readonly #file: string;
  #root: SchemaNode | undefined;

  constructor(file: string) {
    this.#file = file;
  }

  hover({ workspace: { files }, source, offset }: Cursor): Hover | undefined {
    const { part, isOnKey } = partAt(files.partsOf(source.path) ?? partsOf(""), offset);
    const value = isOnKey ? meaningOf(this.#at(pathOf(part))) : undefined;
    return value && part.key
      ? { contents: { kind: "plaintext", value }, range: files.rangeOf(source, part.key) }
      : undefined;
  }

  /** `more` gives the strings that only the realm knows. */
  complete(cursor: Cursor, more: (slot: Slot) => readonly Candidate[] = () => []): CompletionItem[] {
    const { workspace, source, offset } = cursor;
    const { part, isOnKey } = partAt(workspace.files.partsOf(source.path) ?? partsOf(""), offset);
    const typed = isOnKey ? part.key : part.kind === "string" || part.kind === "word" ? part : undefined;
    if (isInComment(source.text, offset, typed)) return [];
    // Of a string that is not closed, what follows the cursor is the rest of the line.
    const isQuoted = typed?.kind === "string" && offset > typed.start;
    const span = !typed
      ? { start: offset, end: offset }
      : isQuoted
        ? { start: typed.start + 1, end: typed.isClosed ? typed.end - 1 : offset }
        : { start: typed.start, end: typed.isClosed ? typed.end : offset };
    const range = workspace.files.rangeOf(source, span);
    const item = (label: string, newText: string, kind: CompletionItemKind, detail?: string): CompletionItem => ({
      label,
      kind,
      detail,
      filterText: label,
      textEdit: { range, newText },
    });

    const object = isOnKey ? part.parent : part.kind === "object" ? part : undefined;
    if (object) {
      const nodes = this.#at(pathOf(object));
      const taken = new Set(object.parts.map(({ key }) => (key === typed ? undefined : key?.text)));
      const keys = new Set(nodes.flatMap(({ properties = {} }) => Object.keys(properties)));
      const colon = isQuoted || (isOnKey && part.start > (part.key?.end ?? 0)) ? "" : ": ";
      return [...keys]
        .filter((key) => !taken.has(key))
        .map((key) =>
          item(key, key + colon, CompletionItemKind.Property, meaningOf(this.#at([...pathOf(object), key]))),
        );
    }

    const path = part.kind === "list" ? [...pathOf(part), 0] : pathOf(part);
    const listed = this.#at(path).flatMap((node) => [...(node.enum ?? []), ...(node.examples ?? [])]);
    const keys = path.filter((step) => typeof step === "string");
    const strings = listed.flatMap((text) => (typeof text === "string" ? { text } : []));
    const list = part.kind === "list" ? part : part.parent?.kind === "list" ? part.parent : undefined;
    const seen = new Set(list?.parts.map((each) => (each === part ? undefined : each.text)));
    const values = [...more({ part, keys }), ...strings]
      .filter(({ text }) => !seen.has(text) && seen.add(text))
      .map(({ text, detail }: Candidate) =>
        item(text, isQuoted ? text : JSON.stringify(text), CompletionItemKind.Value, detail),
      );
    const flags = !isQuoted && this.#at(path).some(({ type }) => type?.includes("boolean")) ? ["true", "false"] : [];
    return [...values, ...flags.map((flag) => item(flag, flag, CompletionItemKind.Keyword))];
  }

  /** Every node that may apply to the value at a path, the most particular first. */
  #at(path: readonly (string | number)[]): SchemaNode[] {
    this.#root ??= JSON.parse(readFileSync(packagePath("schema", this.#file), "utf8")) as SchemaNode;
    const { definitions } = this.#root;
    const expand = (node: SchemaNode | boolean | undefined): SchemaNode[] => {
      if (typeof node !== "object") return [];
      const referred = definitions?.[node.$ref?.split("/").at(-1) ?? ""];
      return [node, ...[referred, node.then, node.else, ...(node.anyOf ?? []), ...(node.allOf ?? [])].flatMap(expand)];
    };
    const below = (node: SchemaNode, step: string | number): SchemaNode | boolean | undefined => {
      if (typeof step === "number") return node.items;
      return node.properties && Object.hasOwn(node.properties, step)
        ? node.properties[step]
        : node.additionalProperties;
    };
    return path.reduce((nodes, step) => nodes.flatMap((node) => expand(below(node, step))), expand(this.#root));
  }
}

function meaningOf(nodes: readonly SchemaNode[]): string | undefined {
  return nodes.find(({ description }) => description)?.description;
}

function isInComment(text: string, offset: number, typed: Part | undefined): boolean {
  const line = text.slice(text.lastIndexOf("\n", offset - 1) + 1, offset);
  return !typed && line.replace(/"[^"]*"|'[^']*'/g, "").includes("//");
}
