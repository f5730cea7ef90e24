import type { IntegerKind } from "../../wire/index.ts";
import { isIntegerKind, rangeOf } from "../numbers.ts";
import { isOptional, layoutOf, type Type, typeName, UINT32 } from "../snapshot.ts";
import type { Layout, RecordLayout, Resource, TypedMember, ValueLayout, ValueMember } from "../syntax/ast.ts";
import { attributeOf } from "../syntax/walk.ts";
import { canBeConstant, evaluate, primitiveOf } from "./constants.ts";
import type { Context } from "./context.ts";
import { checkType } from "./types.ts";

const MAX_TABLE_ORDINAL = 64;

export function checkValueLayout(context: Context, layout: ValueLayout): void {
  const { snapshot, report } = context;
  const type = layout.subtype ? checkType(context, layout.subtype) : UINT32;
  if (!type) return;
  const isBits = layout.kind === "bits";
  if (type.kind !== "primitive" || !isIntegerKind(type.subtype) || (isBits && !type.subtype.startsWith("u"))) {
    const message = `the subtype of ${layout.name} must be an ${isBits ? "unsigned " : ""}integer, not ${typeName(type)}`;
    report.error(isBits ? "fi-0069" : "fi-0070", (layout.subtype ?? layout).span, message);
    return;
  }
  const members = snapshot.members(layout);
  checkNotEmpty(context, layout, members);

  const byValue = new Map<bigint, ValueMember>();
  for (const member of members) {
    const { name, span } = member;
    const value = evaluate(context, member.value, type);
    if (typeof value !== "bigint") {
      report.error("fi-0102", span, `${name} has no valid value`);
      continue;
    }
    const earlier = byValue.get(value);
    if (earlier) report.error("fi-0107", span, `${name} has the same value as ${earlier.name}`);
    else byValue.set(value, member);
    if (isBits && (value === 0n || (value & (value - 1n)) !== 0n)) {
      report.error("fi-0067", member.value.span, `${name} must be a single bit, and ${value} is not a power of two`);
    }
  }
  if (!isBits) checkUnknownValue(context, layout, type.subtype, byValue);
}

/** A flexible enum needs one value to stand for "unknown": that of its `@unknown` member, or else its largest. */
function checkUnknownValue(
  { snapshot, report }: Context,
  layout: ValueLayout,
  subtype: IntegerKind,
  byValue: ReadonlyMap<bigint, ValueMember>,
): void {
  const [marked, second] = snapshot.members(layout).filter((member) => attributeOf(member, "unknown"));
  const largest = byValue.get(rangeOf(subtype).max);
  if (second) {
    report.error("fi-0072", second.span, "only one member can be @unknown");
  } else if (snapshot.isStrict(layout)) {
    if (marked)
      report.error("fi-0071", marked.span, "a strict enum has no unknown value, so no member can be @unknown");
  } else if (largest && !marked) {
    const help = "choose another value, mark a member @unknown, or make the enum strict";
    report.error("fi-0068", largest.span, `a flexible enum keeps ${rangeOf(subtype).max} for unknown values`, help);
  }
}

function checkNotEmpty({ snapshot, report }: Context, layout: Layout, members: readonly unknown[]): void {
  if (members.length === 0 && snapshot.isStrict(layout)) {
    report.error("fi-0019", layout.span, `the strict ${layout.kind} ${layout.name} needs at least one member`);
  }
}

export function checkRecordLayout(context: Context, layout: RecordLayout): void {
  const { snapshot, report } = context;
  const members = snapshot.members(layout);
  checkNotEmpty(context, layout, members);
  const isTable = layout.kind === "table";
  const byOrdinal = new Map<number, TypedMember>();
  for (const [index, member] of members.entries()) {
    const { name, span, ordinal } = member;
    const type = checkType(context, member.type);
    if (layout.kind === "struct") {
      if (type) checkDefault(context, member, type);
      continue;
    }
    const earlier = byOrdinal.get(ordinal);
    if (earlier)
      report.error(
        isTable ? "fi-0094" : "fi-0097",
        span,
        `${name} has the ordinal ${ordinal}, as ${earlier.name} does`,
      );
    else byOrdinal.set(ordinal, member);
    if (type && isOptional(type)) {
      const help = isTable ? "every member of a table can already be left out" : "make the union itself optional";
      report.error(isTable ? "fi-0048" : "fi-0049", member.type.span, `a ${member.kind} cannot be optional`, help);
    }
    if (isTable && ordinal > MAX_TABLE_ORDINAL) {
      report.error(
        "fi-0092",
        span,
        `a table's ordinals stop at ${MAX_TABLE_ORDINAL}`,
        "put further members in a nested table",
      );
    }
    if (isTable && index + 1 === MAX_TABLE_ORDINAL && type && layoutOf(type)?.kind !== "table") {
      report.error(
        "fi-0093",
        span,
        `the ${MAX_TABLE_ORDINAL}th member of a table must be a table, so that it can still grow`,
      );
    }
  }
}

function checkDefault(context: Context, { name, span, defaultValue }: TypedMember, type: Type): void {
  if (!defaultValue) return;
  if (!canBeConstant(type)) context.report.error("fi-0091", span, `${typeName(type)} cannot have a default value`);
  else if (evaluate(context, defaultValue, type) === undefined)
    context.report.error("fi-0103", span, `${name} has no valid default`);
}

export function checkResource(context: Context, resource: Resource): void {
  const { snapshot, report } = context;
  const { name, span } = resource;
  const type = resource.subtype ? checkType(context, resource.subtype) : UINT32;
  if (type && (type.kind !== "primitive" || type.subtype !== "uint32")) {
    report.error("fi-0172", span, `the resource ${name} must be a uint32`);
  }
  const properties = snapshot.members(resource);
  if (!properties.some((property) => property.name === "subtype")) {
    report.error("fi-0173", span, `the resource ${name} needs a property called subtype`);
  }
  for (const property of properties) {
    const propertyType = checkType(context, property.type);
    if (property.name === "subtype" && (!propertyType || layoutOf(propertyType)?.kind !== "enum")) {
      report.error("fi-0175", property.span, "the subtype property must be an enum");
    }
    if (property.name === "rights" && primitiveOf(propertyType) !== "uint32") {
      report.error("fi-0177", property.span, "the rights property must be uint32, or bits of uint32");
    }
  }
}
