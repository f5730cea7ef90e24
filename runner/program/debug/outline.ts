// What a symbol table would say of a source file. The parser is large, so this file is imported only when needed.
import { type ParserPlugin, parse } from "@babel/parser";
import type { SourceFile } from "../../source/index.ts";

export interface Span {
  readonly start: number;
  readonly end: number;
}

export interface FunctionSymbol extends Span {
  /** Its own name, or that of what it is assigned to. */
  readonly name: string | undefined;
  /** The classes and namespaces around it, outermost first. */
  readonly scope: readonly string[];
  readonly body: Span;
  /** An error that leaves it rejects a promise: it is `async`, or a `Promise` executor. */
  readonly rejects: boolean;
}

/** As much of a syntax node as is read here. */
interface Node extends Span {
  readonly type: string;
  readonly [key: string]: unknown;
}

const FUNCTION = /^(FunctionDeclaration|(Arrow)?FunctionExpression|ObjectMethod|Class(Private)?Method)$/;
const SCOPE = /^(Class(Declaration|Expression)|TSModuleDeclaration)$/;

export class Outline {
  /** Outer ones come before those in them. */
  readonly functions: FunctionSymbol[] = [];
  /** The default export, or the function passed to it: `f` in `export default component(f)`. */
  readonly main: FunctionSymbol | undefined;
  #exported: Node | undefined;
  readonly #calls: (Span & { readonly isAwaited: boolean })[] = [];

  /** A file that does not parse has no functions. */
  constructor({ path, text }: SourceFile) {
    try {
      const plugins: ParserPlugin[] = ["decorators", "explicitResourceManagement"];
      if (/\.[cm]?tsx?$/.test(path)) plugins.push("typescript");
      if (path.endsWith("x")) plugins.push("jsx");
      const options = { sourceType: "module", errorRecovery: true, attachComment: false } as const;
      const { program } = parse(text, { ...options, plugins });
      this.#visit(program as unknown as Node, undefined, []);
      this.main = this.functions.find((each) => this.#isExported(each));
    } catch (error) {
      if (!(error instanceof SyntaxError)) throw error;
    }
  }

  functionAt(offset: number): FunctionSymbol | undefined {
    return this.functions.findLast((each) => contains(each, offset));
  }

  /** Whether the call at `offset` is the operand of an `await`. */
  isAwaitedAt(offset: number): boolean {
    return this.#calls.findLast((each) => contains(each, offset))?.isAwaited ?? false;
  }

  /** As a backtrace shows it. With no name it is `λ`, but the default export is `main`, or `$main` if that is taken. */
  nameAt(offset: number): string {
    const symbol = this.functionAt(offset);
    if (!symbol) return "<module>";
    if (symbol.name || symbol !== this.main) return [...symbol.scope, symbol.name ?? "λ"].join(".");
    return this.functions.some(({ name, scope }) => name === "main" && scope.length === 0) ? "$main" : "main";
  }

  #isExported({ start, name, scope }: FunctionSymbol): boolean {
    if (this.#exported?.type !== "Identifier") return start === this.#exported?.start;
    return name === this.#exported.name && scope.length === 0 && !this.functionAt(start - 1);
  }

  #visit(node: Node, parent: Node | undefined, scope: readonly string[]): void {
    const { start, end } = node;
    if (FUNCTION.test(node.type)) {
      const isExecutor = parent?.type === "NewExpression" && nameOf(parent.callee) === "Promise";
      const name = declaredName(node, parent);
      const body = { start: (node.body as Node).start, end: (node.body as Node).end };
      this.functions.push({ start, end, name, scope, body, rejects: node.async === true || isExecutor });
    } else if (/^(Optional)?CallExpression$|^NewExpression$/.test(node.type)) {
      this.#calls.push({ start, end, isAwaited: parent?.type === "AwaitExpression" });
    } else if (node.type === "ExportDefaultDeclaration") {
      const value = node.declaration as Node;
      this.#exported = value.type === "CallExpression" ? (value.arguments as Node[]).at(-1) : value;
    }
    const opened = SCOPE.test(node.type) ? declaredName(node, parent) : undefined;
    const inner = opened ? [...scope, opened] : FUNCTION.test(node.type) ? [] : scope;
    for (const child of Object.values(node).flat()) if (isNode(child)) this.#visit(child, node, inner);
  }
}

function contains({ start, end }: Span, offset: number): boolean {
  return start <= offset && offset < end;
}

function isNode(value: unknown): value is Node {
  return typeof (value as Node | null | undefined)?.type === "string";
}

function declaredName(node: Node, parent: Node | undefined): string | undefined {
  const isValue = parent && [parent.init, parent.value, parent.right].includes(node);
  return nameOf(node.id ?? node.key) ?? (isValue ? nameOf(parent.id ?? parent.key ?? parent.left) : undefined);
}

function nameOf(node: unknown): string | undefined {
  if (!isNode(node)) return undefined;
  if (node.type === "PrivateName") return `#${nameOf(node.id)}`;
  if (node.type === "MemberExpression") return nameOf(node.property);
  const name = node.name ?? node.value;
  return typeof name === "string" ? name : undefined;
}
