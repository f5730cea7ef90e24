// What generated code says about a type. Released bindings hold these shapes, so they may only grow.

export type IntegerKind = "int8" | "int16" | "int32" | "int64" | "uint8" | "uint16" | "uint32" | "uint64";
export type PrimitiveKind = "bool" | IntegerKind | "float32" | "float64";

export interface StringDescriptor {
  readonly kind: "string";
  /** In UTF-8 bytes. Default: no bound. */
  readonly max?: number;
  readonly optional?: boolean;
}

export interface VectorDescriptor {
  readonly kind: "vector";
  readonly element: Descriptor;
  /** Default: no bound. */
  readonly max?: number;
  readonly optional?: boolean;
}

export interface ArrayDescriptor {
  readonly kind: "array";
  readonly element: Descriptor;
  readonly count: number;
}

/** A handle, or a client or server end, which is a channel. */
export interface HandleDescriptor {
  readonly kind: "handle";
  /** A Zircon object type; 0 takes any. */
  readonly objectType: number;
  /** The rights that it must have and is reduced to, or `SAME_RIGHTS`. */
  readonly rights: number;
  readonly optional?: boolean;
}

export interface BoxDescriptor {
  readonly kind: "box";
  readonly struct: StructDescriptor;
}

export interface OptionalUnionDescriptor {
  readonly kind: "optional";
  readonly union: UnionDescriptor;
}

interface Named {
  /** `library/Name`. */
  readonly name: string;
}

interface NamedValues extends Named {
  readonly subtype: IntegerKind;
  readonly strict: boolean;
  readonly members: Readonly<Record<string, number | bigint>>;
}

export interface EnumDescriptor extends NamedValues {
  readonly kind: "enum";
}

export interface BitsDescriptor extends NamedValues {
  readonly kind: "bits";
}

export interface Member {
  /** As in the `.fidl` file. */
  readonly name: string;
  /** The property that holds it in a value. */
  readonly key: string;
  readonly type: Descriptor;
}

export interface OrdinalMember extends Member {
  readonly ordinal: number;
}

/** A layout's members are behind a function, so that layouts can refer to each other in any order. */
export interface StructDescriptor extends Named {
  readonly kind: "struct";
  readonly members: () => readonly Member[];
}

export interface TableDescriptor extends Named {
  readonly kind: "table";
  readonly members: () => readonly OrdinalMember[];
}

export interface UnionDescriptor extends Named {
  readonly kind: "union";
  readonly strict: boolean;
  readonly members: () => readonly OrdinalMember[];
}

export type NamedDescriptor = EnumDescriptor | BitsDescriptor | StructDescriptor | TableDescriptor | UnionDescriptor;

export type Descriptor =
  | PrimitiveKind
  | StringDescriptor
  | VectorDescriptor
  | ArrayDescriptor
  | HandleDescriptor
  | BoxDescriptor
  | OptionalUnionDescriptor
  | NamedDescriptor;

/** The descriptor of a declared type whose values are `T`. */
export type Type<T = unknown, Kind extends NamedDescriptor["kind"] = NamedDescriptor["kind"]> = Extract<
  NamedDescriptor,
  { kind: Kind }
> & {
  /** Never set: it only carries `T`. */
  readonly $value?: T;
};

/** The one key of a flexible union's value when its member is not known. It holds the member's ordinal. */
export const UNKNOWN_KEY = "$unknown";
