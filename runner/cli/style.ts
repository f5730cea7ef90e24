// Text for a terminal.
import { styleText } from "node:util";
import { printable } from "../source/index.ts";

export type Colour = "green" | "red" | "yellow" | "cyan" | "dim" | "bold";

/** One long cell should not push every other row's next column off the screen. */
const MAX_COLUMN = 80;

/** Only on a terminal, and not under `NO_COLOR` or `TERM=dumb`. */
export function paint(colour: Colour, text: string): string {
  return process.stdout.isTTY && process.stdout.hasColors() && !process.env.NO_COLOR
    ? styleText(colour, text, { validateStream: false })
    : text;
}

/** Escapes control characters and newlines in a user's text, so that it prints safely on one line. */
export function inline(text: string): string {
  return printable(text).replaceAll("\n", "\\n").replaceAll("\t", "\\t");
}

/** Lines with their cells aligned. Cells are made `inline`, and then `decorate` may colour them. */
export function columns(
  rows: readonly (readonly string[])[],
  decorate: (cell: string, row: number, column: number) => string = (cell) => cell,
): string[] {
  const safe = rows.map((cells) => cells.map(inline));
  const widths: number[] = [];
  for (const cells of safe)
    for (const [column, { length }] of cells.entries())
      widths[column] = Math.min(MAX_COLUMN, Math.max(widths[column] ?? 0, length));
  return safe.map((cells, row) =>
    cells
      .map((cell, column) => decorate(cell, row, column) + " ".repeat(Math.max(0, (widths[column] ?? 0) - cell.length)))
      .join("  ")
      .trimEnd(),
  );
}

/** `columns`, under a bold heading. */
export function table(heading: readonly string[], rows: readonly (readonly string[])[]): string[] {
  return columns([heading, ...rows], (cell, row) => (row === 0 ? paint("bold", cell) : cell));
}
