import type { Location } from "../../source/index.ts";

const FRAME = /^\s+at /;
const STACK_LINE = /^\s+at (?:async )?(?:.*? \((?=.*\)(?: \{)?$))?(.*):(\d+):(\d+)\)?(?: \{)?$/;
/** The two ways in which `util.inspect` shortens a stack. */
const REPEATED = /^\s+\.\.\. collapsed (\d+) duplicate lines matching above (?:(\d+) )?lines/;
const AS_IN_CAUSE = /^\s+\.\.\. (\d+) lines matching cause stack trace/;

/** Where each frame is in the text of an error, without those of its causes. */
export function locationsIn(text: string): Location[] {
  const lines = text.split("\n");
  const frames: string[] = [];
  for (const [index, line] of lines.entries()) {
    const more = FRAME.test(line) ? [line] : frames.length > 0 ? leftOutBy(line, frames, lines.slice(index)) : [];
    if (!more) break;
    frames.push(...more);
  }
  return frames.flatMap((frame) => {
    const [, file, line, column] = STACK_LINE.exec(frame) ?? [];
    return file === undefined ? [] : { file, line: Number(line), column: Number(column) };
  });
}

/** The frames that `line` stands for, if it stands for any. */
function leftOutBy(line: string, above: readonly string[], below: readonly string[]): string[] | undefined {
  const [, repeated, period = repeated] = REPEATED.exec(line) ?? [];
  if (repeated) {
    const cycle = above.slice(-Number(period));
    return Array.from({ length: Number(repeated) }, (_, index) => cycle[index % cycle.length] ?? "");
  }
  const [, shared] = AS_IN_CAUSE.exec(line) ?? [];
  if (!shared) return undefined;
  // The last frame above is the first that the two have in common.
  const start = below.findIndex((each) => each.trim() === above.at(-1)?.trim()) + 1;
  return start > 0 ? below.slice(start, start + Number(shared)) : undefined;
}
