// esbuild gives a variable a new name, such as `state2`, if an outer one has its own. The user should never meet that name.
import { eachMapping, TraceMap } from "@jridgewell/trace-mapping";
import type { CompiledFile } from "../loader/compiled-file.ts";

const NAME = /^[\p{ID_Start}$_][\p{ID_Continue}$]*/u;
/** A string, a member or a key, which are left alone; or else a variable or a bracket. */
const TOKEN =
  /"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|(?<!\.\.)\.\s*[\p{ID_Continue}$#]+|(?<=[{,]\s*)[\p{ID_Continue}$]+\s*:|([\p{ID_Continue}$]+)|[()[\]{}]/gu;

/** Each new name in this file, with the one that was written. */
export function renamesIn({ code, sourceMap }: CompiledFile): Map<string, string> {
  const lines = code.split("\n");
  const renames = new Map<string, string>();
  eachMapping(new TraceMap(sourceMap), ({ name, generatedLine, generatedColumn }) => {
    const [generated] = NAME.exec(lines[generatedLine - 1]?.slice(generatedColumn) ?? "") ?? [];
    if (name && generated?.startsWith(name) && /^\d+$/.test(generated.slice(name.length))) renames.set(generated, name);
  });
  return renames;
}

/** A variable that is also a shorthand property's key keeps that key. */
export function mapVariables(expression: string, map: (name: string) => string): string {
  const open: string[] = [];
  return expression.replace(TOKEN, (token, variable: string | undefined, offset: number) => {
    if (/^[([{]$/.test(token)) open.push(token);
    if (/^[)\]}]$/.test(token)) open.pop();
    if (!variable || map(variable) === variable) return token;
    const [before, after] = [expression.slice(0, offset), expression.slice(offset + token.length)];
    const isShorthand = open.at(-1) === "{" && /(?<!\$)[{,]\s*$/.test(before) && /^\s*[,}]/.test(after);
    return isShorthand ? `${variable}: ${map(variable)}` : map(variable);
  });
}
