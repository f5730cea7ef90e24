import type * as ir from "../../ir.ts";
import { known } from "../library.ts";
import { byName } from "../names.ts";
import { entityShape } from "../shapes.ts";
import { type Entity, innermost, isEntityOf, type MethodEntry, type Snapshot, type Type } from "../snapshot.ts";
import type { RecordLayout } from "../syntax/ast.ts";
import { isDefined, typesOf } from "../syntax/walk.ts";
import { HEAD, type Selection, UNVERSIONED, versionName } from "../versions.ts";
import * as emit from "./declarations.ts";
import { emitAttributes } from "./elements.ts";

/** The order of the IR's map from name to kind. */
const KINDS = [
  "bits",
  "const",
  "enum",
  "resource",
  "protocol",
  "service",
  "struct",
  "table",
  "union",
  "alias",
] as const;

export function emitLibrary(snapshot: Snapshot, selection: Selection): ir.Library {
  const { name, platform, line, experiments } = snapshot.library;
  const payloads = payloadTypes(snapshot);
  const externalStructs = [...new Set(payloads.flatMap(structOf))]
    .filter((entity) => entity.snapshot !== snapshot)
    .sort(byName);
  const dependencies = dependenciesOf(snapshot, [...payloads, ...externalStructs.flatMap(memberTypes)]);
  const platforms = [...selection.keys(), platform, ...dependencies.map(({ library }) => library.platform)];
  return {
    name,
    platform,
    available: Object.fromEntries(
      platforms
        .filter((one) => one !== UNVERSIONED)
        .sort()
        .map((one) => [one, (selection.get(one) ?? [HEAD]).map(versionName)]),
    ),
    ...emitAttributes(snapshot, line),
    experiments: [...experiments].sort(),
    library_dependencies: dependencies.map(emitDependency).sort(byName),
    bits_declarations: snapshot.entitiesOf("bits").map(emit.emitBits),
    const_declarations: snapshot.entitiesOf("const").map(emit.emitConst),
    enum_declarations: snapshot.entitiesOf("enum").map(emit.emitEnum),
    experimental_resource_declarations: snapshot.entitiesOf("resource").map(emit.emitResource),
    protocol_declarations: snapshot.entitiesOf("protocol").map(emit.emitProtocol),
    service_declarations: snapshot.entitiesOf("service").map(emit.emitService),
    struct_declarations: snapshot.entitiesOf("struct").map(emit.emitStruct),
    external_struct_declarations: externalStructs.map(emit.emitStruct),
    table_declarations: snapshot.entitiesOf("table").map(emit.emitTable),
    union_declarations: snapshot.entitiesOf("union").map(emit.emitUnion),
    alias_declarations: snapshot.entitiesOf("alias").map(emit.emitAlias),
    new_type_declarations: [],
    declaration_order: snapshot.order.map((entity) => entity.name),
    declarations: mapByName(snapshot, kindName),
  };
}

function mapByName<T>(snapshot: Snapshot, describe: (entity: Entity) => T): Record<string, T> {
  return Object.fromEntries(
    KINDS.flatMap((kind) => snapshot.entitiesOf(kind)).map((entity) => [entity.name, describe(entity)]),
  );
}

function kindName({ declaration: { kind } }: Entity): string {
  return kind === "resource" ? "experimental_resource" : kind;
}

function emitDependency(snapshot: Snapshot): ir.Dependency {
  const declarations = mapByName(snapshot, (entity) => ({
    kind: kindName(entity),
    ...(isEntityOf(entity, "struct", "table", "union") && { resource: snapshot.isResource(entity.declaration) }),
    ...(isEntityOf(entity, "struct", "table", "union", "enum", "bits") && { type_shape_v2: entityShape(entity) }),
  }));
  return { name: snapshot.library.name, declarations };
}

function allMethods(snapshot: Snapshot): MethodEntry[] {
  return snapshot.entitiesOf("protocol").flatMap(({ declaration }) => known(snapshot.methods, declaration));
}

/** The payloads of every method, composed ones included, and what their result unions hold. */
function payloadTypes(snapshot: Snapshot): Type[] {
  return allMethods(snapshot).flatMap(({ method, owner }) =>
    [...typesOf(method), emit.successOf(method), method.error]
      .filter(isDefined)
      .map((type) => owner.snapshot.typeOf(type)),
  );
}

function structOf(type: Type): Entity<RecordLayout>[] {
  return type.kind === "layout" && isEntityOf(type.entity, "struct") ? [type.entity] : [];
}

function memberTypes({ snapshot, declaration }: Entity<RecordLayout>): Type[] {
  return snapshot.members(declaration).map((member) => snapshot.typeOf(member.type));
}

/** The libraries whose names appear in the IR: those imported, and those reached through an alias or `compose`. */
function dependenciesOf(snapshot: Snapshot, borrowedTypes: readonly Type[]): Snapshot[] {
  const named = [
    ...[...snapshot.targets.values()].map(({ entity }) => entity),
    ...allMethods(snapshot).map(({ owner }) => owner),
    ...[...snapshot.types.values(), ...borrowedTypes].map(entityNamedBy),
  ];
  const byLibrary = new Map(named.filter(isDefined).map((entity) => [entity.snapshot.library, entity.snapshot]));
  byLibrary.delete(snapshot.library);
  return [...byLibrary.values()];
}

function entityNamedBy(outer: Type): Entity | undefined {
  const type = innermost(outer);
  if ("entity" in type) return type.entity;
  return type.kind === "handle" ? type.resource : type.kind === "endpoint" ? type.protocol : undefined;
}
