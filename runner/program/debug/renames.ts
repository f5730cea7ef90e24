// Bundling gives a variable a new name, such as `state2`, if another has its own. The user should never meet that name.
import { dirname, resolve } from "node:path";
import { eachMapping, TraceMap } from "@jridgewell/trace-mapping";
import type { Image } from "../loader/image.ts";

const NAME = /^[\p{ID_Start}$_][\p{ID_Continue}$]*/u;
/** A string, a member or a key, which are left alone; or else a variable. */
const TOKEN =
  /"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|(?<!\.\.)\.\s*[\p{ID_Continue}$#]+|(?<=[{,]\s*)[\p{ID_Continue}$]+\s*:|([\p{ID_Continue}$]+)/gu;

/** For the source file at `path`: each new name, with the one that was written. */
export function renamesIn({ entry, code, sourceMap }: Image, path: string): Map<string, string> {
  const lines = code.split("\n");
  const renames = new Map<string, string>();
  eachMapping(new TraceMap(sourceMap), ({ source, name, generatedLine, generatedColumn }) => {
    if (!name || !source || resolve(dirname(entry), decodeURI(source)) !== path) return;
    const [generated] = NAME.exec(lines[generatedLine - 1]?.slice(generatedColumn) ?? "") ?? [];
    if (generated && generated !== name) renames.set(generated, name);
  });
  return renames;
}

export function mapVariables(expression: string, map: (name: string) => string): string {
  return expression.replace(TOKEN, (token, variable: string | undefined) => (variable ? map(variable) : token));
}
