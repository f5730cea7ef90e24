// What the source says, at every version at once. What it means at one version is kept in a `Snapshot`.
import type { SourceFile } from "../../../source/index.ts";

export interface Span {
  readonly source: SourceFile;
  readonly start: number;
  readonly end: number;
}

export function textOf({ source, start, end }: Span): string {
  return source.text.slice(start, end);
}

export interface Reference {
  readonly kind: "reference";
  /** The name, split at its dots. */
  readonly parts: readonly string[];
  readonly span: Span;
}

export interface Literal {
  readonly kind: "literal";
  readonly type: "string" | "numeric" | "bool";
  /** A string's contents with its escapes undone; anything else as written. */
  readonly text: string;
  readonly span: Span;
}

export interface BitwiseOr {
  readonly kind: "or";
  readonly operands: readonly Constant[];
  readonly span: Span;
}

export type Constant = Reference | Literal | BitwiseOr;

export interface Argument {
  /** Left out for an attribute's sole argument. */
  readonly name?: string;
  readonly value: Constant;
  readonly span: Span;
}

export interface Attribute {
  readonly name: string;
  readonly arguments: readonly Argument[];
  readonly span: Span;
}

export interface TypeConstructor {
  readonly kind: "type";
  readonly layout: Reference | Layout | { readonly kind: "framework error" };
  readonly parameters: readonly (TypeConstructor | Literal)[];
  readonly constraints: readonly Constant[];
  readonly span: Span;
}

interface Named {
  readonly name: string;
  /** That of the name, or of the whole if it has none. */
  readonly span: Span;
  readonly attributes: readonly Attribute[];
}

/** Its arguments, as in `strict(removed=2)`, are held as an `available` attribute. */
export interface Modifier extends Named {
  readonly kind: "modifier";
}

export interface ValueMember extends Named {
  readonly kind: "enum member" | "bits member";
  readonly value: Constant;
}

export interface TypedMember extends Named {
  readonly kind: "struct member" | "table member" | "union member" | "service member" | "resource property";
  readonly type: TypeConstructor;
  /** 0 outside tables and unions. */
  readonly ordinal: number;
  readonly defaultValue?: Constant;
}

interface LayoutBase extends Named {
  /** Empty for an inline layout, until the library's declarations are gathered. */
  name: string;
  namingContext: readonly string[];
  readonly origin: "declared" | "inline" | "result" | "empty success";
  readonly modifiers: readonly Modifier[];
}

export interface ValueLayout extends LayoutBase {
  readonly kind: "enum" | "bits";
  /** Default: uint32. */
  readonly subtype?: TypeConstructor;
  readonly members: readonly ValueMember[];
}

export interface RecordLayout extends LayoutBase {
  readonly kind: "struct" | "table" | "union";
  readonly members: readonly TypedMember[];
  /** The method whose result union this is. */
  readonly method?: Method;
}

export type Layout = ValueLayout | RecordLayout;

export interface Method extends Named {
  readonly kind: "method";
  readonly interaction: "oneway" | "twoway" | "event";
  readonly modifiers: readonly Modifier[];
  readonly request?: TypeConstructor;
  /** The reply or the event's payload, as written. */
  readonly response?: TypeConstructor;
  /** From the opening to the closing parenthesis. */
  readonly responseSpan?: Span;
  readonly error?: TypeConstructor;
  /** Wraps `response` and `error`. Set when the library's declarations are gathered. */
  result?: TypeConstructor;
}

export interface Compose extends Named {
  readonly kind: "compose";
  readonly protocol: Reference;
}

export interface Protocol extends Named {
  readonly kind: "protocol";
  readonly modifiers: readonly Modifier[];
  readonly members: readonly (Method | Compose)[];
}

export interface Service extends Named {
  readonly kind: "service";
  readonly members: readonly TypedMember[];
}

export interface Resource extends Named {
  readonly kind: "resource";
  /** Default: uint32. */
  readonly subtype?: TypeConstructor;
  readonly members: readonly TypedMember[];
}

export interface Const extends Named {
  readonly kind: "const";
  readonly type: TypeConstructor;
  readonly value: Constant;
}

export interface Alias extends Named {
  readonly kind: "alias";
  readonly type: TypeConstructor;
}

export interface LibraryLine extends Named {
  readonly kind: "library";
}

export type Declaration = Const | Alias | Layout | Protocol | Service | Resource;
export type Member = ValueMember | TypedMember | Method | Compose;
export type Element = LibraryLine | Declaration | Member | Modifier;

export interface Using extends Named {
  readonly alias?: string;
}

export interface File {
  readonly source: SourceFile;
  readonly library: LibraryLine;
  readonly imports: readonly Using[];
  readonly declarations: readonly Declaration[];
}
