// Gathers a file's declarations: names its inline layouts, and makes the result unions of its methods.
import { argumentsOf, earlyString, SOLE_ARGUMENT } from "./attribute-schemas.ts";
import { isIdentifier, upperCamelCase } from "./names.ts";
import type { Reporter } from "./reporter.ts";
import type { Declaration, File, Layout, Method, RecordLayout, TypeConstructor, TypedMember } from "./syntax/ast.ts";
import { typeNaming } from "./syntax/parse-types.ts";
import { attributeOf, inlineLayoutsOf, membersOf } from "./syntax/walk.ts";

/** The members of a result union. */
export const RESULT = { response: 1, err: 2, framework_err: 3 } as const;

export function declarationsOf(file: File, report: Reporter): Declaration[] {
  const all: Declaration[] = [];

  function declare(declaration: Declaration, context: readonly string[]): void {
    all.push(declaration);
    if ("type" in declaration) declareInline(declaration.type, declaration.name, context);
    for (const member of membersOf(declaration)) {
      if (member.kind === "method") declareMethod(declaration.name, member);
      if (!("type" in member)) continue;
      const isResult = declaration.kind === "union" && declaration.origin === "result";
      const suffix = member.ordinal === RESULT.err ? "Error" : "Response";
      const name = isResult ? declaration.name.replace(/Result$/, suffix) : upperCamelCase(member.name);
      declareInline(member.type, name, [...context, member.name]);
      if (member.defaultValue && !attributeOf(member, "allow_deprecated_struct_defaults")) {
        report.error("fi-0050", member.defaultValue.span, "a struct member cannot have a default value", "remove it");
      }
    }
  }

  function declareMethod(protocol: string, method: Method): void {
    const prefix = upperCamelCase(protocol) + upperCamelCase(method.name);
    const inline = (type: TypeConstructor | undefined, role: string, name = prefix + role): void => {
      if (type) declareInline(type, name, [protocol, method.name, role]);
    };
    inline(method.request, "Request");
    if (needsResult(method, report)) {
      method.result = resultOf(method);
      inline(method.result, "Response", `${protocol}_${method.name}_Result`);
    } else {
      inline(method.response, method.interaction === "event" ? "Request" : "Response");
    }
  }

  function declareInline(type: TypeConstructor, name: string, context: readonly string[]): void {
    for (const layout of inlineLayoutsOf(type)) {
      layout.name = generatedName(layout, report) ?? name;
      layout.namingContext = context;
      declare(layout, context);
    }
  }

  for (const declaration of file.declarations) declare(declaration, [declaration.name]);
  return all;
}

function generatedName(layout: Layout, report: Reporter): string | undefined {
  const attribute = attributeOf(layout, "generated_name");
  const argument = attribute && argumentsOf(attribute, report).get(SOLE_ARGUMENT);
  const name = argument && earlyString(argument, report);
  if (!argument || name === undefined || isIdentifier(name)) return name;
  return report.error("fi-0146", argument.span, `${JSON.stringify(name)} is not a valid name for a type`);
}

function needsResult({ interaction, error, modifiers, name }: Method, report: Reporter): boolean {
  if (interaction !== "twoway") return false;
  const [first] = modifiers;
  if (error || !first) return true;
  const isVersioned = modifiers.some(({ attributes }) => attributes.length > 0);
  if (isVersioned || modifiers.length > 1) {
    const message = `${name} cannot change between strict and flexible, because its reply would change form`;
    if (isVersioned) report.error("fi-0219", first.span, message, "replace the method, or give it an error type");
    return true;
  }
  return first.name === "flexible";
}

/** A method's result union. It always has `framework_err`, which a snapshot omits at versions where the method is strict. */
function resultOf(method: Method): TypeConstructor {
  const span = method.responseSpan ?? method.span;
  const generated = { name: "", namingContext: [], span, attributes: [], modifiers: [] };
  const member = (name: keyof typeof RESULT, type: TypeConstructor): TypedMember => ({
    kind: "union member",
    name,
    ordinal: RESULT[name],
    type,
    span: type.span,
    attributes: [],
  });
  const emptySuccess: RecordLayout = { ...generated, kind: "struct", origin: "empty success", members: [] };
  const members = [
    member("response", method.response ?? typeNaming(emptySuccess, span)),
    ...(method.error ? [member("err", method.error)] : []),
    member("framework_err", typeNaming({ kind: "framework error" }, span)),
  ];
  return typeNaming({ ...generated, kind: "union", origin: "result", members, method }, span);
}
