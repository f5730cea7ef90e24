import { existsSync } from "node:fs";
import { dirname, join } from "node:path";

const LOCKFILES = {
  npm: ["package-lock.json"],
  pnpm: ["pnpm-lock.yaml", "pnpm-workspace.yaml"],
  yarn: ["yarn.lock"],
  bun: ["bun.lock", "bun.lockb"],
} as const;

export type PackageManager = keyof typeof LOCKFILES;

const NAMES = Object.keys(LOCKFILES) as PackageManager[];

/**
 * The one that the project names in `packageManager`, or has a lockfile of; or else the one that ran this command; or
 * else the one of the nearest project above.
 */
export function packageManagerOf(folder: string, declared: string | undefined): PackageManager {
  const namedBy = (text = ""): PackageManager | undefined => NAMES.find((name) => text.split(/[@/]/, 1)[0] === name);
  const ranBy = namedBy(process.env.npm_config_user_agent);
  // `npx` is what people type, whatever they install with.
  return namedBy(declared) ?? lockedIn(folder) ?? (ranBy === "npm" ? undefined : ranBy) ?? lockedAbove(folder) ?? "npm";
}

/** The folder at or above this one that has a `pnpm-workspace.yaml`, whose settings pnpm would use. */
export function pnpmWorkspaceOf(folder: string): string | undefined {
  return foldersFrom(folder).find((each) => existsSync(join(each, "pnpm-workspace.yaml")));
}

/** `bun test` would run Bun's own test runner. */
export function firstCommandsOf(name: PackageManager): string[] {
  return [`${name} install`, `${name} start`, name === "bun" ? "bun run test" : `${name} test`];
}

function lockedIn(folder: string): PackageManager | undefined {
  return NAMES.find((name) => LOCKFILES[name].some((file) => existsSync(join(folder, file))));
}

function lockedAbove(folder: string): PackageManager | undefined {
  return foldersFrom(folder).flatMap((each) => lockedIn(each) ?? [])[0];
}

function foldersFrom(folder: string): string[] {
  return dirname(folder) === folder ? [folder] : [folder, ...foldersFrom(dirname(folder))];
}
