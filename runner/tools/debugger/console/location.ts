import { join, sep } from "node:path";
import { UserError } from "../../../source/index.ts";

/** Where a breakpoint is asked for. `text` is how it is shown. */
export type InputLocation = { readonly text: string } & (
  | { readonly kind: "name"; readonly path: readonly string[]; readonly isGlobal: boolean }
  | { readonly kind: "line"; readonly file: string; readonly line: number }
  /** Each process has its own addresses, so one that came from an expression has its `koid`. */
  | { readonly kind: "address"; readonly address: number; readonly koid?: number }
);

export const hex = (address: number): string => `0x${address.toString(16)}`;

export function addressLocation(address: number, koid?: number): InputLocation {
  return { kind: "address", text: hex(address), address, ...(koid !== undefined && { koid }) };
}

export function lineLocation(file: string, line: number): InputLocation {
  return { kind: "line", text: `${file.split(/[\\/]/).at(-1)}:${line}`, file, line };
}

/** Compares without symbols: `A.b` is `A::b`, and `src/a.ts:3` is `a.ts:3`. */
export function isSameLocation(a: InputLocation, b: InputLocation): boolean {
  if (a.kind === "name" && b.kind === "name") return a.isGlobal === b.isGlobal && a.path.join() === b.path.join();
  if (a.kind === "address" && b.kind === "address")
    return a.address === b.address && (!a.koid || !b.koid || a.koid === b.koid);
  if (a.kind !== "line" || b.kind !== "line" || a.line !== b.line) return false;
  const [first, second] = [join(sep, a.file), join(sep, b.file)];
  return first.endsWith(second) || second.endsWith(first);
}

/** Any form but `*expression`. */
export function parseLocation(text: string, currentFile: string | undefined): InputLocation {
  if (/^0x[\da-f]{1,13}$/i.test(text)) return addressLocation(Number(text));
  const [, file, digits] = /^(?:(.*[^:])?:)?(\d+)$/.exec(text) ?? [];
  if (digits !== undefined) {
    const line = Number(digits);
    if (line === 0) throw new UserError("Can't have a 0 line number.");
    if (file !== undefined) return { kind: "line", text, file, line };
    if (currentFile === undefined)
      throw new UserError("There is no current file name to use, you'll have to specify a file.");
    return lineLocation(currentFile, line);
  }
  const path = text.replace(/^::/, "").split(/::|\./);
  if (/\.[cm]?[jt]s$/.test(text)) throw new UserError(`A file needs a line, as in "${text}:12".`);
  if (path.every((name) => /^[\p{ID_Start}$_#][\p{ID_Continue}$]*$/u.test(name)))
    return { kind: "name", text, path, isGlobal: text.startsWith("::") };
  throw new UserError(
    `"${text}" is not a location. Give a function, Class.method, file:line, line, 0xaddress or *expression.`,
  );
}

/** `a.b` and `a[b]` as two expressions, for the object and the key. */
export function splitMember(expression: string): { expression: string; key: string } {
  const [, object, name] = /^(.+?)\s*(?:\??\.|->)\s*(#?[\p{ID_Start}$_][\p{ID_Continue}$]*)$/u.exec(expression) ?? [];
  if (name?.startsWith("#"))
    throw new UserError(
      "This expression's value is stored in a private location. JavaScript lets nothing intercept a #field.",
    );
  if (object) return { expression: object, key: JSON.stringify(name) };
  for (let at = expression.length - 1, depth = 0; at > 0 && expression.endsWith("]"); at--) {
    depth += Number(expression[at] === "]") - Number(expression[at] === "[");
    if (depth === 0) return { expression: expression.slice(0, at), key: expression.slice(at + 1, -1) };
  }
  const kind = /^[\p{ID_Start}$_][\p{ID_Continue}$]*$/u.test(expression) ? "variable" : "temporary";
  throw new UserError(
    `This expression's value is stored in a ${kind} location. JavaScript can watch only an object's property, as in "watch state.count".`,
  );
}
