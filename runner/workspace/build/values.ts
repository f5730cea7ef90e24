// The values of a build file, and the operators on them. Any of them may be unknown.
import type { Block, Parameter } from "./syntax.ts";

/** What only running the build could tell. In a list, it stands for any number of further items. */
export const UNKNOWN = Symbol("unknown");

/** No name or path is longer. */
const LONGEST_STRING = 65_536;

export type Value = string | number | bigint | boolean | null | typeof UNKNOWN | List | Fields | Macro;
export type List = readonly Value[];
/** A GN scope, or a Starlark dict or struct. */
export type Fields = ReadonlyMap<string, Value>;

/** A GN template, or a Starlark function. */
export class Macro {
  readonly parameters: readonly Parameter[];
  readonly body: Block;
  /** Where it was defined. */
  readonly scope: Scope;

  constructor(parameters: readonly Parameter[], body: Block, scope: Scope) {
    this.parameters = parameters;
    this.body = body;
    this.scope = scope;
  }
}

export class Scope {
  variables = new Map<string, Value>();
  readonly #outer: Scope | undefined;

  constructor(outer?: Scope) {
    this.#outer = outer;
  }

  get(name: string): Value | undefined {
    return this.variables.has(name) ? this.variables.get(name) : this.#outer?.get(name);
  }
}

export function isList(value: unknown): value is List {
  return Array.isArray(value);
}

export function isFields(value: unknown): value is Fields {
  return value instanceof Map;
}

/** The strings in a list, or the one string that was given in its place. */
export function stringsIn(value: Value | undefined): string[] {
  return (isList(value) ? value : [value]).filter((item) => typeof item === "string");
}

export function hasUnknown(value: Value | undefined): boolean {
  return value === UNKNOWN || (isList(value) && value.includes(UNKNOWN));
}

/** Undefined if it is not known. */
export function truthOf(value: Value): boolean | undefined {
  if (value === UNKNOWN) return undefined;
  if (isList(value)) return value.some((item) => item !== UNKNOWN) || (value.length === 0 ? false : undefined);
  return isFields(value) ? value.size > 0 : Boolean(value);
}

/** The value of something that is either `a` or `b`. For lists, that is the items of both. */
export function either(a: Value, b: Value): Value {
  if (a === b) return a;
  const mayBeList = (value: Value): boolean => isList(value) || value === UNKNOWN;
  return mayBeList(a) && mayBeList(b) ? [...new Set([...asList(a), ...asList(b)])] : UNKNOWN;
}

function textOf(value: Value): string | typeof UNKNOWN {
  return typeof value === "symbol" || typeof value === "object" ? UNKNOWN : String(value);
}

export function concat(parts: readonly Value[], separator = ""): Value {
  const texts = parts.map(textOf);
  const length = texts.reduce((sum, text) => sum + (text === UNKNOWN ? Infinity : text.length + separator.length), 0);
  return length > LONGEST_STRING ? UNKNOWN : texts.join(separator);
}

export function applyOperator(operator: string, left: Value, right: Value): Value {
  switch (operator) {
    case "+":
      if (isList(left) || isList(right)) return [...asList(left), ...asList(right)];
      return typeof left === "number" && typeof right === "number" ? left + right : concat([left, right]);
    case "-":
      if (!isList(left)) return typeof left === "number" && typeof right === "number" ? left - right : UNKNOWN;
      return without(left, new Set(asList(right)));
    case "%":
      return typeof left === "string" ? fillIn(left, /%[sd]/g, asList(right)) : UNKNOWN;
    case "|":
      return isFields(left) && isFields(right) ? new Map([...left, ...right]) : UNKNOWN;
    case "==":
    case "!=":
      return hasUnknown(left) || hasUnknown(right) ? UNKNOWN : isEqual(left, right) === (operator === "==");
    case "in":
    case "not in":
      return typeof left !== "string" || hasUnknown(right) ? UNKNOWN : contains(right, left) === (operator === "in");
    default:
      return UNKNOWN;
  }
}

/** Replaces each match of `placeholder` by the next of `values`, or by the one that its first group names. */
export function fillIn(text: string, placeholder: RegExp, values: List, named?: Fields): Value {
  const parts: Value[] = [];
  let [end, next] = [0, 0];
  for (const { 0: whole, 1: key, index } of text.matchAll(placeholder)) {
    const value = key ? (named?.get(key) ?? values[Number(key)]) : values[next++];
    parts.push(text.slice(end, index), value ?? UNKNOWN);
    end = index + whole.length;
  }
  return concat([...parts, text.slice(end)]);
}

function asList(value: Value): List {
  return isList(value) ? value : [value];
}

/** Only one level deep, since a list may hold itself twice at each of many levels. */
function isEqual(a: Value, b: Value): boolean {
  if (isList(a) && isList(b)) return a.length === b.length && a.every((item, index) => item === b[index]);
  return isFields(a) && isFields(b) ? isEqual([...a].flat(), [...b].flat()) : a === b;
}

function without(list: List, removed: ReadonlySet<Value>): List {
  return list.filter((item) => item === UNKNOWN || !removed.has(item));
}

function contains(container: Value, item: string): boolean {
  if (isFields(container)) return container.has(item);
  return (isList(container) || typeof container === "string") && container.includes(item);
}
