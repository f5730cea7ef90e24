import type * as ir from "../../ir.ts";
import type { IntegerKind } from "../../wire/index.ts";
import { RESULT } from "../declare.ts";
import { known } from "../library.ts";
import { rangeOf } from "../numbers.ts";
import { entityShape } from "../shapes.ts";
import type { Entity, MethodEntry, Snapshot } from "../snapshot.ts";
import { UINT32 } from "../snapshot.ts";
import type * as ast from "../syntax/ast.ts";
import { attributeOf, inlineLayoutsOf, isRecordLayout } from "../syntax/walk.ts";
import { locationsIn } from "../verify.ts";
import { emitConstant, emitElement, emitType, emitTypeConstructor, emitTyped, emitWritten } from "./elements.ts";

// The casts in this file restate what the checks have established, such as that a payload is a layout.

function heading({ snapshot, declaration, name }: Entity): ir.Element {
  return emitElement(snapshot, declaration, name);
}

function layoutHeading(entity: Entity<ast.Layout>): ir.Element & { naming_context: readonly string[] } {
  const { name, ...rest } = heading(entity);
  return { name, naming_context: entity.declaration.namingContext, ...rest };
}

function typedMember(snapshot: Snapshot, member: ast.TypedMember): ir.Typed {
  return { ...emitTyped(snapshot, member.type), ...emitElement(snapshot, member) };
}

function subtype({
  snapshot,
  declaration,
}: Entity<ast.ValueLayout | ast.Resource>): Pick<ir.Bits, "type"> & ir.FromAlias {
  return (declaration.subtype ? emitTyped(snapshot, declaration.subtype) : { type: emitType(UINT32) }) as Pick<
    ir.Bits,
    "type"
  >;
}

function valueMembers({ snapshot, declaration }: Entity<ast.ValueLayout>): Pick<ir.Enum, "members" | "strict"> {
  const members = snapshot
    .members(declaration)
    .map((member) => ({ ...emitElement(snapshot, member), value: emitConstant(snapshot, member.value) }));
  return { members, strict: snapshot.isStrict(declaration) };
}

export function emitConst(entity: Entity<ast.Const>): ir.Const {
  const { snapshot, declaration } = entity;
  return {
    ...heading(entity),
    ...emitTyped(snapshot, declaration.type),
    value: emitConstant(snapshot, declaration.value),
  };
}

export function emitAlias(entity: Entity<ast.Alias>): ir.Alias {
  const { snapshot, declaration } = entity;
  return {
    ...heading(entity),
    partial_type_ctor: emitTypeConstructor(snapshot, declaration.type),
    ...emitTyped(snapshot, declaration.type),
  };
}

export function emitBits(entity: Entity<ast.ValueLayout>): ir.Bits {
  const { members, strict } = valueMembers(entity);
  const mask = members.reduce((all, { value }) => all | BigInt(value.value), 0n);
  return { ...layoutHeading(entity), ...subtype(entity), mask: String(mask), members, strict };
}

export function emitEnum(entity: Entity<ast.ValueLayout>): ir.Enum {
  const { snapshot, declaration } = entity;
  const { type, ...fromAlias } = subtype(entity);
  const kind: IntegerKind = type.subtype;
  const marked = snapshot.members(declaration).find((member) => attributeOf(member, "unknown"));
  const unknown = marked ? BigInt(known(snapshot.values, marked.value)) : rangeOf(kind).max;
  const body = valueMembers(entity);
  return {
    ...layoutHeading(entity),
    type: kind,
    ...fromAlias,
    ...body,
    ...(!body.strict && { maybe_unknown_value: unknown }),
  };
}

