// Node evaluates a module once and never frees it. As a function, a file can be evaluated afresh at each start.
import {
  type AnyNode,
  type AssignmentProperty,
  type ExportAllDeclaration,
  type ExportDefaultDeclaration,
  type ExportNamedDeclaration,
  type Identifier,
  type ImportDeclaration,
  type Literal,
  type Node,
  type Program,
  type Property,
  parse,
} from "acorn";
import { fullAncestor } from "acorn-walk";
import { analyze, type Scope } from "eslint-scope";
import MagicString from "magic-string";
import { type Binding, IMPORTS, LOADER, type ModuleRecord, type Position, type Request } from "./types.ts";

interface Settings {
  readonly isCommonJs: boolean;
  readonly isTypeScript: boolean;
  /** Where a place in the JavaScript is in the user's file. */
  positionOf(generated: { line: number; column: number }): Position;
}

interface FunctionForm {
  readonly code: string;
  /** The source map from `code` to the JavaScript. */
  readonly edits: string;
  readonly record: ModuleRecord;
  /** The names that the top level declares. */
  readonly declared: ReadonlyMap<string, unknown>;
}

/** A node as eslint-scope types it. */
type Ranged = Pick<Node, "range">;

type ParseError = SyntaxError & { readonly loc: { line: number; column: number } };

const DEFAULT_EXPORT = "__default";
/** What esbuild's `keepNames` calls. */
const NAMING_HELPER = /^__name\d*$/;

/** CommonJS is tried as a script first, since it need not be strict and may `return`. */
export function parseJavaScript(code: string, isCommonJs: boolean): Program | ParseError {
  try {
    const sourceType = isCommonJs ? "script" : "module";
    return parse(code, {
      ecmaVersion: "latest",
      sourceType,
      allowReturnOutsideFunction: true,
      locations: true,
      ranges: true,
    });
  } catch (error) {
    return isCommonJs ? parseJavaScript(code, false) : (error as ParseError);
  }
}

/** Each use of an import becomes a property read, so that it sees the exporter's present value. */
export function toFunction(code: string, tree: Program, settings: Settings): FunctionForm {
  return new Rewriter(code, tree, settings).rewrite();
}

class Rewriter {
  readonly #text: MagicString;
  readonly #tree: Program;
  readonly #settings: Settings;
  readonly #scope: Scope;
  readonly #globals: ReadonlySet<string>;
  readonly #requests: Request[] = [];
  readonly #imports = new Map<string, Binding>();
  readonly #reexports: (Binding & { exported: string })[] = [];
  readonly #starExports: string[] = [];
  /** The variable behind each of the file's own exports. */
  readonly #exports = new Map<string, string>();
  /** Each identifier that stands for an import. */
  readonly #uses = new Set<unknown>();
  #hasTopLevelAwait = false;

  constructor(code: string, tree: Program, settings: Settings) {
    this.#text = new MagicString(code);
    this.#tree = tree;
    this.#settings = settings;
    const options = { ecmaVersion: 2022, sourceType: "module", ignoreEval: true } as const;
    this.#scope = analyze(tree as never, options).acquire(tree as never, true) as Scope;
    this.#globals = new Set(this.#scope.through.map(({ identifier }) => identifier.name));
  }

