import { keepHostAlive } from "../kernel/index.ts";
import { type ComponentInstance, ignoreUserError } from "../manager/index.ts";
import type { Fault, Realm, StuckProgram } from "./realm.ts";

export interface RunPlan {
  /** Monikers to start after the root. The run ends when they have all exited. */
  readonly start: readonly string[];
  /** Only `interrupted` ends the run. */
  readonly keepAlive: boolean;
  readonly interrupted: Promise<unknown>;
  /** Awaited before the root starts. */
  readonly prepare?: (() => Promise<void>) | undefined;
  /** Called once the root and those that `start` names have started, or failed to. */
  readonly onStarted?: (() => void) | undefined;
}

export interface RunResult {
  readonly faults: readonly Fault[];
  /** Those that had not returned when nothing more could happen. */
  readonly stuck: readonly StuckProgram[];
  readonly anyProgramRan: boolean;
}

/** How long a realm that stays busy gets to deliver what the last program to exit had sent. */
const SETTLING_TURNS = 1000;

const QUIET = Symbol("nothing more can happen");

/** Runs a realm that has this process to itself, and shuts it down. Throws `UserError` for a moniker that is unknown. */
export async function runToEnd(realm: Realm, plan: RunPlan): Promise<RunResult> {
  const { start, keepAlive, interrupted } = plan;
  const named = await Promise.resolve(plan.prepare?.())
    .then(() => Promise.all(start.map((moniker) => realm.resolver.find(moniker))))
    .catch(async (error: unknown) => {
      await realm.shutDown();
      throw error;
    });
  let anyProgramRan = false;
  realm.events.subscribe(({ instance }) => {
    anyProgramRan ||= instance.run?.execution !== undefined;
  });

  const exited = startAll(realm, named, plan).then(() => realm.kernel.scheduler.settle(SETTLING_TURNS));
  const over = new AbortController();
  const endings: Promise<unknown>[] = [interrupted, realm.rebooted];
  if (!keepAlive)
    endings.push(
      eventLoopEmpty(over.signal).then(() => QUIET),
      ...(named.length > 0 ? [exited] : []),
    );
  const isQuiet = (await whileAlive(keepAlive, Promise.race(endings))) === QUIET;
  over.abort();

  const activities = isQuiet ? await realm.activities() : [];
  const stuck = activities
    .filter(({ isDueToReturn }) => isDueToReturn)
    .map(({ moniker, waits }) => ({ moniker, waits }));
  // If nothing started, nothing was resolved either, and a wrong URL would go unreported.
  if (isQuiet && !anyProgramRan) {
    for (const child of realm.root.children.values()) await realm.lifecycle.resolve(child).catch(ignoreUserError);
  }
  await realm.shutDown();
  return { faults: realm.faults, stuck, anyProgramRan };
}

/** Resolves when the named instances have exited, or failed to start. */
async function startAll(
  { lifecycle, root }: Realm,
  named: readonly ComponentInstance[],
  { onStarted }: RunPlan,
): Promise<void> {
  await lifecycle.start(root, { type: "root" }).catch(ignoreUserError);
  const runs = await Promise.all(
    named.map((instance) => lifecycle.start(instance, { type: "request" }).catch(ignoreUserError)),
  );
  onStarted?.();
  await Promise.all(runs.map((run) => run?.ended));
}

/** Node emits `beforeExit` when nothing more can happen. That covers every kind of host I/O that a program might use. */
function eventLoopEmpty(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const onEmpty = (): void => resolve();
    process.once("beforeExit", onEmpty);
    signal.addEventListener("abort", () => process.off("beforeExit", onEmpty));
  });
}

async function whileAlive<T>(keepAlive: boolean, ending: Promise<T>): Promise<T> {
  return ending.finally(keepAlive ? keepHostAlive() : undefined);
}