export function emitStruct(entity: Entity<ast.RecordLayout>): ir.Struct {
  const { snapshot, declaration } = entity;
  return {
    ...layoutHeading(entity),
    members: snapshot.members(declaration).map((member) => ({
      ...typedMember(snapshot, member),
      ...(member.defaultValue && { maybe_default_value: emitConstant(snapshot, member.defaultValue) }),
      field_shape_v2: known(snapshot.fields, member),
    })),
    resource: snapshot.isResource(declaration),
    is_empty_success_struct: declaration.origin === "empty success",
    type_shape_v2: entityShape(entity),
  };
}

export function emitTable(entity: Entity<ast.RecordLayout>): ir.Table {
  const { snapshot, declaration } = entity;
  const members = snapshot.members(declaration).map((member): ir.OrdinalMember => {
    const { ordinal, name } = member;
    const generated = { location: { filename: "generated", line: ordinal, column: 1, length: name.length } };
    return { ordinal, ...typedMember(snapshot, member), ...(declaration.origin === "result" && generated) };
  });
  return {
    ...layoutHeading(entity),
    members: members.sort((a, b) => a.ordinal - b.ordinal),
    strict: snapshot.isStrict(declaration),
    resource: snapshot.isResource(declaration),
    type_shape_v2: entityShape(entity),
  };
}

export function emitUnion(entity: Entity<ast.RecordLayout>): ir.Union {
  const { type_shape_v2, ...rest } = emitTable(entity);
  return { ...rest, is_result: entity.declaration.origin === "result", type_shape_v2 };
}

export function emitProtocol(entity: Entity<ast.Protocol>): ir.Protocol {
  const { snapshot, declaration } = entity;
  const composes = snapshot.members(declaration).filter((member) => member.kind === "compose");
  const [client, server] = ["client", "server"].map(
    (side) => snapshot.argument(declaration, "discoverable", side)?.text,
  );
  const locations = { client: locationsIn(client), server: locationsIn(server) };
  return {
    ...heading(entity),
    openness: snapshot.opennessOf(declaration),
    composed_protocols: composes.map((one) =>
      emitElement(snapshot, one, known(snapshot.targets, one.protocol).entity?.name),
    ),
    methods: known(snapshot.methods, declaration).map(emitMethod),
    ...((client ?? server) !== undefined && { implementation_locations: locations }),
  };
}

/** What a method's `response` member holds, which is an empty struct for `()`. */
export function successOf({ result }: ast.Method): ast.TypeConstructor | undefined {
  const union = result && inlineLayoutsOf(result).find(isRecordLayout);
  return union?.members.find(({ ordinal }) => ordinal === RESULT.response)?.type;
}

function emitMethod({ method, owner: { snapshot }, through }: MethodEntry): ir.Method {
  const { interaction, request, error } = method;
  const response = method.result ?? method.response;
  const success = successOf(method);
  const payload = (type: ast.TypeConstructor): ir.TypeOfKind<"identifier"> =>
    emitWritten(snapshot, type) as ir.TypeOfKind<"identifier">;
  const { name, ...rest } = emitElement(snapshot, method);
  return {
    kind: interaction,
    ordinal: known(snapshot.ordinals, method),
    name,
    strict: snapshot.isStrict(method),
    ...rest,
    has_request: interaction !== "event",
    ...(request && { maybe_request_payload: payload(request) }),
    has_response: interaction !== "oneway",
    ...(response && { maybe_response_payload: payload(response) }),
    is_composed: through !== undefined,
    has_error: error !== undefined,
    ...(success && { maybe_response_success_type: payload(success) }),
    ...(error && { maybe_response_err_type: emitWritten(snapshot, error) }),
  };
}

export function emitService(entity: Entity<ast.Service>): ir.Service {
  const { snapshot, declaration } = entity;
  const members = snapshot.members(declaration).map((member) => typedMember(snapshot, member));
  return { ...heading(entity), members: members as ir.Service["members"] };
}

export function emitResource(entity: Entity<ast.Resource>): ir.Resource {
  const { snapshot, declaration } = entity;
  return {
    ...heading(entity),
    ...subtype(entity),
    properties: snapshot.members(declaration).map((member) => typedMember(snapshot, member)),
  };
}
