import { known } from "../library.ts";
import { isPrimitiveKind } from "../numbers.ts";
import {
  type Entity,
  type Invocation,
  isEntityOf,
  isOptional,
  layoutOf,
  type Target,
  type Type,
  typeName,
} from "../snapshot.ts";
import { type Literal, type TypeConstructor, textOf } from "../syntax/ast.ts";
import { constrain, evaluateSize, isBuiltin, type Unconstrained } from "./constraints.ts";
import type { Context } from "./context.ts";

const PARAMETERS: ReadonlyMap<string | undefined, readonly string[]> = new Map([
  ["vector", ["Type"]],
  ["box", ["Struct"]],
  ["array", ["Type", "SIZE"]],
]);

/**
 * Resolves a type. A layout inside it is checked first, unless `mayRecur` is set. That is the case inside a box or an
 * optional vector, where a layout may contain itself.
 */
export function checkType(context: Context, written: TypeConstructor, mayRecur = false): Type | undefined {
  const invocation: Invocation = {};
  const base = unconstrained(context, written, invocation, mayRecur);
  const type = base && constrain(context, base, written, invocation);
  if (!type) return undefined;
  if (type.kind === "layout" && !mayRecur && !isOptional(type)) context.require(type.entity);
  context.snapshot.types.set(written, type);
  context.snapshot.invocations.set(written, invocation);
  return type;
}

function unconstrained(
  context: Context,
  written: TypeConstructor,
  invocation: Invocation,
  mayRecur: boolean,
): Unconstrained | undefined {
  const { snapshot, report } = context;
  const { layout, parameters, span } = written;
  if (layout.kind === "framework error") return layout;
  const target: Target =
    layout.kind === "reference" ? known(snapshot.targets, layout) : { entity: known(snapshot.entities, layout.name) };
  const name = layout.kind === "reference" ? layout.parts.join(".") : layout.name;
  if (isValue(target) || isEntityOf(target.entity, "protocol", "service")) {
    const help = isEntityOf(target.entity, "protocol") ? `write client_end:${name} or server_end:${name}` : undefined;
    return report.error("fi-0165", layout.span, `${name} is not a type`, help);
  }
  const expected = PARAMETERS.get(target.builtin) ?? [];
  if (parameters.length !== expected.length) {
    const message =
      expected.length > 0 ? `${name} is written ${name}<${expected.join(", ")}>` : `${name} takes no parameters`;
    return report.error("fi-0162", span, message);
  }
  return target.entity
    ? declaredType(context, target.entity)
    : builtinType(context, target.builtin ?? "", written, invocation, mayRecur);
}

function isValue({ builtin, entity, member }: Target): boolean {
  return member !== undefined || isEntityOf(entity, "const") || /^(optional|MAX|NEXT|HEAD)$/.test(builtin ?? "");
}

function declaredType(context: Context, entity: Entity): Type | undefined {
  if (isEntityOf(entity, "enum", "bits", "struct", "table", "union")) return { kind: "layout", entity };
  if (!context.require(entity)) return undefined;
  if (isEntityOf(entity, "resource")) return { kind: "handle", resource: entity };
  return isEntityOf(entity, "alias") ? entity.snapshot.types.get(entity.declaration.type) : undefined;
}

function builtinType(
  context: Context,
  name: string,
  written: TypeConstructor,
  invocation: Invocation,
  mayRecur: boolean,
): Unconstrained | undefined {
  const [first, second] = written.parameters;
  if (!first) {
    if (name === "string") return { kind: "string" };
    if (name === "client_end" || name === "server_end")
      return { kind: "endpoint", role: name === "client_end" ? "client" : "server" };
    return { kind: "primitive", subtype: isPrimitiveKind(name) ? name : "uint8" };
  }
  if (first.kind === "literal")
    return context.report.error("fi-0165", first.span, `${textOf(first.span)} is not a type`);

  const breaksCycles =
    name === "box" || (name === "vector" && written.constraints.some((one) => isBuiltin(context, one, "optional")));
  const element = context.nested(first.span, () => checkType(context, first, mayRecur || breaksCycles));
  if (!element) return undefined;
  if (name === "box") return boxOf(context, element, first);
  if (!second) return { kind: "vector", element };
  const count = arraySize(context, second, invocation);
  return count === undefined ? undefined : { kind: "array", element, count };
}

function boxOf({ report }: Context, type: Type, { span }: TypeConstructor): Type | undefined {
  if (type.kind === "layout" && isEntityOf(type.entity, "struct")) return { kind: "box", entity: type.entity };
  const message = `only a struct can be boxed, not ${typeName(type)}`;
  return ["string", "vector", "handle", "endpoint", "union"].includes(layoutOf(type)?.kind ?? type.kind)
    ? report.error("fi-0171", span, message, 'give it the constraint "optional"')
    : report.error("fi-0193", span, message, "wrap it in a struct");
}

function arraySize(context: Context, parameter: TypeConstructor | Literal, invocation: Invocation): number | undefined {
  const { snapshot, report } = context;
  const { span } = parameter;
  if (parameter.kind === "literal") {
    invocation.size = parameter;
  } else {
    // The parser cannot tell a constant's name from a type's.
    const { layout, parameters, constraints } = parameter;
    const isBareName = layout.kind === "reference" && parameters.length + constraints.length === 0;
    if (!isBareName || !isValue(known(snapshot.targets, layout))) {
      return report.error("fi-0063", span, "expected the size of the array, found a type");
    }
    invocation.size = layout;
  }
  const count = evaluateSize(context, invocation.size);
  if (count === undefined)
    return report.error(
      parameter.kind === "literal" ? "fi-0101" : "fi-0060",
      span,
      `${textOf(span)} is not a valid size`,
    );
  return count > 0 ? count : report.error("fi-0161", span, "an array needs at least one element");
}
