// IR to descriptors. The generator prints them, and commands that have the IR at hand use them as they are.

import { Rights } from "../../kernel/constants.ts";
import { FORMER_NAMES } from "../compiler/index.ts";
import * as ir from "../ir.ts";
import type * as wire from "../wire/index.ts";
import { OBJECT_TYPES, UNKNOWN_METHOD } from "../wire/index.ts";
import { withKeys, withMethodKeys } from "./names.ts";

/** Finds the descriptors of other declarations, by `library/Name`. */
export interface DescriptorLookup {
  type(name: string): wire.NamedDescriptor;
  protocol(name: string): wire.Protocol;
}

const { TRANSFER, READ, WRITE, SIGNAL, SIGNAL_PEER, WAIT, INSPECT } = Rights;
const CHANNEL_RIGHTS = TRANSFER | READ | WRITE | SIGNAL | SIGNAL_PEER | WAIT | INSPECT;

const FRAMEWORK_ERROR: wire.EnumDescriptor = {
  kind: "enum",
  name: "fidl/FrameworkErr",
  subtype: "int32",
  strict: true,
  members: { UNKNOWN_METHOD },
};

const BOX_BYTES = 8;

/** The Driver transport runs on ordinary channels here, so its handles have the channel type. */
export function objectTypeOf({ resource_identifier, obj_type }: ir.TypeOfKind<"handle">): number {
  return resource_identifier === "fdf/handle" ? OBJECT_TYPES.CHANNEL : obj_type;
}

function integerValue(subtype: wire.IntegerKind, text: string): number | bigint {
  return subtype.endsWith("64") ? BigInt(text) : Number(text);
}

function describeType(type: ir.Type, lookup: DescriptorLookup): wire.Descriptor {
  const optional = "nullable" in type && type.nullable && { optional: true };
  const bound = "maybe_element_count" in type && { max: type.maybe_element_count };
  switch (type.kind_v2) {
    case "primitive":
      return type.subtype;
    case "internal":
      return FRAMEWORK_ERROR;
    case "string":
      return { kind: "string", ...bound, ...optional };
    case "vector":
      return { kind: "vector", element: describeType(type.element_type, lookup), ...bound, ...optional };
    case "array":
      return { kind: "array", element: describeType(type.element_type, lookup), count: type.element_count };
    case "handle":
      return { kind: "handle", objectType: objectTypeOf(type), rights: type.rights, ...optional };
    case "endpoint":
      return { kind: "handle", objectType: OBJECT_TYPES.CHANNEL, rights: CHANNEL_RIGHTS, ...optional };
    case "identifier": {
      const named = lookup.type(type.identifier);
      if (!type.nullable) return named;
      // The IR marks both boxes and optional unions as nullable. Their inline size tells them apart.
      return type.type_shape_v2.inline_size === BOX_BYTES
        ? { kind: "box", struct: named as wire.StructDescriptor }
        : { kind: "optional", union: named as wire.UnionDescriptor };
    }
  }
}

export function describeValues(layout: ir.Enum | ir.Bits): wire.EnumDescriptor | wire.BitsDescriptor {
  const { name, type, strict } = layout;
  const subtype = typeof type === "string" ? type : type.subtype;
  const members = Object.fromEntries(
    layout.members.map((member) => [member.name, integerValue(subtype, member.value.value)]),
  );
  return { kind: typeof type === "string" ? "enum" : "bits", name, subtype, strict, members };
}

export function describeStruct({ name, members }: ir.Struct, lookup: DescriptorLookup): wire.StructDescriptor {
  const described = (): wire.Member[] =>
    withKeys(members).map(([key, member]) => ({ name: member.name, key, type: describeType(member.type, lookup) }));
  return { kind: "struct", name, members: described };
}

export function describeTable({ name, members }: ir.Table, lookup: DescriptorLookup): wire.TableDescriptor {
  return { kind: "table", name, members: () => describeOrdinalMembers(members, lookup) };
}

export function describeUnion({ name, strict, members }: ir.Union, lookup: DescriptorLookup): wire.UnionDescriptor {
  return { kind: "union", name, strict, members: () => describeOrdinalMembers(members, lookup) };
}

function describeOrdinalMembers(members: readonly ir.OrdinalMember[], lookup: DescriptorLookup): wire.OrdinalMember[] {
  return withKeys(members).map(([key, { ordinal, name, type }]) => ({
    ordinal,
    name,
    key,
    type: describeType(type, lookup),
  }));
}

const emptySuccesses = new WeakMap<ir.Library, ReadonlySet<string>>();

