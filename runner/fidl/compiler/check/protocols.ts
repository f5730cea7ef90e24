import { createHash } from "node:crypto";
import { findRepeats } from "../attribute-schemas.ts";
import { reportNameClash } from "../clashes.ts";
import { isIdentifier, isQualifiedSelector } from "../names.ts";
import { where } from "../reporter.ts";
import { type Entity, isEntityOf, isOptional, layoutOf, type MethodEntry, transportOf, typeName } from "../snapshot.ts";
import type { Compose, Method, Protocol, Service, TypeConstructor } from "../syntax/ast.ts";
import { OPENNESS } from "../syntax/parse-attributes.ts";
import { primitiveOf } from "./constants.ts";
import type { Context } from "./context.ts";
import { checkType } from "./types.ts";

/** When many protocols compose a large one, a small file can produce a huge number of methods. */
const MAX_COMPOSED_METHODS = 500_000;

export function checkProtocol(context: Context, entity: Entity<Protocol>): void {
  const { snapshot } = context;
  const members = snapshot.members(entity.declaration);
  // Keyed by method, so that a method composed along two paths appears once.
  const entries = new Map<Method, MethodEntry>();
  for (const through of members.filter((member) => member.kind === "compose")) {
    for (const entry of composedMethods(context, entity.declaration, through)) {
      if (!entries.has(entry.method)) entries.set(entry.method, { ...entry, through });
    }
  }
  for (const method of members.filter((member) => member.kind === "method")) {
    checkMethod(context, entity, method);
    entries.set(method, { method, owner: entity });
  }
  snapshot.methods.set(entity.declaration, [...entries.values()]);
  checkDistinct(context, [...entries.values()]);
}

function composedMethods(
  context: Context,
  protocol: Protocol,
  { protocol: reference, name, span }: Compose,
): readonly MethodEntry[] {
  const { snapshot, report } = context;
  const entity = snapshot.targets.get(reference)?.entity;
  if (!isEntityOf(entity, "protocol"))
    return report.error("fi-0073", span, `${name} is not a protocol, so it cannot be composed`) ?? [];
  context.require(entity);
  const own = snapshot.opennessOf(protocol);
  const other = entity.snapshot.opennessOf(entity.declaration);
  if (OPENNESS.indexOf(other) > OPENNESS.indexOf(own)) {
    report.error("fi-0114", span, `the ${own} protocol ${protocol.name} cannot compose ${name}, which is ${other}`);
  }
  const methods = entity.snapshot.methods.get(entity.declaration) ?? [];
  const { library } = snapshot;
  library.composedMethods += methods.length;
  if (library.composedMethods <= MAX_COMPOSED_METHODS) return methods;
  const message = `${library.name} is over the limit of ${MAX_COMPOSED_METHODS} composed methods, at all its versions`;
  return report.error("limit", library.line.span, message) ?? [];
}

function checkDistinct({ report }: Context, entries: readonly MethodEntry[]): void {
  const named = entries.map(({ method, owner }) => ({ ...method, name: owner.snapshot.nameOf(method) }));
  findRepeats(named, (method, earlier) => reportNameClash(method, earlier, report));
  const byOrdinal = new Map<bigint, Method>();
  for (const { method, owner } of entries) {
    const ordinal = owner.snapshot.ordinals.get(method);
    if (ordinal === undefined) continue;
    const earlier = byOrdinal.get(ordinal);
    if (!earlier) byOrdinal.set(ordinal, method);
    else
      report.error(
        "fi-0081",
        method.span,
        `${method.name} has the same ordinal as ${earlier.name} at ${where(earlier.span)}`,
        "give one another @selector",
      );
  }
}

