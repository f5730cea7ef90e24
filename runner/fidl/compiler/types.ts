// A type with its aliases expanded and its constraints evaluated.
import type { PrimitiveKind } from "../wire/index.ts";
import type { Entity } from "./snapshot.ts";
import type { Constant, Layout, Protocol, RecordLayout, Resource } from "./syntax/ast.ts";

export type Type =
  | { readonly kind: "primitive"; readonly subtype: PrimitiveKind }
  | { readonly kind: "framework error" }
  | { readonly kind: "string"; readonly max?: number; readonly optional?: boolean }
  | { readonly kind: "vector"; readonly element: Type; readonly max?: number; readonly optional?: boolean }
  | { readonly kind: "array"; readonly element: Type; readonly count: number }
  | { readonly kind: "layout"; readonly entity: Entity<Layout>; readonly optional?: boolean }
  | { readonly kind: "box"; readonly entity: Entity<RecordLayout> }
  | {
      readonly kind: "handle";
      readonly resource: Entity<Resource>;
      readonly objectType?: number;
      readonly rights?: number;
      readonly optional?: boolean;
    }
  | {
      readonly kind: "endpoint";
      readonly role: "client" | "server";
      readonly protocol: Entity<Protocol>;
      readonly optional?: boolean;
    };

/** How one use of a type was written, which the IR also records. */
export interface Invocation {
  optional?: boolean;
  size?: Constant;
  rights?: Constant;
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
export function layoutOf(type: Type): Layout | undefined {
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
