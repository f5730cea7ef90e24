// One syntax tree for GN and Starlark. What the two languages say about targets has the same shape.

export type Language = "gn" | "starlark";

export type Expression =
  | { readonly type: "literal"; readonly value: string | number | bigint | boolean | null }
  /** A GN string with `$` in it. */
  | { readonly type: "template"; readonly parts: readonly Expression[] }
  | { readonly type: "name"; readonly name: string }
  | { readonly type: "list"; readonly items: readonly Expression[] }
  | { readonly type: "dict"; readonly entries: readonly (readonly [key: Expression, value: Expression])[] }
  /** GN's `{ a = 1 }`. */
  | { readonly type: "scope"; readonly body: Block }
  | { readonly type: "member"; readonly object: Expression; readonly name: string }
  | { readonly type: "index"; readonly object: Expression; readonly index: Expression }
  | { readonly type: "unary"; readonly operator: string; readonly operand: Expression }
  | { readonly type: "binary"; readonly operator: string; readonly left: Expression; readonly right: Expression }
  | { readonly type: "conditional"; readonly test: Expression; readonly yes: Expression; readonly no: Expression }
  | { readonly type: "comprehension"; readonly item: Expression; readonly clauses: readonly Clause[] }
  | Call
  /** Valid, but never needed to find a target: a slice, a lambda, a comprehension that makes a dict. */
  | { readonly type: "unknown" };

export interface Call {
  readonly type: "call";
  readonly callee: Expression;
  readonly args: readonly Argument[];
  /** The block that follows a call in GN. */
  readonly body?: Block | undefined;
  readonly offset: number;
}

/** `name` is `*` or `**` for a list or a dict that is spread. */
export interface Argument {
  readonly name?: string | undefined;
  readonly value: Expression;
}

export type Clause = Loop | { readonly test: Expression };

export interface Loop {
  readonly names: readonly string[];
  readonly list: Expression;
}

export interface Parameter {
  readonly name: string;
  readonly spread: "" | "*" | "**";
  readonly fallback: Expression | undefined;
}

export type Statement =
  | { readonly type: "assign"; readonly target: Expression; readonly operator: string; readonly value: Expression }
  | { readonly type: "expression"; readonly value: Expression }
  | { readonly type: "if"; readonly test: Expression; readonly yes: Block; readonly no: Block }
  | ({ readonly type: "for"; readonly body: Block } & Loop)
  | { readonly type: "def"; readonly name: string; readonly parameters: readonly Parameter[]; readonly body: Block }
  | { readonly type: "return" | "continue" | "break"; readonly value?: Expression | undefined };

export type Block = readonly Statement[];

/** Something that stops a build file from being read any further. */
export class BuildFileError extends Error {
  readonly offset: number;

  constructor(message: string, offset: number) {
    super(message);
    this.offset = offset;
  }
}
