// What a library means at one version: its declarations, and the types and values that were resolved for them.

import type { FieldShape, TypeShape } from "../ir.ts";
import type { Openness, PrimitiveKind } from "../wire/index.ts";
import { SOLE_ARGUMENT } from "./attribute-schemas.ts";
import { RESULT } from "./declare.ts";
import { known, type Library, type Lifetime } from "./library.ts";
import { byName } from "./names.ts";
import type * as ast from "./syntax/ast.ts";
import { OPENNESS } from "./syntax/parse-attributes.ts";
import { attributeOf, isRecordLayout, membersOf, modifiersOf } from "./syntax/walk.ts";
import type { Version } from "./versions.ts";

/** A declaration as it is in one snapshot. */
export interface Entity<Kind extends ast.Declaration = ast.Declaration> {
  /** `library/Name`. */
  readonly name: string;
  readonly declaration: Kind;
  readonly snapshot: Snapshot;
}

export function isEntityOf<Kind extends ast.Declaration["kind"]>(
  entity: Entity | undefined,
  ...kinds: readonly Kind[]
): entity is Entity<ast.Declaration & { kind: Kind }> {
  return kinds.some((kind) => kind === entity?.declaration.kind);
}

/** What a name refers to: a built-in, a declaration, or a member of an enum or bits. */
export interface Target {
  readonly builtin?: string;
  readonly entity?: Entity;
  readonly member?: ast.ValueMember;
}

/** A method that a protocol has, whether its own or composed. */
export interface MethodEntry {
  readonly method: ast.Method;
  readonly owner: Entity<ast.Protocol>;
  /** The `compose` of this protocol that brings it in. */
  readonly through?: ast.Compose;
}

/**
 * A library as it is at one version, or at several that are built together. Each phase fills in its table of facts
 * about the syntax tree, which is itself shared by all snapshots.
 */
export class Snapshot {
  readonly library: Library;
  /** Ascending. */
  readonly versions: readonly Version[];
  /** The snapshot of an imported library that goes with this one. */
  readonly dependency: (library: Library) => Snapshot;
  /** By name, and in the order of their names. */
  readonly entities = new Map<string, Entity>();

  readonly targets = new Map<ast.Reference, Target>();
  readonly types = new Map<ast.TypeConstructor, Type>();
  readonly invocations = new Map<ast.TypeConstructor, Invocation>();
  readonly values = new Map<ast.Constant, Value>();
  readonly ordinals = new Map<ast.Method, bigint>();
  readonly methods = new Map<ast.Protocol, readonly MethodEntry[]>();
  /** In dependency order. */
  readonly order: Entity[] = [];
  /** How many declarations, vectors, arrays and boxes deep each goes, itself included. */
  readonly nesting = new Map<ast.Declaration, number>();
  readonly shapes = new Map<ast.Declaration, TypeShape>();
  readonly fields = new Map<ast.Member, FieldShape>();
  readonly #members = new Map<object, readonly ast.Member[]>();
  readonly #valueMembers = new Map<ast.ValueLayout, ReadonlyMap<string, ast.ValueMember>>();

  constructor(library: Library, versions: readonly Version[], dependency: (library: Library) => Snapshot) {
    this.library = library;
    this.versions = versions;
    this.dependency = dependency;
    for (const declaration of this.#present([...library.declarations.values()].flat()).sort(byName)) {
      this.entities.set(declaration.name, { name: `${library.name}/${declaration.name}`, declaration, snapshot: this });
    }
  }

  entitiesOf<Kind extends ast.Declaration["kind"]>(
    ...kinds: readonly Kind[]
  ): Entity<ast.Declaration & { kind: Kind }>[] {
    return [...this.entities.values()].filter((entity) => isEntityOf(entity, ...kinds));
  }

