export const ExitCode = {
  OK: 0,
  /** A fault in the user's files or programs. */
  FAULT: 1,
  USAGE: 2,
} as const;

let around = (write: () => void): void => write();

/** Wraps all printing, so that an interactive command can hide its prompt and then redraw it. */
export function aroundOutput(wrapper: typeof around): void {
  around = wrapper;
}

export function print(text: string, stream: NodeJS.WriteStream = process.stdout): void {
  around(() => stream.write(`${text}\n`));
}

/** 64-bit integers are written as decimal strings. */
export function printJson(document: unknown): void {
  print(JSON.stringify(document, (_, value: unknown) => (typeof value === "bigint" ? String(value) : value), 2));
}

/** A command's answer: as JSON if that was asked for, and otherwise as the lines of `text`. */
export function printAnswer(
  { json }: { readonly json?: boolean },
  answer: unknown,
  text: () => readonly string[],
): void {
  if (json) return printJson(answer);
  const lines = text();
  if (lines.length > 0) print(lines.join("\n"));
}
