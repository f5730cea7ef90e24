/** The exit code of a run that was ended at once. */
export const INTERRUPTED = 130;

/** A signal that comes again this soon is the same one: `npm run` and `npx` pass on what the terminal has sent us too. */
export const ECHO_MS = 100;

/** The first Ctrl-C asks for an orderly shutdown. A second one does not wait for it. */
export function interruption({ needsReader }: { needsReader: boolean }): Promise<void> {
  let first: { readonly signal: string; readonly at: number } | undefined;
  return new Promise((resolve) => {
    const onSignal = (signal: string): void => {
      const at = performance.now();
      first ??= { signal, at };
      if (signal !== first.signal || at - first.at > ECHO_MS) process.exit(INTERRUPTED);
      resolve();
    };
    process.on("SIGINT", onSignal).on("SIGTERM", onSignal);
    // Nobody reads the log any more, as after `realm run … | head`.
    if (needsReader) process.stdout.once("error", () => resolve());
  });
}

/** A program may have left a socket or a file open, which must not keep the command from ending. */
export async function exitOnceWritten(code: number): Promise<never> {
  await Promise.all([process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write("", done))));
  process.exit(code);
}
