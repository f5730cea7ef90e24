import { pathToFileURL } from "node:url";
import { originalPositionFor, TraceMap } from "@jridgewell/trace-mapping";
import { rewriteStacks } from "../../host/index.ts";
import { type Location, packagePath } from "../../source/index.ts";
import type { CompiledFile } from "./compiled-file.ts";
import { SCRIPT_SCHEME, scriptNameOf } from "./script.ts";

/** A test framework that formats stacks itself shows a script's file name, which is its path, `?` and its name. */
const POSITION = new RegExp(`(\\?)?(${SCRIPT_SCHEME}[0-9a-f]+):(\\d+):(\\d+)`, "g");

const scripts = new Map<string, { readonly path: string; readonly sourceMap: string; parsed?: TraceMap }>();

/** From now on, the stack of any error names this script's source file and lines. */
export function registerSourceMap(file: CompiledFile): void {
  const scriptName = scriptNameOf(file);
  if (!scripts.has(scriptName)) scripts.set(scriptName, { path: file.path, sourceMap: file.sourceMap });
  rewriteStacks(withSourcePositions);
}

function withSourcePositions(stack: string): string {
  return stack.replace(POSITION, toSourcePosition);
}

function toSourcePosition(
  position: string,
  hasPath: unknown,
  scriptName: string,
  line: string,
  column: string,
): string {
  const location = sourceLocationOf(scriptName, Number(line), Number(column));
  return location ? `${hasPath ? "" : location.file}:${location.line}:${location.column}` : position;
}

/** Where a place in a compiled script came from. Lines and columns start at 1. */
export function sourceLocationOf(scriptName: string, line: number, column: number): Location | undefined {
  const script = scripts.get(scriptName);
  if (!script) return undefined;
  script.parsed ??= new TraceMap(script.sourceMap);
  const original = originalPositionFor(script.parsed, { line, column: column - 1 });
  return original.source === null ? undefined : { file: script.path, line: original.line, column: original.column + 1 };
}

/** Leaves the frames that the user wrote. */
export function withoutRuntimeFrames(stack: string): string {
  const ours = ["dist", "runner"].flatMap((folder) => [packagePath(folder), pathToFileURL(packagePath(folder)).href]);
  const marks = [...ours, "node:", SCRIPT_SCHEME, "(<anonymous>)"];
  const isRuntime = (frame: string): boolean => marks.some((mark) => frame.includes(mark));
  // The last frame of an inspected error carries the brace that opens its properties.
  return stack.replace(/\n\s+at .*?( \{)?$/gm, (frame, brace = "") => (isRuntime(frame) ? brace : frame));
}
