// Helpers to compare and describe parsed values.

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export function listOf<T>(value: T | readonly T[] | undefined): readonly T[] {
  return value === undefined ? [] : Array.isArray(value) ? value : [value as T];
}

/** Bytewise for ASCII, whatever the locale. */
export function compareText(a: string, b: string): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

/** Equal for values that are deeply equal, in whatever order their keys were written. */
export function fingerprint(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(fingerprint)}]`;
  if (!isObject(value)) return typeof value === "string" ? JSON.stringify(value) : String(value);
  const keys = Object.keys(value).sort();
  return `{${keys.map((key) => `${JSON.stringify(key)}:${fingerprint(value[key])}`)}}`;
}

/** A string as a message quotes it: on one line, and cut short if it is long. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 300 ? `${text.slice(0, 60)}…` : text);
}

/** A value as a message names it. */
export function describeValue(value: unknown): string {
  if (typeof value === "string") return quote(value);
  if (Number.isNaN(value)) return "a number that is not written as an integer";
  return Array.isArray(value) ? "a list" : isObject(value) ? "an object" : String(value);
}

/** `a, b or c`. */
export function either(words: readonly string[]): string {
  return words.length > 1 ? `${words.slice(0, -1).join(", ")} or ${words.at(-1)}` : words.join();
}

/** Indented JSON in which a `bigint` is a bare number with all its digits. */
export function toExactJson(value: unknown, indent = ""): string {
  if (typeof value === "bigint") return String(value);
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  const inner = `${indent}    `;
  const [open, close] = Array.isArray(value) ? "[]" : "{}";
  const lines = Object.entries(value).map(
    ([key, member]) => `${inner}${open === "{" ? `${JSON.stringify(key)}: ` : ""}${toExactJson(member, inner)}`,
  );
  return lines.length === 0 ? `${open}${close}` : `${open}\n${lines.join(",\n")}\n${indent}${close}`;
}
