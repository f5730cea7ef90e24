import { nearest } from "../../source/index.ts";
import type { ProgramDecl } from "../decl.ts";
import { quote } from "../json5/values.ts";
import { otherAt } from "../report.ts";
import { checkProgram } from "../rules/program.ts";
import type { Context } from "./context.ts";
import { lowerDictionary } from "./dictionary.ts";

export function lowerProgram(context: Context): ProgramDecl | undefined {
  const { document, report } = context;
  const [used, ...alsoUsed] = (document.use ?? [])
    .filter(({ kind }) => kind === "runner")
    .map(({ site }) => site.at("runner"));
  for (const site of alsoUsed)
    report.error(site, "runner", "a component can use only one runner", used && otherAt(used));
  checkRunnerName(context);
  if (!document.program) return undefined;

  const { site, members = new Map<string, never>() } = document.program;
  const runner = members.get("runner");
  if (runner && used) {
    report.error(runner.site, "runner", 'the runner is named both in "program" and in "use"', otherAt(used));
  } else if (!runner && !used && context.isWhole("use")) {
    const typo = nearest("runner", members.keys());
    const help = typo
      ? `did you mean "runner" for ${quote(typo)}?`
      : 'add runner: "elf" or runner: "node", or include a shard that names one';
    report.error(site, "runner", 'the program has no "runner"', help);
  }

  const settings = new Map(members);
  settings.delete("runner");
  const program = {
    origin: site,
    runner: typeof runner?.value === "string" ? runner.value : undefined,
    info: lowerDictionary({ value: document.program.value, site, members: settings }, context),
    origins: Object.fromEntries([...members].map(([key, setting]) => [key, setting.site])),
  };
  const name = program.runner ?? document.use?.find(({ kind }) => kind === "runner")?.names[0]?.value;
  // After an error, a key that seems to be missing may only have been dropped.
  if (name !== undefined && !report.failed) checkProgram(program, name, report);
  return program;
}

/** `cmc` keeps the used runner and the keys of config uses in one table, so they cannot share a name. */
function checkRunnerName({ document: { use = [] }, report }: Context): void {
  const [runner] = use.find(({ kind }) => kind === "runner")?.names ?? [];
  const rival = runner && use.find(({ kind, value }) => kind === "config" && value.key === runner.value);
  if (!rival) return;
  const message = `the config key ${quote(runner.value)} has the same name as the used runner`;
  report.error(rival.site.at("key"), "duplicate-target", message, otherAt(runner.site));
}
