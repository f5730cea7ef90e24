// The rules that look across declarations, once every type is known.
import { RETIRED_ATTRIBUTES, SCHEMAS } from "./attribute-schemas.ts";
import { isDiscoverableName } from "./names.ts";
import type { Reporter } from "./reporter.ts";
import {
  type Entity,
  innermost,
  isEntityOf,
  isResourceType,
  type Snapshot,
  type Type,
  transportOf,
} from "./snapshot.ts";
import type { Method, Protocol } from "./syntax/ast.ts";
import { attributeOf, typesOf } from "./syntax/walk.ts";

/** What each transport can carry: handles, by their resource, and the ends of protocols, by their transport. */
const TRANSPORTS: ReadonlyMap<string, { readonly handles: readonly string[]; readonly ends: readonly string[] }> =
  new Map([
    ["Channel", { handles: ["zx/Handle"], ends: ["Channel"] }],
    ["Driver", { handles: ["zx/Handle", "fdf/handle"], ends: ["Channel", "Driver"] }],
    ["Banjo", { handles: ["zx/Handle"], ends: ["Channel", "Banjo"] }],
    ["Syscall", { handles: ["zx/Handle"], ends: ["Channel"] }],
  ]);

const LOCATIONS = ["platform", "external"];

export function verifyResourceness(snapshot: Snapshot, report: Reporter): void {
  for (const { declaration } of snapshot.entitiesOf("struct", "table", "union")) {
    if (snapshot.isResource(declaration)) continue;
    const { kind, name, span } = declaration;
    const member = snapshot.members(declaration).find(({ type }) => isResourceType(snapshot.typeOf(type)));
    if (member) {
      report.error(
        "fi-0110",
        span,
        `${name} is not a resource, but its member ${member.name} may hold handles`,
        `write "resource ${kind}"`,
      );
    }
  }
}

export function verifyTransports(snapshot: Snapshot, report: Reporter): void {
  // For each transport, the layouts already found to be valid on it. Many protocols may share a layout.
  const cleared = new Map<string, Set<Entity>>();
  for (const protocol of snapshot.entitiesOf("protocol")) {
    const transport = transportOf(protocol);
    const carries = TRANSPORTS.get(transport);
    if (!carries || report.isFull) continue;
    const seen = cleared.get(transport) ?? new Set();
    cleared.set(transport, seen);
    for (const [type, { name, span }] of handlesOf(protocol, seen)) {
      const cannot = `which the ${transport} transport of ${protocol.declaration.name} cannot carry`;
      if (type.kind === "handle" && !carries.handles.includes(type.resource.name)) {
        cleared.delete(transport);
        report.error("fi-0117", span, `${name} sends a handle of ${type.resource.name}, ${cannot}`);
      }
      const other = type.kind === "endpoint" ? transportOf(type.protocol) : "";
      if (TRANSPORTS.has(other) && !carries.ends.includes(other)) {
        cleared.delete(transport);
        report.error("fi-0118", span, `${name} sends an end of a ${other} protocol, ${cannot}`);
      }
    }
  }
}

/** Each handle and end that a protocol's own methods can send, with the first method that can. It adds to `seen`. */
function* handlesOf({ snapshot, declaration }: Entity<Protocol>, seen: Set<Entity>): Iterable<[Type, Method]> {
  for (const method of snapshot.members(declaration).filter((member) => member.kind === "method")) {
    const pending = typesOf(method).map((type) => snapshot.typeOf(type));
    for (const outer of pending) {
      const type = innermost(outer);
      if (!isResourceType(type)) continue;
      if (!("entity" in type)) {
        yield [type, method];
      } else if (!seen.has(type.entity) && isEntityOf(type.entity, "struct", "table", "union")) {
        seen.add(type.entity);
        const { snapshot: home, declaration: layout } = type.entity;
        for (const member of home.members(layout)) pending.push(home.typeOf(member.type));
      }
    }
  }
}

export function verifyAttributes(snapshot: Snapshot, report: Reporter): void {
  for (const element of snapshot.elements()) {
    for (const { name, span } of element.attributes) {
      const place = SCHEMAS.get(name)?.place;
      if (RETIRED_ATTRIBUTES.has(name))
        report.error("fi-0121", span, `@${name} is no longer part of FIDL`, "remove it");
      else if (place && !place.holds(element))
        report.error("fi-0120", span, `@${name} goes on ${place.name}, not on this ${element.kind}`);
    }
    if (element.kind === "protocol") verifyProtocolAttributes(snapshot, element, report);
  }
}

function verifyProtocolAttributes(snapshot: Snapshot, protocol: Protocol, report: Reporter): void {
  verifyNoResource(snapshot, protocol, report);
  const transport = snapshot.argument(protocol, "transport");
  if (transport && !TRANSPORTS.has(transport.text)) {
    const help = `the transports are ${[...TRANSPORTS.keys()].join(", ")}`;
    report.error("fi-0142", transport.span, `${JSON.stringify(transport.text)} is not a transport`, help);
  }
  const name = snapshot.argument(protocol, "discoverable", "name");
  if (name && !isDiscoverableName(name.text)) {
    report.error(
      "fi-0135",
      name.span,
      `${JSON.stringify(name.text)} is not a discoverable name`,
      'write "library.name.Protocol"',
    );
  }
  for (const side of ["client", "server"]) {
    const given = snapshot.argument(protocol, "discoverable", side);
    if (given && !locationsIn(given.text).every((location) => LOCATIONS.includes(location))) {
      report.error(
        "fi-0210",
        given.span,
        `${JSON.stringify(given.text)} is not a list of locations`,
        'write "platform", "external" or both, with a comma',
      );
    }
  }
}

function verifyNoResource(snapshot: Snapshot, protocol: Protocol, report: Reporter): void {
  const attribute = attributeOf(protocol, "no_resource");
  if (!attribute) return;
  if (!snapshot.library.experiments.has("no_resource_attribute"))
    report.error("fi-0222", attribute.span, "@no_resource is experimental", "add --experimental no_resource_attribute");
  for (const member of snapshot.members(protocol)) {
    const cannot = `${protocol.name} is @no_resource, so it cannot`;
    if (member.kind === "method") {
      if (typesOf(member).some((type) => isResourceType(snapshot.typeOf(type))))
        report.error("fi-0221", member.span, `${cannot} send a resource in ${member.name}`);
    } else {
      const composed = snapshot.targets.get(member.protocol)?.entity?.declaration;
      if (composed && !attributeOf(composed, "no_resource"))
        report.error("fi-0223", member.span, `${cannot} compose ${member.name}, which is not`);
    }
  }
}

/** Where `@discoverable` lets a client or server be. Default: anywhere. */
export function locationsIn(list: string | undefined): string[] {
  if (list === undefined) return LOCATIONS;
  return list === "" ? [] : list.split(",").map((location) => location.trim());
}
