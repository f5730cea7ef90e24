import { resolve } from "node:path";
import { Realm, runToEnd } from "../../realm/index.ts";
import { displayPath, UserError } from "../../source/index.ts";
import { type Manifest, openProject, type Project, StaticTree, withDebugShard } from "../../workspace/index.ts";
import { ExitCode, printJson } from "../output.ts";
import { Controls } from "./controls.ts";
import { firstChange } from "./file-watcher.ts";
import type { RunFlags } from "./flags.ts";
import { LogOutput } from "./log-output.ts";
import { exitOnceWritten } from "./process.ts";
import { printNotice, printOutcome, printRecord } from "./report.ts";

export interface RealmSource {
  /** The path or `builtin:NAME` that the project is found from. */
  readonly target: string;
  /** Throws `UserError`. */
  rootOf(project: Project): Manifest;
  /** Attaches a debugger before the root starts. The realm is given the debug shard for it. */
  debug?(realm: Realm): Promise<void>;
}

/** Runs a realm in this process, and ends the process with it. */
export async function runRealm(source: RealmSource, flags: RunFlags): Promise<never> {
  const controls = new Controls(flags);
  const running = flags.watch ? runOnEachChange(source, flags, controls) : runOnce(source, flags, controls);
  return exitOnceWritten(await running.finally(() => controls.close()));
}

/** Returns the exit code. */
export async function runOnce(source: RealmSource, flags: RunFlags, controls: Controls): Promise<number> {
  const project = openProject(source.target, flags);
  const root = source.rootOf(project);
  await controls.listen(source.target);
  return run(createRealm(source, project, root, flags, controls), flags, controls, controls.askedToEnd, source.debug);
}

function createRealm(
  source: RealmSource,
  project: Project,
  root: Manifest,
  flags: RunFlags,
  { devTools }: Controls,
): Realm {
  const { virtualTime, seed, isolate, storage } = flags;
  const completed = (project: Project, root: Manifest): { project: Project; root: Manifest } => ({
    project,
    root: flags.limbo || source.debug ? withDebugShard(project, root) : root,
  });
  const reopen = (): { project: Project; root: Manifest } => {
    const fresh = openProject(source.target, flags);
    return completed(fresh, source.rootOf(fresh));
  };
  return new Realm({
    ...completed(project, root),
    reopen,
    time: virtualTime ? "virtual" : "real",
    seed,
    isolate,
    devTools,
    storage,
  });
}

async function run(
  realm: Realm,
  flags: RunFlags,
  controls: Controls,
  interrupted: Promise<unknown>,
  debug?: RealmSource["debug"],
): Promise<number> {
  controls.tracing?.follow(realm);
  if (!flags.isolate) controls.guardAgainstBusyPrograms(realm);
  const output = flags.json || flags.detach ? undefined : new LogOutput();
  if (output) realm.logs.subscribe((record) => printRecord(record, output));
  const keepAlive = Boolean(flags.keepAlive || flags.watch || flags.detach);
  const onStarted = flags.detach ? () => void controls.announce(realm) : undefined;
  controls.current = realm;
  const prepare = async (): Promise<void> => {
    if (flags.limbo) await (await import("./limbo.ts")).keepCrashes(realm, controls.name);
    await debug?.(realm);
  };
  const plan = { start: flags.start ?? [], keepAlive, interrupted, prepare, onStarted };
  const result = await runToEnd(realm, plan).finally(() => {
    controls.current = undefined;
    output?.finish();
  });
  const ok = result.faults.length === 0 && result.stuck.length === 0;
  const { dropped } = realm.logs;
  const logs = flags.json && { logs: realm.logs.records(), ...(dropped > 0 && { dropped }) };
  if (logs) printJson({ ok, ...logs, faults: result.faults, stuck: result.stuck });
  else printOutcome(result, realm);
  return ok ? ExitCode.OK : ExitCode.FAULT;
}

/** Returns the last run's exit code. */
async function runOnEachChange(source: RealmSource, flags: RunFlags, controls: Controls): Promise<number> {
  await controls.listen(source.target);
  for (;;) {
    let project: Project | undefined;
    let realm: Realm | undefined;
    const faulty = new Set<string>();
    const watcher = firstChange(() => [
      resolve(source.target),
      ...faulty,
      ...(project?.files ?? []),
      ...(realm?.programFiles() ?? []),
    ]);
    const ending = Promise.race([controls.askedToEnd, watcher.changed]);
    let code: number = ExitCode.FAULT;
    try {
      project = openProject(source.target, flags);
      const root = source.rootOf(project);
      checkEveryManifest(project, root);
      realm = createRealm(source, project, root, flags, controls);
      code = await run(realm, flags, controls, ending);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      for (const { file } of error.diagnostics) faulty.add(file);
      printNotice(`${error.diagnostics.length > 0 ? "" : "error: "}${error.message}\nwaiting for a change`);
    }
    const changed = await ending;
    watcher.stop();
    if (changed === undefined) return code;
    printNotice(`${displayPath(changed)} changed: restarting`);
  }
}

/** A run loads manifests lazily, so this reports a mistake in any of them before the realm starts. */
function checkEveryManifest(project: Project, root: Manifest): void {
  const failures = new StaticTree(project, root).instances.flatMap(({ failure }) =>
    failure?.reason === "invalid" ? [failure] : [],
  );
  if (failures.length > 0) throw new UserError([...new Set(failures.flatMap(({ diagnostics }) => diagnostics))]);
}