function checkMethod(context: Context, protocol: Entity<Protocol>, method: Method): void {
  const { snapshot, report } = context;
  const { name, span, request, response, result, error } = method;
  const selector = selectorOf(context, protocol, method);
  if (selector) {
    const ordinal = BigInt.asUintN(63, createHash("sha256").update(selector).digest().readBigUInt64LE());
    if (ordinal === 0n) report.error("fi-0080", span, `the ordinal of ${name} comes out as 0`, "give it a @selector");
    snapshot.ordinals.set(method, ordinal);
  }

  for (const type of [request, result ?? response]) if (type) checkType(context, type);
  for (const payload of [request, response]) if (payload) checkPayload(context, payload);
  if (error) checkErrorType(context, error);

  if (snapshot.isStrict(method)) return;
  const openness = snapshot.opennessOf(protocol.declaration);
  const help = `${method.modifiers.length === 0 ? "without a modifier it is flexible; " : ""}mark it strict, or open the protocol`;
  if (method.interaction === "twoway" && openness !== "open") {
    report.error("fi-0115", span, `${name} is a flexible two-way method, which only an open protocol can have`, help);
  } else if (openness === "closed") {
    report.error("fi-0116", span, `${name} is flexible, and a closed protocol has only strict members`, help);
  }
}

function checkErrorType({ snapshot, report }: Context, error: TypeConstructor): void {
  const type = snapshot.types.get(error);
  if (!type || snapshot.library.experiments.has("allow_arbitrary_error_types")) return;
  if (layoutOf(type)?.kind !== "bits" && /^u?int32$/.test(primitiveOf(type) ?? "")) return;
  const help = "--experimental allow_arbitrary_error_types allows any type";
  report.error("fi-0141", error.span, "an error type is int32, uint32, or an enum of one of them", help);
}

/** The text whose hash is the method's ordinal. */
function selectorOf({ snapshot, report }: Context, protocol: Entity<Protocol>, method: Method): string | undefined {
  const given = snapshot.argument(method, "selector");
  if (given && isQualifiedSelector(given.text)) return given.text;
  if (given && !isIdentifier(given.text)) {
    return report.error(
      "fi-0082",
      given.span,
      `${JSON.stringify(given.text)} is not a selector`,
      'write "Method" or "library.name/Protocol.Method"',
    );
  }
  if (snapshot.library.name === "fuchsia.io") {
    return report.error(
      "fi-0083",
      method.span,
      "each method of fuchsia.io needs a full selector",
      'add @selector("library.name/Protocol.Method")',
    );
  }
  return `${protocol.name}.${given?.text ?? method.name}`;
}

function checkPayload({ snapshot, report, payloads }: Context, payload: TypeConstructor): void {
  const type = snapshot.types.get(payload);
  if (!type) return;
  if (type.kind !== "layout" || !isEntityOf(type.entity, "struct", "table", "union")) {
    const code = type.kind === "layout" ? "fi-0074" : "fi-0075";
    report.error(
      code,
      payload.span,
      `a payload is a struct, table or union, not ${typeName(type)}`,
      "wrap it in a struct",
    );
    return;
  }
  const members = type.entity.snapshot.members(type.entity.declaration);
  if (type.entity.declaration.kind === "struct" && members.length === 0) {
    report.error("fi-0077", payload.span, "a payload cannot be an empty struct", "write () for no payload");
  }
  if (payloads.has(type.entity)) return;
  payloads.add(type.entity);
  const defaulted = members.find(({ defaultValue }) => defaultValue);
  if (defaulted) report.error("fi-0084", defaulted.span, "a member of a payload cannot have a default value");
}

export function checkService(context: Context, service: Service): void {
  const { snapshot, report } = context;
  let first: { name: string; transport: string } | undefined;
  for (const { name, span, type: written } of snapshot.members(service)) {
    const type = checkType(context, written);
    if (!type) continue;
    if (type.kind !== "endpoint" || type.role !== "client") {
      report.error("fi-0112", written.span, `a member of a service is a client_end, not ${typeName(type)}`);
      continue;
    }
    if (isOptional(type)) report.error("fi-0088", written.span, "a member of a service cannot be optional");
    context.require(type.protocol);
    const transport = transportOf(type.protocol);
    first ??= { name, transport };
    if (transport !== first.transport) {
      report.error(
        "fi-0113",
        span,
        `${name} uses the ${transport} transport, but ${first.name} uses ${first.transport}`,
      );
    }
  }
}
