import type { PrimitiveKind } from "../../wire/index.ts";
import { known } from "../library.ts";
import { fits, isIntegerKind, parseFloatingPoint, parseInteger, UINT32_MAX } from "../numbers.ts";
import { isEntityOf, isOptional, layoutOf, type Type, typeName, type Value } from "../snapshot.ts";
import { type BitwiseOr, type Const, type Constant, type Literal, type Reference, textOf } from "../syntax/ast.ts";
import type { Context } from "./context.ts";

export function checkConst(context: Context, { name, span, value }: Const, type: Type | undefined): void {
  if (!type) return;
  if (!canBeConstant(type)) {
    const help = "a constant is a primitive, a required string, an enum or bits";
    context.report.error("fi-0059", span, `${name} has a type that no constant can have`, help);
  } else if (evaluate(context, value, type) === undefined) {
    context.report.error("fi-0060", span, `${name} has no valid value`);
  }
}

export function canBeConstant(type: Type): boolean {
  const kind = layoutOf(type)?.kind ?? type.kind;
  return kind === "primitive" || kind === "enum" || kind === "bits" || (kind === "string" && !isOptional(type));
}

/** The primitive that holds a type's values: an enum's or bits' subtype, or the type itself. */
export function primitiveOf(type: Type | undefined): PrimitiveKind | undefined {
  if (type?.kind === "primitive") return type.subtype;
  if (type?.kind !== "layout" || !isEntityOf(type.entity, "enum", "bits")) return undefined;
  const subtype = type.entity.snapshot.subtypeOf(type.entity.declaration);
  return subtype?.kind === "primitive" ? subtype.subtype : undefined;
}

/** The value of `constant` as a `type`. If it has none, the cause is reported, unless it is a built-in such as `MAX`. */
export function evaluate(context: Context, constant: Constant, type: Type): Value | undefined {
  let value: Value | undefined;
  if (constant.kind === "literal") value = evaluateLiteral(context, constant, type);
  else if (constant.kind === "reference") value = evaluateReference(context, constant, type);
  else value = evaluateOr(context, constant, type);
  if (value !== undefined) context.snapshot.values.set(constant, value);
  return value;
}

function evaluateLiteral({ report }: Context, literal: Literal, type: Type): Value | undefined {
  const { text, span } = literal;
  const mismatch = (help?: string): undefined =>
    report.error("fi-0065", span, `${textOf(span).slice(0, 60)} is not a value of ${typeName(type)}`, help);
  const primitive = primitiveOf(type);
  if (literal.type === "bool") return primitive === "bool" ? text === "true" : mismatch();
  if (literal.type === "string") {
    if (type.kind !== "string") return mismatch();
    const size = Buffer.byteLength(text);
    return size <= (type.max ?? size) ? text : mismatch(`it has ${size} bytes`);
  }
  const layout = layoutOf(type);
  if (!primitive || primitive === "bool") return mismatch();
  const value = isIntegerKind(primitive) ? parseInteger(text) : parseFloatingPoint(text);
  if (layout?.kind !== "enum" && !fits(value, primitive)) {
    return report.error("fi-0066", span, `${text.slice(0, 60)} does not fit in ${primitive}`);
  }
  // 0 is the only number literal that bits accept. It means that no bit is set.
  return !layout || (layout.kind === "bits" && value === 0n)
    ? value
    : mismatch(`name a member, as in ${layout.name}.MEMBER`);
}

/** The constant or member that a name refers to, with its own type. */
export function referent(context: Context, reference: Reference): { type: Type; value: Value } | undefined {
  const { entity, member } = known(context.snapshot.targets, reference);
  if (!entity) return undefined;
  const { declaration, snapshot } = entity;
  if (!member && declaration.kind !== "const") {
    return context.report.error(
      "fi-0063",
      reference.span,
      `expected a value, found the ${declaration.kind} ${declaration.name}`,
    );
  }
  if (!context.require(entity)) return undefined;
  let type: Type | undefined;
  let value: Value | undefined;
  if (declaration.kind === "const")
    [type, value] = [snapshot.types.get(declaration.type), snapshot.values.get(declaration.value)];
  else if (member && isEntityOf(entity, "enum", "bits"))
    [type, value] = [{ kind: "layout", entity }, snapshot.values.get(member.value)];
  return type && value !== undefined ? { type, value } : undefined;
}

function evaluateReference(context: Context, reference: Reference, type: Type): Value | undefined {
  const found = referent(context, reference);
  if (!found) return undefined;
  const message = `${textOf(reference.span)} is a value of ${typeName(found.type)}, not of ${typeName(type)}`;
  if (type.kind === "layout") {
    const isSame = found.type.kind === "layout" && found.type.entity.name === type.entity.name;
    return isSame ? found.value : context.report.error("fi-0064", reference.span, message);
  }
  return converts(found.type, found.value, type)
    ? found.value
    : context.report.error("fi-0065", reference.span, message);
}

/** A number converts if its value fits, and a string if its declared bound fits. A member converts as its number. */
function converts(from: Type, value: Value, to: Type): boolean {
  if (to.kind === "primitive") return fits(value, to.subtype);
  return from.kind === "string" && to.kind === "string" && (from.max ?? UINT32_MAX) <= (to.max ?? UINT32_MAX);
}

function evaluateOr(context: Context, { operands, span }: BitwiseOr, type: Type): Value | undefined {
  let all = 0n;
  for (const operand of operands) {
    const value = evaluate(context, operand, type);
    if (value === undefined) return undefined;
    if (typeof value !== "bigint" || value < 0n) {
      return context.report.error(
        "fi-0061",
        span,
        `"|" joins bits and whole numbers of 0 or more, not ${textOf(operand.span)}`,
      );
    }
    all |= value;
  }
  return all;
}
