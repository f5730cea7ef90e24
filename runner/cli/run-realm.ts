import { printable, renderDiagnostic } from "../diagnostics/index.ts";
import { formatLogRecord, type LogRecord } from "../manager/index.ts";
import { openProject } from "../project/index.ts";
import { describeStraggler, Realm, type RunResult, runToEnd } from "../realm/index.ts";
import type { RunFlags } from "./commands/run.ts";
import { ExitCode, print, printJson } from "./output.ts";

/** Runs a realm in the foreground, and ends this process with it. */
export async function runRealm(target: string, flags: RunFlags): Promise<never> {
  const project = openProject(target, flags);
  const root = project.loadRoot(target);
  const realm = new Realm({
    project,
    root,
    time: flags.virtualTime ? "virtual" : "real",
    seed: flags.seed,
    isolate: flags.isolate,
  });
  if (!flags.json) realm.logs.subscribe(printRecord);

  const result = await runToEnd(realm, {
    start: flags.start ?? [],
    keepAlive: flags.keepAlive ?? false,
    interrupted: interruption(),
  });
  const ok = result.faults.length === 0 && result.stragglers.length === 0;
  if (flags.json) printJson({ ok, logs: realm.logs.records(), faults: result.faults, stuck: result.stragglers });
  else printOutcome(result, realm);
  return exitOnceWritten(ok ? ExitCode.OK : ExitCode.FAULT);
}

/** A fault in the user's files goes to stderr in full, in place of its log line. */
function printRecord(record: LogRecord): void {
  if (!record.diagnostics) return print(formatLogRecord(record));
  for (const diagnostic of record.diagnostics) printError(renderDiagnostic(diagnostic));
}

function printOutcome({ faults, stragglers, anyProgramRan }: RunResult, { root }: Realm): void {
  if (stragglers.length > 0) {
    const lines = stragglers.map((straggler) => `  ${describeStraggler(straggler)}`);
    printError(["error: nothing more can happen, and not every program has returned:", ...lines].join("\n"));
  }
  const [child] = root.children.keys();
  if (!anyProgramRan && faults.length === 0 && child !== undefined) {
    printError(`note: no program ran, since every child is lazy; name one to start, as in --start ${child}`);
  }
}

function printError(text: string): void {
  process.stderr.write(`${printable(text)}\n`);
}

/** The first Ctrl-C asks for an orderly shutdown. A second one does not wait for it. */
function interruption(): Promise<void> {
  const INTERRUPTED = 130;
  let wasAsked = false;
  return new Promise((resolve) => {
    const onSignal = (): void => {
      if (wasAsked) process.exit(INTERRUPTED);
      wasAsked = true;
      resolve();
    };
    process.on("SIGINT", onSignal).on("SIGTERM", onSignal);
    // Nobody reads the log any more, as after `realm run … | head`.
    process.stdout.once("error", () => resolve());
  });
}

/** A program may have left a socket or a file open, which must not keep the command from ending. */
async function exitOnceWritten(code: number): Promise<never> {
  await Promise.all([process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write("", done))));
  process.exit(code);
}
