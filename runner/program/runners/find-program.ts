import { statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import type { StartInfo } from "../../manager/index.ts";
import { absoluteMoniker } from "../../routing/index.ts";
import { displayPath, errorAt, type Location, UserError } from "../../source/index.ts";
import {
  CONFIG_FILE_NAME,
  type ProgramRunner,
  type Project,
  programKeysOf,
  programNameOf,
  runsExecutables,
} from "../../workspace/index.ts";

/** The module that a component runs, and how. */
export interface ProgramChoice {
  readonly module: string;
  readonly runner: ProgramRunner;
  /** Whether a `FakeClock` serves its time, which puts it on a worker whatever `runner` says. */
  readonly fakeTime: boolean;
  /** Where the module was named. */
  readonly origin: Location;
  /** How its path is read there. */
  readonly help: string;
}

const MODULE = /\.[cm]?[jt]sx?$/;

/** The stand-in that the project names, or else the manifest's own binary. Throws `UserError` if there is neither. */
export function findProgram(project: Project, { moniker, runner, program, decl }: StartInfo): ProgramChoice {
  const binary = typeof program.info.binary === "string" ? program.info.binary : undefined;
  const origin = program.origins.binary ?? program.origins.runner ?? program.origin;
  const ownRunner = runner === "node" || runner === "node_worker" ? runner : undefined;
  const config = (): string => displayPath(project.configFile ?? join(project.folder, CONFIG_FILE_NAME));
  const fakeTime = asksForFakeTime(program);

  const standIn = project.programFor(moniker, ...programKeysOf(decl.file, program));
  if (standIn) {
    const help = `a path under "programs" is relative to ${config()}`;
    return {
      module: standIn.module,
      runner: standIn.runner ?? ownRunner ?? "node",
      fakeTime: fakeTime || standIn.fakeTime,
      origin: standIn.origin,
      help,
    };
  }
  if (!ownRunner) {
    const name = programNameOf(program);
    const what = name === undefined ? `the program of ${moniker}` : `"${name}"`;
    const key = JSON.stringify(name ?? absoluteMoniker(moniker));
    const isNative = runsExecutables(runner);
    const why = isNative ? "is in no built package" : `programs for the "${runner}" runner cannot run here`;
    const message = `${what} has no stand-in, and ${why}`;
    const orBuild = isNative
      ? `. Or build it for x64, and name its package under "packages" or its file as { elf: "PATH" }`
      : "";
    const help = `write one in TypeScript, and in ${config()} write programs: { ${key}: "./stand_in.ts" }; realm stub ROOT --all does both${orBuild}`;
    throw new UserError([errorAt(origin, "no-stand-in", message, help)]);
  }
  if (binary === undefined) {
    const help = 'add binary: "main.ts" to "program", with a path from the manifest';
    throw new UserError([
      errorAt(origin, "no-binary", `the "${runner}" runner needs a "binary" that is a string`, help),
    ]);
  }
  const help = '"binary" is a .ts or .js module, and its path is relative to the manifest';
  return { module: resolve(dirname(decl.file), binary), runner: ownRunner, fakeTime, origin, help };
}

/** Throws `UserError` if a mock's manifest asks for what only a worker can have. */
export function requireMockable({ moniker, program }: StartInfo): void {
  if (!asksForFakeTime(program)) return;
  const message = `the mock ${moniker} cannot have fake time, which needs a worker: a mock runs on the test's own thread`;
  const help = 'make it a module and name that under "programs", or take "fake_time" out of its manifest';
  throw new UserError([errorAt(program.origins.fake_time ?? program.origin, "fake-time", message, help)]);
}

function asksForFakeTime({ info, origins, origin }: StartInfo["program"]): boolean {
  const { fake_time: value = "false" } = info;
  if (value === "true" || value === "false") return value === "true";
  const message = `"fake_time" must be "true" or "false", not ${JSON.stringify(value)}`;
  throw new UserError([errorAt(origins.fake_time ?? origin, "fake-time", message)]);
}

export function requireModule({ module, origin, help }: ProgramChoice): void {
  const fault = !isFile(module) ? "does not exist" : MODULE.test(module) ? undefined : "is not a .ts or .js module";
  if (fault)
    throw new UserError([errorAt(origin, "program-not-found", `the program ${displayPath(module)} ${fault}`, help)]);
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