  rewrite(): FunctionForm {
    const { body } = this.#tree;
    for (const node of body) {
      if (node.type === "ImportDeclaration") this.#import(node);
      else if (node.type === "ExportAllDeclaration") this.#exportAll(node);
      else if (node.type === "ExportNamedDeclaration") this.#exportNamed(node);
      else if (node.type === "ExportDefaultDeclaration") this.#exportDefault(node);
    }
    fullAncestor(this.#tree, (node, _, ancestors) => this.#visit(node, ancestors as AnyNode[]));
    for (const [exported, local] of this.#exports) {
      const binding = this.#imports.get(local);
      if (!binding) continue;
      this.#exports.delete(exported);
      this.#reexports.push({ ...binding, exported });
    }

    const format = this.#format();
    const isStrict =
      !this.#settings.isCommonJs ||
      this.#tree.sourceType === "module" ||
      body.some((node) => node.type === "ExpressionStatement" && node.directive === "use strict");
    const getters = [...this.#exports].map(([name, local]) => `[${JSON.stringify(name)}, () => ${local}]`);
    const header = [
      this.#hasTopLevelAwait ? "async function* () {" : "function* () {",
      isStrict ? '"use strict";' : "",
      `${LOADER}.export([${getters.join(", ")}]); yield;\n`,
    ];
    this.#text.replace(/^#!.*/, "").prepend(header.join(" ")).append("\n}");
    return {
      code: this.#text.toString(),
      edits: this.#text.generateMap({ hires: "boundary" }).toString(),
      declared: this.#scope.set,
      record: {
        requests: this.#requests,
        imports: [...this.#imports].map(([local, binding]) => ({ ...binding, local })),
        reexports: this.#reexports,
        starExports: this.#starExports,
        format,
        hasTopLevelAwait: this.#hasTopLevelAwait,
        callsEval: this.#globals.has("eval"),
      },
    };
  }

  #format(): ModuleRecord["format"] {
    const hasExports = this.#exports.size + this.#reexports.length + this.#starExports.length > 0;
    if (hasExports || !this.#settings.isCommonJs) return "module";
    const isScript = this.#tree.sourceType === "script";
    return isScript || this.#globals.has("module") || this.#globals.has("exports") ? "commonjs" : "module";
  }

  #import(node: ImportDeclaration): void {
    const specifier = this.#request(node.source, "import");
    for (const each of node.specifiers) {
      const { references = [] } = this.#scope.set.get(each.local.name) ?? {};
      for (const { identifier } of references) this.#uses.add(identifier);
      const mayBeType = references.every(({ identifier }) => this.#isInExportList(identifier));
      const name =
        each.type === "ImportSpecifier"
          ? nameOf(each.imported)
          : each.type === "ImportDefaultSpecifier"
            ? "default"
            : "*";
      this.#imports.set(each.local.name, this.#binding(each, specifier, name, mayBeType));
    }
    this.#text.remove(node.start, node.end);
  }

  #exportAll(node: ExportAllDeclaration): void {
    const specifier = this.#request(node.source, "import");
    if (!node.exported) this.#starExports.push(specifier);
    else this.#reexports.push({ ...this.#binding(node, specifier, "*", false), exported: nameOf(node.exported) });
    this.#text.remove(node.start, node.end);
  }

  #exportNamed(node: ExportNamedDeclaration): void {
    const { declaration, source } = node;
    const specifier = source ? this.#request(source, "import") : undefined;
    for (const each of node.specifiers) {
      const [local, exported] = [nameOf(each.local), nameOf(each.exported)];
      if (specifier === undefined) this.#exports.set(exported, local);
      else this.#reexports.push({ ...this.#binding(each, specifier, local, true), exported });
    }
    for (const { name, identifiers } of declaration ? this.#scope.variables : []) {
      if (identifiers.some((each) => contains(node, each))) this.#exports.set(name, name);
    }
    this.#text.remove(node.start, declaration?.start ?? node.end);
  }

  #exportDefault({ start, declaration }: ExportDefaultDeclaration): void {
    const isDeclaration = declaration.type === "FunctionDeclaration" || declaration.type === "ClassDeclaration";
    const name = isDeclaration ? declaration.id?.name : undefined;
    this.#exports.set("default", name ?? DEFAULT_EXPORT);
    // Not up to the expression, which may begin with a parenthesis that is no part of its node.
    this.#text.update(start, start + "export default".length, name ? "" : `const ${DEFAULT_EXPORT} =`);
    if (isDeclaration && !name) this.#text.appendLeft(declaration.end, ";");
  }

  #visit(node: AnyNode, ancestors: readonly AnyNode[]): void {
    const parent = ancestors.at(-2);
    if (node.type === "Identifier" && this.#uses.has(node)) this.#useImport(node, ancestors);
    else if (node.type === "MetaProperty" && node.meta.name === "import") {
      this.#text.update(node.start, node.end, `${LOADER}.meta`);
    } else if (node.type === "ImportExpression") {
      this.#text.update(node.start, node.start + "import".length, `${LOADER}.import`);
      if (isString(node.source)) this.#request(node.source, "import()");
    } else if (isString(node) && parent?.type === "CallExpression" && nameOf(parent.callee) === "require") {
      this.#request(node, "require");
    } else if (isNamingCall(node)) this.#unmap(node);
    else if (node.type === "Property") this.#dropNeedlessNaming(node);
    else if (awaits(node) && !ancestors.some(({ type }) => type.includes("Function"))) this.#hasTopLevelAwait = true;
  }

