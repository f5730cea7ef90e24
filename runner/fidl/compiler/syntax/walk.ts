import type {
  Attribute,
  Declaration,
  Element,
  Layout,
  Member,
  Modifier,
  RecordLayout,
  TypeConstructor,
  ValueLayout,
} from "./ast.ts";

export function isValueLayout(element: Element): element is ValueLayout {
  return element.kind === "enum" || element.kind === "bits";
}

export function isRecordLayout(element: Element): element is RecordLayout {
  return element.kind === "struct" || element.kind === "table" || element.kind === "union";
}

function isLayout(element: Element): element is Layout {
  return isValueLayout(element) || isRecordLayout(element);
}

/** Whether the compiler made up its name. */
export function isAnonymous(element: Element): boolean {
  return isLayout(element) && element.origin !== "declared";
}

export function attributeOf({ attributes }: Element, name: string): Attribute | undefined {
  return attributes.find((attribute) => attribute.name === name);
}

export function membersOf(element: Element): readonly Member[] {
  return "members" in element ? element.members : [];
}

export function modifiersOf(element: Element): readonly Modifier[] {
  return "modifiers" in element ? element.modifiers : [];
}

/** The outermost types that an element itself names, leaving out those of its members. */
export function typesOf(element: Element): TypeConstructor[] {
  if (element.kind === "method") return [element.request, element.result ?? element.response].filter(isDefined);
  if ("type" in element) return [element.type];
  return "subtype" in element ? [element.subtype].filter(isDefined) : [];
}

/** A type and all the types among its parameters. */
export function withParameters(type: TypeConstructor): TypeConstructor[] {
  return [
    type,
    ...type.parameters.flatMap((parameter) => (parameter.kind === "type" ? withParameters(parameter) : [])),
  ];
}

export function inlineLayoutsOf(type: TypeConstructor): Layout[] {
  return withParameters(type).flatMap(({ layout }) => ("members" in layout ? [layout] : []));
}

/** The elements that take their availability from this one. */
export function childrenOf(element: Element): (Declaration | Member | Modifier)[] {
  return [...modifiersOf(element), ...membersOf(element), ...typesOf(element).flatMap(inlineLayoutsOf)];
}

export function isDefined<T>(value: T | undefined): value is T {
  return value !== undefined;
}