/** Whether a method's result union holds `()`. */
export function hasEmptySuccess({ maybe_response_success_type: success }: ir.Method, library: ir.Library): boolean {
  let names = emptySuccesses.get(library);
  if (!names) {
    const structs = [...library.struct_declarations, ...library.external_struct_declarations];
    names = new Set(structs.filter((struct) => struct.is_empty_success_struct).map(({ name }) => name));
    emptySuccesses.set(library, names);
  }
  return success !== undefined && names.has(success.identifier);
}

/** A bundled protocol marks the methods that it gained after servers had been written for it. */
export function hasOptionalHandler(method: ir.Method): boolean {
  return ir.attributeOf(method, "optional_handler") !== undefined;
}

/** A bundled protocol names the struct that Fuchsia has since put in place of a method's request. */
function laterRequestOf(method: ir.Method): string | undefined {
  const attribute = ir.attributeOf(method, "later_request");
  return attribute && ir.argumentOf(attribute, "value");
}

export function describeProtocol(protocol: ir.Protocol, library: ir.Library, lookup: DescriptorLookup): wire.Protocol {
  const { name, openness } = protocol;
  const discoverable = ir.attributeOf(protocol, "discoverable");
  const methods = withMethodKeys(protocol.methods).map(([key, method]): [string, wire.Method] => {
    const { maybe_request_payload: request, maybe_response_payload: response } = method;
    const laterRequest = laterRequestOf(method);
    return [
      key,
      {
        name: method.name,
        kind: method.kind,
        ordinal: method.ordinal,
        strict: method.strict,
        ...(request && { request: lookup.type(request.identifier) }),
        ...(laterRequest && { laterRequest: lookup.type(laterRequest) }),
        ...(response && { response: lookup.type(response.identifier) }),
        hasError: method.has_error,
        hasResult: method.maybe_response_success_type !== undefined,
        emptySuccess: hasEmptySuccess(method, library),
        ...(hasOptionalHandler(method) && { optionalHandler: true }),
      },
    ];
  });
  return {
    kind: "protocol",
    name,
    ...(discoverable && { discoverableName: ir.argumentOf(discoverable, "name") ?? name.replace("/", ".") }),
    openness,
    methods: Object.fromEntries(methods),
  };
}

export function describeService({ name, members }: ir.Service, lookup: DescriptorLookup): wire.Service {
  const described = withMethodKeys(members).map(([key, member]) => [
    key,
    { name: member.name, protocol: lookup.protocol(member.type.protocol) },
  ]);
  return { kind: "service", name: name.replace("/", "."), members: Object.fromEntries(described) };
}

/** The descriptors of some libraries, by `library/Name`. */
export interface Descriptors {
  readonly types: ReadonlyMap<string, wire.Type>;
  readonly protocols: ReadonlyMap<string, wire.Protocol>;
  readonly services: ReadonlyMap<string, wire.Service>;
}

/** `libraries` must hold all that they import, each after its imports, as a compilation's do. */
export function describeLibraries(libraries: readonly ir.Library[]): Descriptors {
  const types = new Map<string, wire.Type>();
  const protocols = new Map<string, wire.Protocol>();
  const services = new Map<string, wire.Service>();
  const lookup: DescriptorLookup = { type: (name) => linked(types, name), protocol: (name) => linked(protocols, name) };
  for (const library of libraries) {
    for (const one of [...library.enum_declarations, ...library.bits_declarations])
      types.set(one.name, describeValues(one));
    for (const one of library.struct_declarations) types.set(one.name, describeStruct(one, lookup));
    for (const one of library.table_declarations) types.set(one.name, describeTable(one, lookup));
    for (const one of library.union_declarations) types.set(one.name, describeUnion(one, lookup));
    for (const { name, type } of library.alias_declarations) {
      if (type.kind_v2 === "identifier" && !type.nullable) types.set(name, lookup.type(type.identifier));
    }
    for (const one of library.protocol_declarations) protocols.set(one.name, describeProtocol(one, library, lookup));
    for (const one of library.service_declarations) services.set(one.name, describeService(one, lookup));
  }
  for (const [former, current] of FORMER_NAMES) {
    const type = types.get(current);
    if (type && !types.has(former)) types.set(former, type);
  }
  return { types, protocols, services };
}

function linked<T>(described: ReadonlyMap<string, T>, name: string): T {
  const found = described.get(name);
  if (found === undefined) throw new Error(`${name} is not in the libraries that were given`);
  return found;
}
