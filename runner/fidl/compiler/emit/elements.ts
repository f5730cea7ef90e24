// The parts of the IR that declarations are made of: locations, constants, attributes and types.
import type * as ir from "../../ir.ts";
import { OBJECT_TYPES, SAME_RIGHTS } from "../../wire/index.ts";
import { SOLE_ARGUMENT } from "../attribute-schemas.ts";
import { known } from "../library.ts";
import { canonicalName } from "../names.ts";
import { UINT32_MAX } from "../numbers.ts";
import { locate } from "../reporter.ts";
import { shapeOf } from "../shapes.ts";
import { type Entity, isEntityOf, isOptional, type Snapshot, type Type, transportOf } from "../snapshot.ts";
import { type Alias, type Constant, type Element, type Span, type TypeConstructor, textOf } from "../syntax/ast.ts";

function emitLocation(span: Span): ir.Location {
  const { file, line, column } = locate(span);
  return { filename: file, line, column, length: span.end - span.start };
}

export function emitElement(snapshot: Snapshot, element: Element, name = snapshot.nameOf(element)): ir.Element {
  return {
    name,
    location: emitLocation(element.span),
    deprecated: snapshot.isDeprecated(element),
    ...emitAttributes(snapshot, element),
  };
}

export function emitAttributes(snapshot: Snapshot, { attributes }: Element): Pick<ir.Element, "maybe_attributes"> {
  const emitted = attributes.map((attribute) => ({
    name: canonicalName(attribute.name),
    arguments: attribute.arguments.map(({ name = SOLE_ARGUMENT, value, span }) => {
      const sort = typeof known(snapshot.values, value);
      const type = sort === "string" ? "string" : sort === "boolean" ? "bool" : "uint32";
      return { name, type, value: emitConstant(snapshot, value), location: emitLocation(span) };
    }),
    location: emitLocation(attribute.span),
  }));
  return emitted.length > 0 ? { maybe_attributes: emitted } : {};
}

export function emitConstant(snapshot: Snapshot, constant: Constant): ir.Constant {
  const evaluated = known(snapshot.values, constant);
  const common = { value: Object.is(evaluated, -0) ? "-0" : String(evaluated), expression: textOf(constant.span) };
  if (constant.kind === "or") return { kind: "binary_operator", ...common };
  if (constant.kind === "literal") return { kind: "literal", ...common, literal: { kind: constant.type, ...common } };
  const { entity, member } = snapshot.targets.get(constant) ?? {};
  const identifier = entity ? entity.name + (member ? `.${member.name}` : "") : `fidl/${constant.parts.at(-1)}`;
  return { kind: "identifier", ...common, identifier };
}

/** The `type` key of an IR element, plus the alias that the type was written as, if any. */
export function emitTyped(snapshot: Snapshot, written: TypeConstructor): { type: ir.Type } & ir.FromAlias {
  return { type: emitWritten(snapshot, written), ...emitFromAlias(snapshot, written) };
}

export function emitWritten(snapshot: Snapshot, written: TypeConstructor): ir.Type {
  return emitType(snapshot.typeOf(written), elementOf(snapshot, written));
}

/** Where a vector's or array's element was written, which may be in an alias. */
function elementOf(snapshot: Snapshot, written: TypeConstructor): [Snapshot, TypeConstructor] | undefined {
  const alias = aliasOf(snapshot, written);
  if (alias) return elementOf(alias.snapshot, alias.declaration.type);
  const [first] = written.parameters;
  return first?.kind === "type" ? [snapshot, first] : undefined;
}

function aliasOf(snapshot: Snapshot, { layout }: TypeConstructor): Entity<Alias> | undefined {
  const entity = layout.kind === "reference" ? snapshot.targets.get(layout)?.entity : undefined;
  return isEntityOf(entity, "alias") ? entity : undefined;
}

function emitFromAlias(snapshot: Snapshot, written: TypeConstructor): ir.FromAlias {
  const alias = aliasOf(snapshot, written);
  if (!alias) return {};
  const { optional = false, size } = known(snapshot.invocations, written);
  const bound = size && { maybe_size: emitConstant(snapshot, size) };
  return { experimental_maybe_from_alias: { name: alias.name, args: [], nullable: optional, ...bound } };
}

export function emitType(type: Type, writtenElement?: [Snapshot, TypeConstructor]): ir.Type {
  return { ...emitTypeBody(type, writtenElement), type_shape_v2: shapeOf(type) };
}

function emitTypeBody(type: Type, writtenElement?: [Snapshot, TypeConstructor]): ir.TypeBody {
  const nullable = isOptional(type);
  const bound = "max" in type && type.max !== UINT32_MAX && { maybe_element_count: type.max };
  const emitElementType = (element: Type): { element_type: ir.Type } & ir.FromAlias =>
    writtenElement
      ? { element_type: emitWritten(...writtenElement), ...emitFromAlias(...writtenElement) }
      : { element_type: emitType(element) };
  switch (type.kind) {
    case "primitive":
      return { kind_v2: "primitive", subtype: type.subtype };
    case "framework error":
      return { kind_v2: "internal", subtype: "framework_error" };
    case "string":
      return { kind_v2: "string", ...bound, nullable };
    case "vector":
      return { kind_v2: "vector", ...emitElementType(type.element), ...bound, nullable };
    case "array":
      return { kind_v2: "array", ...emitElementType(type.element), element_count: type.count };
    case "layout":
    case "box":
      return { kind_v2: "identifier", identifier: type.entity.name, nullable };
    case "handle": {
      const { objectType = 0, rights = SAME_RIGHTS, resource } = type;
      return {
        kind_v2: "handle",
        obj_type: objectType,
        subtype: subtypeName(objectType),
        rights,
        nullable,
        resource_identifier: resource.name,
      };
    }
    case "endpoint":
      return {
        kind_v2: "endpoint",
        role: type.role,
        protocol: type.protocol.name,
        nullable,
        protocol_transport: transportOf(type.protocol),
      };
  }
}

function subtypeName(objectType: number): string {
  const [name = "NONE"] = Object.entries(OBJECT_TYPES).find(([, number]) => number === objectType) ?? [];
  return name === "NONE" ? "handle" : name === "LOG" ? "debuglog" : name.toLowerCase().replaceAll("_", "");
}

/** An alias's right-hand side. The IR still spells ends and boxes here as the syntax before 2021 did. */
export function emitTypeConstructor(snapshot: Snapshot, written: TypeConstructor): ir.TypeConstructor {
  const type = snapshot.typeOf(written);
  const { optional = false, size, rights } = known(snapshot.invocations, written);
  const plain = (name: string): ir.TypeConstructor => ({ name, args: [], nullable: false });
  const [first] = written.parameters;
  let args = first?.kind === "type" ? [emitTypeConstructor(snapshot, first)] : [];
  if (type.kind === "endpoint" && type.role === "server") args = [plain(type.protocol.name)];
  return {
    name: constructorName(type),
    args,
    nullable: optional || type.kind === "box",
    ...(size && { maybe_size: emitConstant(snapshot, size) }),
    ...(rights && { handle_rights: emitConstant(snapshot, rights) }),
  };
}

function constructorName(type: Type): string {
  if (type.kind === "primitive") return type.subtype;
  if (type.kind === "handle") return type.resource.name;
  if (type.kind === "endpoint") return type.role === "client" ? type.protocol.name : "request";
  return "entity" in type ? type.entity.name : type.kind;
}
