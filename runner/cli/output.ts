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

/** For what is not written by `print`. */
export function printWith(write: () => void): void {
  around(write);
}

/** A reader such as `head` may close the pipe early, and a terminal may hang up. Any other failure gets one line. */
export function reportFailedWrites(): void {
  let hasFailed = false;
  process.stderr.on("error", () => {});
  process.stdout.on("error", ({ code, message }: NodeJS.ErrnoException) => {
    if (code === "EPIPE" || (code === "EIO" && process.stdout.isTTY) || hasFailed) return;
    hasFailed = true;
    print(`error: the output could not be written: ${message}`, process.stderr);
    process.once("exit", () => {
      process.exitCode ||= ExitCode.FAULT;
    });
  });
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
