// Programs on one thread share each installed package, and so any timer or listener that it keeps for all its users.
import { type Callee, callersOf } from "./callers.ts";
import { type Scope, warn } from "./scope.ts";

const PACKAGE = /.*[\\/]node_modules[\\/]((?:@[^\\/]+[\\/])?[^\\/]+)|^node:internal\/deps\/([^/]+)/;

/** The package whose code called `callee`, past `skipped` frames of ours. Undefined for the program's own code. */
export function callingPackage(callee: Callee, skipped = 0): string | undefined {
  const [, installed, builtIn] = PACKAGE.exec(callersOf(callee, skipped + 1)[skipped] ?? "") ?? [];
  return installed === "realm-runner" ? undefined : (installed ?? builtIn);
}

/** The packages that have been warned of. Once for each is enough. */
const warned = new Set<string>();
/** The packages whose timers were dropped as a realm shut down, by the program's moniker. */
const dropped = new Map<string, Set<string>>();

/** At a shutdown nobody is left to miss the timer, so the warning waits for the program's next run. */
export function noteDroppedTimer(scope: Scope, name: string): void {
  if (!scope.isShuttingDown) return warnOnce(scope, name, "ends with this program");
  dropped.set(scope.moniker, (dropped.get(scope.moniker) ?? new Set<string>()).add(name));
}

export function warnOfEarlierTimers(scope: Scope): void {
  for (const name of dropped.get(scope.moniker) ?? []) warnOnce(scope, name, "ended with this program's last run");
  dropped.delete(scope.moniker);
}

function warnOnce(scope: Scope, name: string, when: string): void {
  if (warned.has(name)) return;
  warned.add(name);
  warn(
    scope,
    `a timer of the package "${name}" ${when}. Programs on the runner "node" share each package, ` +
      'so if it keeps that timer for all its users, run this one on "node_worker"',
  );
}

/** For each running program, how to list the files of installed packages that it imports. */
const importers = new Map<Scope, () => readonly string[]>();

export function noteImports(scope: Scope, list: () => readonly string[]): void {
  importers.set(scope, list);
  scope.onEnd(() => void importers.delete(scope));
}

/** For a program that is about to call an `exit` listener which the package `name` added. */
export function warnOfSharedExitListener(scope: Scope, name: string): void {
  const own = new Set(importers.get(scope)?.());
  const [other] = [...importers].find(([each, list]) => each !== scope && list().some((file) => own.has(file))) ?? [];
  if (!other || scope.isShuttingDown) return;
  warn(
    scope,
    `the "exit" listener of the package "${name}" runs now, though ${other.moniker} is still running and shares a package ` +
      'with this program; if that listener is for all its users, run these programs on "node_worker"',
  );
}
