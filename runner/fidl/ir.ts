// fidlc's JSON IR, which is all that passes from the compiler to the code generator. Keys are fidlc's.
import { UserError } from "../source/index.ts";
import type { IntegerKind, Openness, PrimitiveKind } from "./wire/index.ts";

export interface Location {
  readonly filename: string;
  readonly line: number;
  readonly column: number;
  readonly length: number;
}

export interface TypeShape {
  readonly inline_size: number;
  readonly alignment: number;
  readonly depth: number;
  readonly max_handles: number;
  readonly max_out_of_line: number;
  readonly has_padding: boolean;
  readonly has_flexible_envelope: boolean;
}

export interface FieldShape {
  readonly offset: number;
  readonly padding: number;
}

export interface Constant {
  readonly kind: "literal" | "identifier" | "binary_operator";
  readonly value: string;
  readonly expression: string;
  readonly literal?: { readonly kind: string; readonly value: string; readonly expression: string };
  readonly identifier?: string;
}

export interface AttributeArgument {
  readonly name: string;
  readonly type: string;
  readonly value: Constant;
  readonly location: Location;
}

export interface Attribute {
  readonly name: string;
  readonly arguments: readonly AttributeArgument[];
  readonly location: Location;
}

export interface FromAlias {
  readonly experimental_maybe_from_alias?: TypeConstructor;
}

export type TypeBody =
  | { readonly kind_v2: "primitive"; readonly subtype: PrimitiveKind }
  | { readonly kind_v2: "internal"; readonly subtype: "framework_error" }
  | { readonly kind_v2: "string"; readonly maybe_element_count?: number; readonly nullable: boolean }
  | (FromAlias & {
      readonly kind_v2: "vector";
      readonly element_type: Type;
      readonly maybe_element_count?: number;
      readonly nullable: boolean;
    })
  | (FromAlias & { readonly kind_v2: "array"; readonly element_type: Type; readonly element_count: number })
  | { readonly kind_v2: "identifier"; readonly identifier: string; readonly nullable: boolean }
  | {
      readonly kind_v2: "handle";
      readonly obj_type: number;
      readonly subtype: string;
      readonly rights: number;
      readonly nullable: boolean;
      readonly resource_identifier: string;
    }
  | {
      readonly kind_v2: "endpoint";
      readonly role: "client" | "server";
      readonly protocol: string;
      readonly nullable: boolean;
      readonly protocol_transport: string;
    };

export type Type = TypeBody & { readonly type_shape_v2: TypeShape };
export type TypeOfKind<Kind extends Type["kind_v2"]> = Extract<Type, { kind_v2: Kind }>;

/** A type as it was written, before aliases are expanded. */
export interface TypeConstructor {
  readonly name: string;
  readonly args: readonly TypeConstructor[];
  readonly nullable: boolean;
  readonly maybe_size?: Constant;
  readonly handle_rights?: Constant;
}

/** A declaration, whose name is `library/Name`, or a member. */
export interface Element {
  readonly name: string;
  readonly location: Location;
  readonly deprecated: boolean;
  readonly maybe_attributes?: readonly Attribute[];
}

export interface Typed extends Element, FromAlias {
  readonly type: Type;
}

export interface Const extends Typed {
  readonly value: Constant;
}

export interface Alias extends Element {
  readonly partial_type_ctor: TypeConstructor;
  readonly type: Type;
}

export interface ValueMember extends Element {
  readonly value: Constant;
}

interface ValueLayout extends Element, FromAlias {
  readonly naming_context: readonly string[];
  readonly members: readonly ValueMember[];
  readonly strict: boolean;
}

export interface Enum extends ValueLayout {
  readonly type: IntegerKind;
  readonly maybe_unknown_value?: bigint;
}

export interface Bits extends ValueLayout {
  readonly type: Type & { readonly subtype: IntegerKind };
  readonly mask: string;
}

export interface StructMember extends Typed {
  readonly maybe_default_value?: Constant;
  readonly field_shape_v2: FieldShape;
}

export interface OrdinalMember extends Typed {
  readonly ordinal: number;
}

interface RecordLayout<Member> extends Element {
  readonly naming_context: readonly string[];
  readonly members: readonly Member[];
  readonly resource: boolean;
  readonly type_shape_v2: TypeShape;
}

export interface Struct extends RecordLayout<StructMember> {
  readonly is_empty_success_struct: boolean;
}

export interface Table extends RecordLayout<OrdinalMember> {
  readonly strict: boolean;
}

export interface Union extends Table {
  readonly is_result: boolean;
}

export interface Method extends Element {
  readonly kind: "oneway" | "twoway" | "event";
  readonly ordinal: bigint;
  readonly strict: boolean;
  readonly has_request: boolean;
  readonly maybe_request_payload?: TypeOfKind<"identifier">;
  readonly has_response: boolean;
  readonly maybe_response_payload?: TypeOfKind<"identifier">;
  readonly is_composed: boolean;
  readonly has_error: boolean;
  readonly maybe_response_success_type?: TypeOfKind<"identifier">;
  readonly maybe_response_err_type?: Type;
}

export interface Protocol extends Element {
  readonly openness: Openness;
  readonly composed_protocols: readonly Element[];
  readonly methods: readonly Method[];
  readonly implementation_locations?: Readonly<Record<"client" | "server", readonly string[]>>;
}

export interface Service extends Element {
  readonly members: readonly (Typed & { readonly type: TypeOfKind<"endpoint"> })[];
}

export interface Resource extends Typed {
  readonly properties: readonly Typed[];
}

export interface Dependency {
  readonly name: string;
  readonly declarations: Readonly<
    Record<string, { readonly kind: string; readonly resource?: boolean; readonly type_shape_v2?: TypeShape }>
  >;
}

export interface Library {
  readonly name: string;
  readonly platform: string;
  readonly available: Readonly<Record<string, readonly string[]>>;
  readonly maybe_attributes?: readonly Attribute[];
  readonly experiments: readonly string[];
  readonly library_dependencies: readonly Dependency[];
  readonly bits_declarations: readonly Bits[];
  readonly const_declarations: readonly Const[];
  readonly enum_declarations: readonly Enum[];
  readonly experimental_resource_declarations: readonly Resource[];
  readonly protocol_declarations: readonly Protocol[];
  readonly service_declarations: readonly Service[];
  readonly struct_declarations: readonly Struct[];
  readonly external_struct_declarations: readonly Struct[];
  readonly table_declarations: readonly Table[];
  readonly union_declarations: readonly Union[];
  readonly alias_declarations: readonly Alias[];
  readonly new_type_declarations: readonly never[];
  readonly declaration_order: readonly string[];
  readonly declarations: Readonly<Record<string, string>>;
}

/** The IR as JSON text. Ordinals are bare numbers of up to 63 bits, as fidlc writes them. */
export function stringify(library: Library): string {
  try {
    const quoted = JSON.stringify(
      library,
      (_, value: unknown) => (typeof value === "bigint" ? String(value) : value),
      2,
    );
    return quoted.replace(/^( *"(?:ordinal|maybe_unknown_value)": )"(-?\d+)"/gm, "$1$2");
  } catch (error) {
    throw error instanceof RangeError
      ? new UserError(`the IR of ${library.name} is over Node's limit of 512 MiB for one text`)
      : error;
  }
}

export function attributeOf(element: Pick<Element, "maybe_attributes">, name: string): Attribute | undefined {
  return element.maybe_attributes?.find((attribute) => attribute.name === name);
}

export function argumentOf(attribute: Attribute | undefined, name: string): string | undefined {
  return attribute?.arguments.find((argument) => argument.name === name)?.value.value;
}
