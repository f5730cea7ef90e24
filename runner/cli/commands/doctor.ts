import { existsSync } from "node:fs";
import type { Command } from "commander";
import { withExample } from "../options.ts";
import { ExitCode, printAnswer } from "../output.ts";
import { QUERY_HELP, type QueryFlags, withQueryFlags } from "../querying/flags.ts";

interface DoctorFlags extends QueryFlags {
  readonly plain?: boolean;
}

export function registerDoctor(realm: Command): void {
  const command = realm
    .command("doctor")
    .description("check what a component uses and exposes, and say how to fix what is broken")
    .argument("[query]", `${QUERY_HELP} (default: every component); or a root's .cml file, as with --realm`)
    .option("--plain", "one line for each route, with no table")
    .action((wanted: string | undefined, flags: DoctorFlags) => {
      const isRoot = (flags.realm ?? flags.name) === undefined && wanted?.endsWith(".cml") && existsSync(wanted);
      return isRoot ? doctor(undefined, { ...flags, realm: wanted }) : doctor(wanted, flags);
    });
  withExample(withQueryFlags(command), "realm doctor echo_client", "realm doctor --realm builtin:broken_route");
}

async function doctor(wanted: string | undefined, flags: DoctorFlags): Promise<void> {
  const [{ query }, { doctorText }] = await Promise.all([
    import("../querying/ask.ts"),
    import("../querying/route-text.ts"),
  ]);
  const answer = await query(flags, "doctor", { query: wanted });
  const whereToLook = flags.realm ? ` --realm ${flags.realm}` : flags.name ? ` --name ${flags.name}` : "";
  printAnswer(flags, answer, () => doctorText(answer, flags.plain === true, whereToLook));
  process.exitCode = answer.ok ? ExitCode.OK : ExitCode.FAULT;
}
