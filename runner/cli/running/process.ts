/** The exit code of a run that was ended at once. */
export const INTERRUPTED = 130;

/** The event on `process` that the busy guard emits, through the inspector, before it kills the process. */
export const FORCED_EXIT = "realm-runner:forced-exit";

/** A signal repeated this soon counts once, because `npm run` and `npx` forward a Ctrl-C that the terminal also sends. */
export const DUPLICATE_SIGNAL_MS = 100;

/** The first Ctrl-C asks for an orderly shutdown. A second one does not wait for it. */
export function interruption({ needsReader }: { needsReader: boolean }): Promise<void> {
  let first: { readonly signal: string; readonly at: number } | undefined;
  return new Promise((resolve) => {
    const onSignal = (signal: string): void => {
      const at = performance.now();
      first ??= { signal, at };
      if (signal !== first.signal || at - first.at > DUPLICATE_SIGNAL_MS) process.exit(INTERRUPTED);
      resolve();
    };
    process.on("SIGINT", onSignal).on("SIGTERM", onSignal);
    // A terminal that closes may send it twice, and never means "at once".
    process.on("SIGHUP", () => resolve());
    // Nobody reads the log any more, as after `realm run … | head`.
    if (needsReader) process.stdout.once("error", () => resolve());
  });
}

/** A program may have left a socket or a file open, which must not keep the command from ending. */
export async function exitOnceWritten(code: number): Promise<never> {
  await Promise.all([process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write("", done))));
  process.exit(code);
}
