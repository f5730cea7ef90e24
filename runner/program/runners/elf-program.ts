// What a manifest's `program` means to the ELF runner, whether an executable runs or a stand-in for one.
import { Error as Code } from "../../../generated/fidl/fuchsia.component.ts";
import type { Controller, Exit, StartInfo } from "../../manager/index.ts";
import type { ProgramDecl } from "../../manifest/index.ts";
import { errorAt, UserError } from "../../source/index.ts";

export interface ElfProgram {
  /** Whether it is asked to stop. If not, to stop it is to kill it. */
  readonly notifiesOnStop: boolean;
  /** Whether an end with any code but 0 kills the component manager, and with it every component. */
  readonly isCritical: boolean;
  /** Each is `NAME=value`. */
  readonly environ: readonly string[];
  /** Those of standard output and standard error that do not go to the log. */
  readonly droppedOutput: readonly (1 | 2)[];
}

/** Throws `UserError` for a value that the ELF runner would refuse. */
export function readElfProgram(program: ProgramDecl): ElfProgram {
  const streams = [
    [1, "forward_stdout_to"],
    [2, "forward_stderr_to"],
  ] as const;
  return {
    notifiesOnStop: choice(program, "lifecycle.stop_event", "ignore", "notify") === "notify",
    isCritical: choice(program, "main_process_critical", "false", "true") === "true",
    environ: environOf(program),
    droppedOutput: streams.filter(([, key]) => choice(program, key, "log", "none") === "none").map(([fd]) => fd),
  };
}

export function argumentsOf({ info: { args } }: ProgramDecl): string[] {
  return Array.isArray(args) ? args.filter((arg) => typeof arg === "string") : [];
}

/** Starts a program with `start`, and stops it and reports its end as the ELF runner does. */
export function startAsElf(info: StartInfo, elf: ElfProgram, start: (info: StartInfo) => Controller): Controller {
  const controller = start({ ...info, onStop: (exit) => info.onStop(elfExitOf(exit, elf)) });
  if (elf.notifiesOnStop) return controller;
  const stop: Controller["stop"] = (timeoutMs, isShutdown) => {
    if (controller.listensForStop?.()) info.log({ severity: "warn", tags: ["runner"], message: NOT_NOTIFIED });
    // The program gets no turn to hear this. It is so that one which is held in a fault ends as a crash.
    controller.stop(timeoutMs, isShutdown);
    controller.kill();
  };
  return { ...controller, stop };
}

const NOT_NOTIFIED =
  "was killed at once, as on Fuchsia, so ctx.onStop did not run and ctx.signal was not aborted: " +
  'an ELF program is asked to stop only if its "program" has lifecycle: { stop_event: "notify" }';

function elfExitOf(exit: Exit, { isCritical }: ElfProgram): Exit {
  return {
    ...exit,
    ...(exit.cause === "killed" && { status: Code.INSTANCE_DIED }),
    ...(isCritical && exit.code !== 0 && { isCritical }),
  };
}

function choice(program: ProgramDecl, key: string, fallback: string, other: string): string {
  const value = program.info[key] ?? fallback;
  if (value === fallback || value === other) return value;
  throw refusal(program, key, `"${fallback}" or "${other}"`);
}

function environOf(program: ProgramDecl): readonly string[] {
  const environ = program.info.environ ?? [];
  const isVariable = (entry: unknown): entry is string => typeof entry === "string" && /^[^=]+=/.test(entry);
  if (Array.isArray(environ) && environ.every(isVariable)) return environ;
  throw refusal(program, "environ", "an array of NAME=value");
}

function refusal({ info, origins, origin }: ProgramDecl, key: string, expected: string): UserError {
  const at = origins[key] ?? origins[key.split(".", 1).join()] ?? origin;
  return new UserError([
    errorAt(at, "program", `the ELF runner needs "${key}" to be ${expected}, not ${JSON.stringify(info[key])}`),
  ]);
}