  #useImport(node: Identifier, ancestors: readonly AnyNode[]): void {
    const [grandparent, parent] = ancestors.slice(-3, -1);
    const read = `${IMPORTS}.${node.name}`;
    // As a method, it would be given a `this`.
    const isCalled =
      (parent?.type === "CallExpression" && parent.callee === node) ||
      (parent?.type === "TaggedTemplateExpression" && parent.tag === node);
    const isShorthand = [parent, grandparent].some((each) =>
      (each?.type === "Property" ? [each] : each?.type === "ObjectPattern" ? each.properties : []).some(
        (property) => property.type === "Property" && property.shorthand && property.start === node.start,
      ),
    );
    this.#text.update(node.start, node.end, isCalled ? `(0, ${read})` : isShorthand ? `${node.name}: ${read}` : read);
  }

  /** Text that is inserted has no source, so a debugger does not stop in it and coverage does not count it. */
  #unmap({ start, end }: Node): void {
    this.#text.remove(start, end).appendLeft(start, this.#text.original.slice(start, end));
  }

  /** A function is named after its key without esbuild's help, which is most of the cost of evaluating a large object. */
  #dropNeedlessNaming({ key, value, computed }: Property | AssignmentProperty): void {
    if (computed || value.type !== "CallExpression" || !NAMING_HELPER.test(nameOf(value.callee))) return;
    const [named, name] = value.arguments;
    const isAnonymous =
      named?.type === "ArrowFunctionExpression" || (named?.type === "FunctionExpression" && !named.id);
    if (!isAnonymous || !name || nameOf(name) !== nameOf(key) || nameOf(key) === "__proto__") return;
    this.#text.remove(value.start, named.start).remove(named.end, value.end);
  }

  #isInExportList(identifier: Ranged): boolean {
    return this.#tree.body.some(
      (node) => node.type === "ExportNamedDeclaration" && !node.declaration && contains(node, identifier),
    );
  }

  #request(literal: Literal, kind: Request["kind"]): string {
    const specifier = String(literal.value);
    this.#requests.push({ ...this.#positionOf(literal), length: specifier.length + 2, specifier, kind });
    return specifier;
  }

  #binding(node: Node, specifier: string, name: string, isOnlyPassedOn: boolean): Binding {
    const mayBeType = isOnlyPassedOn && this.#settings.isTypeScript;
    return {
      ...this.#positionOf(node),
      ...(name !== "default" && { length: name.length }),
      specifier,
      name,
      mayBeType,
    };
  }

  #positionOf({ loc }: Node): Position {
    return this.#settings.positionOf(loc?.start ?? { line: 1, column: 0 });
  }
}

function nameOf(node: AnyNode): string {
  return node.type === "Identifier" ? node.name : String((node as Literal).value);
}

function isString(node: AnyNode): node is Literal {
  return node.type === "Literal" && typeof node.value === "string";
}

function contains(outer: Node, { range: [start, end] = [-1, -1] }: Ranged): boolean {
  return outer.start <= start && end <= outer.end;
}

/** esbuild's `keepNames` adds this statement after a function, and maps it to the function's first line. */
function isNamingCall(node: AnyNode): boolean {
  if (node.type !== "ExpressionStatement" || node.expression.type !== "CallExpression") return false;
  const [named] = node.expression.arguments;
  return (
    NAMING_HELPER.test(nameOf(node.expression.callee)) &&
    (named?.type === "Identifier" || named?.type === "ThisExpression")
  );
}

function awaits(node: AnyNode): boolean {
  if (node.type === "ForOfStatement") return node.await;
  return node.type === "AwaitExpression" || (node.type === "VariableDeclaration" && node.kind === "await using");
}