  /** The library, its declarations and their members. */
  elements(): ast.Element[] {
    const declarations = [...this.entities.values()].map(({ declaration }) => declaration);
    return [this.library.line, ...declarations.flatMap((one) => [one, ...this.#present(membersOf(one))])];
  }

  members<Kind extends ast.Member>(declaration: {
    readonly members: readonly Kind[];
    readonly method?: ast.Method;
  }): readonly Kind[] {
    let members = this.#members.get(declaration) as readonly Kind[] | undefined;
    if (members) return members;
    members = this.#present(declaration.members);
    if (declaration.method && this.isStrict(declaration.method))
      members = members.filter((member) => "ordinal" in member && member.ordinal !== RESULT.framework_err);
    this.#members.set(declaration, members);
    return members;
  }

  /** The member of an enum or bits that a name refers to. */
  valueMember(layout: ast.ValueLayout, name: string): ast.ValueMember | undefined {
    const members = this.#valueMembers.get(layout) ?? new Map(this.members(layout).map((one) => [one.name, one]));
    this.#valueMembers.set(layout, members);
    return members.get(name);
  }

  /** An element's name. One that was removed with `renamed` takes its new name if a later version is also being built. */
  nameOf(element: ast.Element): string {
    const lifetime = this.lifetimeOf(element);
    return (this.#isOutlived(lifetime) ? lifetime.ending?.renamed : undefined) ?? element.name;
  }

  lifetimeOf(element: ast.Element): Lifetime {
    return known(this.library.lifetimes, element);
  }

  isDeprecated(element: ast.Element): boolean {
    const lifetime = this.lifetimeOf(element);
    return (this.#newest(lifetime) ?? 0) >= lifetime.deprecated;
  }

  isStrict(element: ast.Element): boolean {
    return (element.kind === "union" && element.origin === "result") || this.#hasModifier(element, "strict");
  }

  opennessOf(protocol: ast.Protocol): Openness {
    return OPENNESS.find((word) => this.#hasModifier(protocol, word)) ?? "open";
  }

  /** A result union has no modifiers, so it is a resource when a member is. */
  isResource(layout: ast.Layout): boolean {
    if (!isRecordLayout(layout) || layout.origin !== "result") return this.#hasModifier(layout, "resource");
    return this.members(layout).some((member) => isResourceType(this.typeOf(member.type)));
  }

  typeOf(type: ast.TypeConstructor): Type {
    return known(this.types, type);
  }

  /** Returns undefined if the subtype is invalid. */
  subtypeOf({ subtype }: ast.ValueLayout | ast.Resource): Type | undefined {
    return subtype ? this.types.get(subtype) : UINT32;
  }

  /** The text of an attribute's argument, once the element has been checked. */
  argument(
    element: ast.Element,
    attribute: string,
    name = SOLE_ARGUMENT,
  ): { text: string; span: ast.Span } | undefined {
    const argument = attributeOf(element, attribute)?.arguments.find((one) => (one.name ?? SOLE_ARGUMENT) === name);
    const text = argument && this.values.get(argument.value);
    return argument && typeof text === "string" ? { text, span: argument.span } : undefined;
  }

  #hasModifier(element: ast.Element, word: string): boolean {
    const version = this.#newest(this.lifetimeOf(element)) ?? 0;
    return modifiersOf(element).some(
      (modifier) => modifier.name === word && existsAt(this.lifetimeOf(modifier), version),
    );
  }

  #present<Kind extends ast.Element>(elements: readonly Kind[]): Kind[] {
    const present = elements.filter((element) => this.#includes(this.lifetimeOf(element)));
    if (this.versions.length === 1) return present;
    const oldestFirst = present.toSorted((a, b) => this.lifetimeOf(a).added - this.lifetimeOf(b).added);
    const newest = new Map(oldestFirst.map((element) => [this.nameOf(element), element]));
    return present.filter((element) => newest.get(this.nameOf(element)) === element);
  }

  /** When several versions are built together, a removed element is kept, and a replaced one is dropped. */
  #includes(lifetime: Lifetime): boolean {
    if (this.#newest(lifetime) === undefined) return false;
    if (lifetime.ending?.how === "replaced" && this.#isOutlived(lifetime)) return false;
    return !lifetime.parent || this.#includes(lifetime.parent);
  }

  #isOutlived({ parent, removed }: Lifetime): boolean {
    return parent !== undefined && (this.#newest(parent) ?? 0) >= removed;
  }

  #newest(lifetime: Lifetime): Version | undefined {
    return this.versions.findLast((version) => existsAt(lifetime, version));
  }
}

function existsAt({ added, removed }: Lifetime, version: Version): boolean {
  return added <= version && version < removed;
}

export function isResourceType(type: Type): boolean {
  const inner = innermost(type);
  if ("entity" in inner) return inner.entity.snapshot.isResource(inner.entity.declaration);
  return inner.kind === "handle" || inner.kind === "endpoint";
}

export function transportOf({ snapshot, declaration }: Entity<ast.Protocol>): string {
  return snapshot.argument(declaration, "transport")?.text ?? "Channel";
}

/** A type with its aliases expanded and its constraints evaluated. */
export type Type =
  | { readonly kind: "primitive"; readonly subtype: PrimitiveKind }
  | { readonly kind: "framework error" }
  | { readonly kind: "string"; readonly max?: number; readonly optional?: boolean }
  | { readonly kind: "vector"; readonly element: Type; readonly max?: number; readonly optional?: boolean }
  | { readonly kind: "array"; readonly element: Type; readonly count: number }
  | { readonly kind: "layout"; readonly entity: Entity<ast.Layout>; readonly optional?: boolean }
  | { readonly kind: "box"; readonly entity: Entity<ast.RecordLayout> }
  | {
      readonly kind: "handle";
      readonly resource: Entity<ast.Resource>;
      readonly objectType?: number;
      readonly rights?: number;
      readonly optional?: boolean;
    }
  | {
      readonly kind: "endpoint";
      readonly role: "client" | "server";
      readonly protocol: Entity<ast.Protocol>;
      readonly optional?: boolean;
    };

/** How one use of a type was written, which the IR also records. */
export interface Invocation {
  optional?: boolean;
  size?: ast.Constant;
  rights?: ast.Constant;
}

/** An integer is always a `bigint`, and a `number` is a float. */
export type Value = bigint | number | boolean | string;

export const UINT32 = { kind: "primitive", subtype: "uint32" } as const satisfies Type;
export const STRING = { kind: "string" } as const satisfies Type;

export function isOptional(type: Type): boolean {
  return type.kind === "box" || ("optional" in type && type.optional === true);
}

/** What is left inside any arrays and vectors. */
export function innermost(type: Type): Type {
  return "element" in type ? innermost(type.element) : type;
}

/** The enum, bits, struct, table or union that a type is, without a box. */
export function layoutOf(type: Type): ast.Layout | undefined {
  return type.kind === "layout" ? type.entity.declaration : undefined;
}

export function typeName(type: Type): string {
  switch (type.kind) {
    case "primitive":
      return type.subtype;
    case "string":
      return type.max === undefined ? "string" : `string:${type.max}`;
    case "vector":
      return `vector<${typeName(type.element)}>`;
    case "array":
      return `array<${typeName(type.element)}, ${type.count}>`;
    case "layout":
      return `the ${type.entity.declaration.kind} ${type.entity.declaration.name}`;
    case "box":
      return `box<${type.entity.declaration.name}>`;
    case "handle":
      return "a handle";
    case "endpoint":
      return `${type.role}_end:${type.protocol.declaration.name}`;
    case "framework error":
      return "a framework error";
  }
}
