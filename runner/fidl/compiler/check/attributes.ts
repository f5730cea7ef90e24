import { distance } from "fastest-levenshtein";
import { argumentsOf, earlyValue, findRepeats, RETIRED_ATTRIBUTES, SCHEMAS } from "../attribute-schemas.ts";
import { where } from "../reporter.ts";
import { STRING, type Value } from "../snapshot.ts";
import type { Argument, Attribute, Element } from "../syntax/ast.ts";
import { evaluate, referent } from "./constants.ts";
import type { Context } from "./context.ts";

/** Evaluates the arguments of an element's attributes. Their places are checked in a later phase. */
export function checkAttributes(context: Context, { attributes }: Element): void {
  const { report } = context;
  findRepeats(attributes, ({ name, span }, earlier) => {
    if (name === earlier.name) report.error("fi-0122", span, `@${name} is already given at ${where(earlier.span)}`);
    else report.error("fi-0123", span, `@${name} is the same in snake_case as @${earlier.name}`);
  });
  for (const attribute of attributes) {
    if (!RETIRED_ATTRIBUTES.has(attribute.name)) checkAttribute(context, attribute);
  }
}

function checkAttribute(context: Context, attribute: Attribute): void {
  const { snapshot, report } = context;
  const { name, span } = attribute;
  const schema = SCHEMAS.get(name);
  const meant = schema ? undefined : [...SCHEMAS.keys()].find((known) => distance(name, known) === 1);
  if (meant) report.warning("fi-0145", span, `@${name} means nothing to the compiler`, `did you mean @${meant}?`);

  for (const argument of argumentsOf(attribute, report).values()) {
    let value: Value | undefined;
    if (!schema) value = customValue(context, argument);
    else if (schema.early) value = earlyValue(argument, report);
    else value = evaluate(context, argument.value, STRING) ?? unresolved(context, argument);
    if (value !== undefined) snapshot.values.set(argument.value, typeof value === "number" ? BigInt(value) : value);
  }
}

/** A custom attribute takes no numbers, because nothing declares their type. */
function customValue(context: Context, argument: Argument): Value | undefined {
  const { value: constant, span } = argument;
  if (constant.kind === "literal" && constant.type !== "numeric") {
    return constant.type === "bool" ? constant.text === "true" : constant.text;
  }
  if (constant.kind === "reference") {
    const value = referent(context, constant)?.value;
    if (value === undefined) return unresolved(context, argument);
    if (typeof value === "string" || typeof value === "boolean") return value;
  }
  return context.report.error("fi-0124", span, "the argument of a custom attribute must be a string or a bool");
}

function unresolved({ report }: Context, { span }: Argument): undefined {
  return report.error("fi-0104", span, "this argument has no valid value");
}
