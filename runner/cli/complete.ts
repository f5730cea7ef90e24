// Shell completion, worked out from the commands' own definitions.
import type { Command } from "commander";
import { UserError } from "../source/index.ts";
import { ask, chooseRealm, runningRealms } from "../tools/control/client.ts";

/** Short, because the user is waiting at a shell prompt. */
const ACCEPT_TIMEOUT_MS = 500;

/** The completions of the last of `words`. */
export async function complete(root: Command, words: readonly string[]): Promise<string[]> {
  const partial = words.at(-1) ?? "";
  const found = await candidates(root, words.slice(0, -1), partial).catch((error: unknown) => {
    if (error instanceof UserError) return [];
    throw error;
  });
  return found.filter((candidate) => candidate.startsWith(partial));
}

async function candidates(root: Command, typed: readonly string[], partial: string): Promise<readonly string[]> {
  let command = root;
  let position = 0;
  let awaitsValue: Command["options"][number] | undefined;
  for (const word of typed) {
    const inner = command.commands.find((each) => each.name() === word);
    if (awaitsValue) awaitsValue = undefined;
    else if (word.startsWith("-"))
      awaitsValue = command.options.find(({ long, short, required }) => required && (word === long || word === short));
    else if (inner) command = inner;
    else position++;
  }
  const name = typed.includes("--name") ? typed[typed.indexOf("--name") + 1] : undefined;
  const help = command.createHelp();

  if (awaitsValue?.long === "--name") return (await runningRealms()).map((realm) => realm.name);
  if (awaitsValue?.long === "--moniker") return monikers(name);
  if (awaitsValue) return awaitsValue.argChoices ?? [];
  if (partial.startsWith("-")) return help.visibleOptions(command).flatMap(({ long }) => long ?? []);
  if (command.commands.length > 0) return help.visibleCommands(command).map((each) => each.name());
  const argument = command.registeredArguments[position];
  if (argument?.name() === "query") return typed.includes("--realm") ? [] : monikers(name);
  return argument?.argChoices ?? [];
}

async function monikers(name: string | undefined): Promise<string[]> {
  const { instances } = await ask(await chooseRealm(name), "list", {}, { acceptTimeoutMs: ACCEPT_TIMEOUT_MS });
  return instances.map(({ moniker }) => moniker);
}
