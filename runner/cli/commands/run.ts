import type { Command } from "commander";
import { withExample } from "../options.ts";
import { type RunFlags, withRunFlags } from "../running/flags.ts";

export function registerRun(realm: Command): void {
  const command = realm
    .command("run")
    .description("run a realm, and print its log")
    .argument("<root>", "the root's .cml file, or builtin:NAME")
    .action(async (target: string, flags: RunFlags) => {
      const { runRealm } = await import("../running/run-realm.ts");
      await runRealm({ target, rootOf: (project) => project.loadRoot(target) }, flags);
    });
  withExample(
    withRunFlags(command),
    "realm run builtin:echo",
    "realm run meta/echo_realm.cml --start echo_client",
    "realm run builtin:system --detach",
    "realm run builtin:echo --trace -",
  );
}
