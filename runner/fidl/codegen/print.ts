// The only two ways in which text from a .fidl file enters generated code: as a literal, or as a comment.
import * as ir from "../ir.ts";

const WIDTH = 120;

/** Objects to print as the expression that already names them. */
export type Names = WeakMap<object, string>;

/** Prints plain data as an expression. A function is printed as one that returns its result. */
export function literal(value: unknown, names: Names = new WeakMap(), indent = ""): string {
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value === "function") return `() => ${literal(value(), names, indent)}`;
  if (typeof value === "string") return quote(value);
  if (typeof value !== "object" || value === null) return Object.is(value, -0) ? "-0" : String(value);
  const name = names.get(value);
  if (name) return name;

  const inner = `${indent}  `;
  const isList = Array.isArray(value);
  const items = Object.entries(value).map(([key, item]) => (isList ? "" : `${key}: `) + literal(item, names, inner));
  const [open, close] = isList ? "[]" : "{}";
  const flat = isList || items.length === 0 ? `${open}${items.join(", ")}${close}` : `{ ${items.join(", ")} }`;
  const fits = indent !== "" && !flat.includes("\n") && inner.length + flat.length < WIDTH - "members: () => ".length;
  return fits ? flat : `${open}\n${items.map((item) => `${inner}${item},\n`).join("")}${indent}${close}`;
}

function quote(text: string): string {
  return JSON.stringify(text).replace(/[\u2028\u2029]/g, (separator) => `\\u${separator.charCodeAt(0).toString(16)}`);
}

type Documented = Pick<ir.Element, "maybe_attributes"> & Partial<Pick<ir.Element, "deprecated">>;

/** An element's doc comment with a line break after it, or nothing. */
export function docComment(element: Documented, indent = ""): string {
  const lines = commentLines(ir.argumentOf(ir.attributeOf(element, "doc"), "value") ?? "");
  if (element.deprecated) {
    const note = commentLines(ir.argumentOf(ir.attributeOf(element, "available"), "note") ?? "");
    lines.push(["@deprecated", ...note].join(" "));
  }
  if (lines.length <= 1) return lines.map((line) => `${indent}/** ${line} */\n`).join("");
  return `${indent}/**\n${lines.map((line) => `${indent} * ${line}`.trimEnd()).join("\n")}\n${indent} */\n`;
}

/** Escapes the text so that it cannot end the comment, or act as a directive such as `@ts-ignore`. */
function commentLines(text: string): string[] {
  const harmless = text
    .replaceAll("*/", "*\\/")
    .replace(/(?<!\w)@/g, "\\@")
    .replace(/[^\P{Cc}\n\t]/gu, " ")
    .trimEnd();
  return harmless === "" ? [] : harmless.split(/[\n\u2028\u2029]/).map((line) => line.replace(/^ /, ""));
}
