import { dirname, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { originalPositionFor, TraceMap } from "@jridgewell/trace-mapping";
import { rewriteStacks } from "../../host/index.ts";
import { type Location, packagePath } from "../../source/index.ts";

interface MappedScript {
  readonly entry: string;
  readonly scriptName: string;
  readonly sourceMap: string;
}

export const SCRIPT_SCHEME = "realm-program:";

const POSITION = new RegExp(`(${SCRIPT_SCHEME}[0-9a-f]+):(\\d+):(\\d+)`, "g");

const scripts = new Map<string, MappedScript & { parsed?: TraceMap }>();

/** From now on, the stack of any error names this script's source files and lines. */
export function registerSourceMap({ entry, scriptName, sourceMap }: MappedScript): void {
  scripts.set(scriptName, { entry, scriptName, sourceMap });
  rewriteStacks(withSourcePositions);
}

function withSourcePositions(stack: string): string {
  return stack.replace(POSITION, toSourcePosition);
}

function toSourcePosition(position: string, scriptName: string, line: string, column: string): string {
  const location = sourceLocationOf(scriptName, Number(line), Number(column));
  return location ? `${location.file}:${location.line}:${location.column}` : position;
}

/** Where a place in a compiled script came from. Lines and columns start at 1. */
export function sourceLocationOf(scriptName: string, line: number, column: number): Location | undefined {
  const script = scripts.get(scriptName);
  if (!script) return undefined;
  script.parsed ??= new TraceMap(script.sourceMap);
  const original = originalPositionFor(script.parsed, { line, column: column - 1 });
  if (original.source === null) return undefined;
  const file = resolve(dirname(script.entry), decodeURI(original.source));
  return { file, line: original.line, column: original.column + 1 };
}

/** Leaves the frames that the user wrote. */
export function withoutRuntimeFrames(stack: string): string {
  const ours = ["dist", "runner"].flatMap((folder) => [packagePath(folder), pathToFileURL(packagePath(folder)).href]);
  const marks = [...ours, "node:", SCRIPT_SCHEME, "(<anonymous>)"];
  const isRuntime = (frame: string): boolean => marks.some((mark) => frame.includes(mark));
  // The last frame of an inspected error carries the brace that opens its properties.
  return stack.replace(/\n\s+at .*?( \{)?$/gm, (frame, brace = "") => (isRuntime(frame) ? brace : frame));
}
