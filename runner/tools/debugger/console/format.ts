import { basename } from "node:path";
import type { SourceFile } from "../../../source/index.ts";
import { hex } from "./location.ts";
import { type Breakpoint, isData, type Process, type Scope } from "./model.ts";

export const PENDING =
  "Pending: No current matches for location. It will be matched against new\n         processes and shared libraries.";

export function scopeText({ process, thread }: Scope): string {
  return process === undefined ? "global" : `pr ${process}${thread === undefined ? "" : ` t ${thread}`}`;
}

/** Each setting that differs from its default. */
export function changedSettings({ settings }: Breakpoint): string[] {
  const { scope, stop, enabled, type, size, oneShot, condition } = settings;
  return [
    scope.process !== undefined && `scope="${scopeText(scope)}"`,
    stop !== "all" && `stop=${stop}`,
    !enabled && "enabled=false",
    type !== "software" && `type=${type}`,
    isData(type) && `size=${size}`,
    oneShot && "one-shot=true",
    condition !== "" && `condition="${condition}"`,
  ].filter((each) => each !== false);
}

export function summary(
  breakpoint: Breakpoint,
  { saysPending = true, location = breakpoint.settings.location.text } = {},
): string {
  const { length } = breakpoint.places;
  const count = length > 1 ? [`(${length} addrs)`] : length === 0 && saysPending ? ["pending"] : [];
  return [`Breakpoint ${breakpoint.id}`, ...changedSettings(breakpoint), ...count, "@", location].join(" ");
}

export function frameText({ symbols }: Process, address: number): string {
  const place = symbols.placeOf(address);
  return place ? `${place.function} • ${basename(place.source.path)}:${place.line}` : hex(address);
}

export function stateOf({ isStopped, fault }: Process): string {
  return fault !== undefined ? "Crashed" : isStopped ? "Suspended" : "Running";
}

export function processText(process: Process): string {
  return `Process ${process.id} state=${stateOf(process)} koid=${process.koid} name=${process.name}`;
}

interface Excerpt {
  readonly source: SourceFile;
  readonly from: number;
  readonly to: number;
  readonly current?: number | undefined;
}

/** Lines of source, with a mark for each of these breakpoints. */
export function excerpt({ source, from, to, current }: Excerpt, breakpoints: Iterable<Breakpoint>): string[] {
  const marks = new Map<number, string>();
  for (const { places, settings } of breakpoints) {
    for (const { process, address } of places) {
      const place = process.symbols.placeOf(address);
      if (place?.source.path === source.path && marks.get(place.line) !== "◉")
        marks.set(place.line, settings.enabled ? "◉" : "◯");
    }
  }
  const last = Math.min(to, source.locate(source.text.replace(/\r?\n$/, "").length).line);
  const rows: string[] = [];
  for (let line = Math.max(from, 1); line <= last; line++) {
    const margin = `${marks.get(line) ?? ""}${line === current ? "▶" : ""}`.padStart(2);
    rows.push(`${margin} ${String(line).padStart(String(last).length)} ${source.line(line)}`.trimEnd());
  }
  return rows;
}

const RIGHT_ALIGNED = ["#", "size", "#addrs", "hit-count", "Koid"];

/** `current` is the index of the row to mark. */
export function table(heads: readonly string[], rows: readonly (readonly string[])[], current: number): string[] {
  const all = [heads, ...rows];
  const widths = heads.map((_, column) => Math.max(...all.map((row) => row[column]?.length ?? 0)));
  const pad = (cell: string, column: number): string =>
    RIGHT_ALIGNED.includes(heads[column] ?? "") ? cell.padStart(widths[column] ?? 0) : cell.padEnd(widths[column] ?? 0);
  return all.map((row, index) => [index > 0 && index - 1 === current ? "▶" : " ", ...row.map(pad)].join(" ").trimEnd());
}
