import type { Command } from "commander";
import { repeatable, withExample } from "../options.ts";
import type { DebugFlags } from "../running/debug.ts";
import { withRunFlags } from "../running/flags.ts";

/** The flags of `run` that cannot be combined with an interactive console. */
const UNSUITABLE = ["detach", "watch", "json"] as const;

export function registerDebug(realm: Command): void {
  const command = realm
    .command("debug")
    .description("stop a realm at breakpoints, with zxdb's commands")
    .argument("[root]", "the root's .cml file, or builtin:NAME")
    .option("--attach", "join a running realm; --name says which")
    .option("-e, --execute <command>", "run this command first (repeatable)", repeatable)
    .hook("preAction", () => {
      const flags = command.opts<DebugFlags>();
      const unsuitable = UNSUITABLE.find((name) => flags[name]);
      if (unsuitable) command.error(`error: --${unsuitable} cannot be used with the debugger's console`);
      if (Boolean(flags.attach) === command.args.length > 0)
        command.error("error: give either a root to run, or --attach to join a running realm");
    })
    .action(async (target: string | undefined, flags: DebugFlags) =>
      (await import("../running/debug.ts")).debug(target, flags),
    );
  withExample(
    withRunFlags(command),
    "realm debug builtin:echo",
    'realm debug root.cml -e "break server.ts:12" -e run -e locals',
    'realm debug --attach -e "attach crasher"',
  );
  for (const option of command.options) if (UNSUITABLE.some((name) => option.name() === name)) option.hideHelp();
}
