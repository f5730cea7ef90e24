import { UserError } from "../../../../source/index.ts";
import type { Command, Verb } from "../command.ts";
import { summary } from "../format.ts";
import type { InputLocation } from "../location.ts";
import { type Breakpoint, isData } from "../model.ts";

export const BREAKPOINT_VERBS: readonly Verb[] = [
  {
    names: ["rm"],
    usage: "",
    help: 'Remove a breakpoint: "bp rm", "bp 2 rm" or "bp * rm".',
    nouns: ["breakpoint"],
    async run(command) {
      if (command.nouns.breakpoint === undefined) throw new UserError('Say what to remove, as in "bp 2 rm".');
      if (command.nouns.breakpoint !== "*" && !command.breakpoint) throw new UserError("No breakpoint to remove.");
      await remove(command, "Removed");
    },
  },
  {
    names: ["clear", "cl"],
    usage: "[location]",
    help: 'Delete the current breakpoint, or all at a location.\nOr name them: "bp 2 clear", "bp * clear".',
    nouns: ["breakpoint"],
    run: (command) => remove(command, "Deleted"),
  },
  ...[true, false].map(
    (enabled): Verb => ({
      names: [enabled ? "enable" : "disable"],
      usage: "[location]",
      help: `${enabled ? "Enable" : "Disable"} the current breakpoint, or all at a location.\nOr name them, with "bp 2" or "bp *" in front.`,
      nouns: ["breakpoint"],
      async run(command) {
        for (const breakpoint of await chosenBy(command)) {
          await command.session.breakpoints.update(breakpoint, { enabled });
          command.session.showBreakpoint(breakpoint, enabled ? "Enabled " : "Disabled ");
        }
      },
    }),
  ),
];

async function remove(command: Command, done: string): Promise<void> {
  const { session, nouns } = command;
  const chosen = await chosenBy(command);
  for (const breakpoint of chosen) await session.breakpoints.remove(breakpoint);
  if (nouns.breakpoint === "*") session.print(`${done} ${chosen.length} breakpoints.`);
  else session.print(...chosen.map((breakpoint) => `${done} ${summary(breakpoint)}`));
}

async function chosenBy(command: Command): Promise<Breakpoint[]> {
  const { argument, nouns, session } = command;
  const { all } = session.breakpoints;
  if (argument === "") {
    if (nouns.breakpoint === "*") return all;
    if (command.breakpoint) return [command.breakpoint];
    throw new UserError(
      'There is no active breakpoint and no breakpoint or location was given.\nUse "bp <index> <verb>" or "<verb> <location>" to specify one.',
    );
  }
  if (nouns.breakpoint !== undefined) throw new UserError('"breakpoint" may not be specified for this command.');
  const matching = (wanted: InputLocation): Promise<Breakpoint[]> => session.breakpoints.at(wanted);
  const mayBeData = argument.startsWith("*") && all.some(({ settings }) => isData(settings.type));
  const asData = mayBeData ? await command.location(argument, { isData: true }).then(matching, () => []) : [];
  // A bare number is more likely an index than a line, and the hint below says so.
  const isLineOfNoFile = /^0*[1-9]\d*$/.test(argument) && !(await command.here());
  const found =
    asData.length > 0 || isLineOfNoFile
      ? asData
      : await matching(await command.location(argument, { isData: mayBeData && /[.[]/.test(argument) }));
  if (found.length > 0) return found;
  const hint = /^\d/.test(argument) ? ` Maybe you want to use "bp ${argument} ${command.verb}"?` : "";
  throw new UserError(`"${argument}" matches zero breakpoints.${hint}`);
}
