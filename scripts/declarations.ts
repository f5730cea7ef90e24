// Reads the declaration files that `tsc` writes, and follows names through their imports and exports.
import { readFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { parse } from "@babel/parser";

type Statement = ReturnType<typeof parse>["program"]["body"][number];

export interface Declaration {
  readonly name: string;
  readonly file: string;
  /** With its doc comment. Overloads, and a value and a type that share a name, are one declaration. */
  text: string;
  isClass: boolean;
  /** The names that its types mention, as they are spelt in `file`. */
  readonly mentions: Set<string>;
}

interface Reference {
  readonly file: string;
  readonly name: string;
}

interface Module {
  readonly declared: Map<string, Declaration>;
  readonly imported: Map<string, Reference>;
  /** From an exported name to its local name, or to another module's export. */
  readonly exported: Map<string, string | Reference>;
  readonly exportsAllOf: string[];
}

const modules = new Map<string, Module>();

/** What a file exports, by exported name. Names that come from other packages are left out. */
export function exportsOf(file: string): Map<string, Declaration> {
  const { exported, exportsAllOf } = moduleAt(file);
  const found = new Map(exportsAllOf.flatMap((other) => [...exportsOf(other)]));
  for (const name of exported.keys()) {
    const declaration = findExport({ file, name });
    if (declaration) found.set(name, declaration);
  }
  return found;
}

/** The declaration that a name means in a file, if it is one of this package's. */
export function lookUp(file: string, name: string): Declaration | undefined {
  const { declared, imported } = moduleAt(file);
  const reference = imported.get(name);
  return reference ? findExport(reference) : declared.get(name);
}

/** What a file adds to other packages' types, which no export leads to. */
export function augmentationsOf(file: string): Declaration[] {
  return [...moduleAt(file).declared.values()].filter(({ name }) => name.startsWith("module "));
}

function findExport({ file, name }: Reference): Declaration | undefined {
  const { exported, exportsAllOf } = moduleAt(file);
  const target = exported.get(name);
  if (target === undefined) return exportsAllOf.map((other) => findExport({ file: other, name })).find(Boolean);
  return typeof target === "string" ? lookUp(file, target) : findExport(target);
}

function moduleAt(file: string): Module {
  const module = modules.get(file) ?? readModule(file);
  modules.set(file, module);
  return module;
}

function readModule(file: string): Module {
  const module: Module = { declared: new Map(), imported: new Map(), exported: new Map(), exportsAllOf: [] };
  const source = readFileSync(file, "utf8");
  const { program } = parse(source, { sourceType: "module", plugins: [["typescript", { dts: true }]] });
  for (const statement of program.body) {
    const path = "source" in statement ? statement.source?.value : undefined;
    if (path !== undefined && !path.startsWith(".")) continue;
    const from = path === undefined ? undefined : resolve(dirname(file), path.replace(/\.[jt]s$/, ".d.ts"));
    if (statement.type === "ExportAllDeclaration" && from) module.exportsAllOf.push(from);
    for (const specifier of "specifiers" in statement ? (statement.specifiers ?? []) : []) {
      if (specifier.type === "ImportSpecifier" && from)
        module.imported.set(specifier.local.name, { file: from, name: nameOf(specifier.imported) });
      if (specifier.type === "ExportSpecifier") {
        const { name } = specifier.local;
        module.exported.set(nameOf(specifier.exported), from ? { file: from, name } : name);
      }
    }
    declare(module, file, source, statement);
  }
  return module;
}

function declare({ declared, exported }: Module, file: string, source: string, statement: Statement): void {
  const node = "declaration" in statement ? statement.declaration : statement;
  const id = node?.type === "VariableDeclaration" ? node.declarations[0]?.id : node && "id" in node && node.id;
  if (!node || !id || (id.type !== "Identifier" && id.type !== "StringLiteral")) return;
  const name = id.type === "Identifier" ? id.name : `module "${id.value}"`;
  if (node !== statement) exported.set(statement.type === "ExportDefaultDeclaration" ? "default" : name, name);

  const comment = statement.leadingComments?.findLast(({ type }) => type === "CommentBlock");
  const code = source.slice(node.start ?? 0, node.end ?? 0).replace(/^ *#private;\n/m, "");
  const declaration = declared.get(name) ?? { name, file, text: "", isClass: false, mentions: new Set() };
  declaration.text += `${comment ? `/*${comment.value}*/\n` : ""}${code}\n`;
  declaration.isClass ||= node.type === "ClassDeclaration";
  collectMentions(node, declaration.mentions);
  declared.set(name, declaration);
}

function collectMentions(node: object, mentions: Set<string>): void {
  for (const [key, child] of Object.entries(node)) {
    if (typeof child !== "object" || child === null) continue;
    if (child.type === "Identifier" && ["typeName", "exprName", "expression", "superClass"].includes(key))
      mentions.add(child.name);
    collectMentions(child, mentions);
  }
}

function nameOf(node: { name: string } | { value: string }): string {
  return "name" in node ? node.name : node.value;
}
