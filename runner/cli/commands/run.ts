import { type Command, InvalidArgumentError } from "commander";
import { type ManifestFlags, repeatable, withExample, withManifestFlags } from "../options.ts";

export interface RunFlags extends ManifestFlags {
  readonly start?: string[];
  readonly keepAlive?: boolean;
  readonly isolate?: boolean;
  readonly virtualTime?: boolean;
  readonly seed?: number;
  readonly json?: boolean;
}

export function registerRun(realm: Command): void {
  const command = realm
    .command("run")
    .description("run a realm, and print its log")
    .argument("<root>", "the root's .cml file, or builtin:NAME")
    .option("--start <moniker>", "start this component, and end the run when it has exited (repeatable)", repeatable)
    .option("--keep-alive", "keep the realm up until Ctrl-C")
    .option("--isolate", "run every program on a thread of its own")
    .option("--virtual-time", "jump to the next deadline whenever nothing is runnable")
    .option("--seed <n>", "deliver messages in an order drawn from this seed", parseSeed)
    .option("--json", "print the log and the outcome as one JSON document, at the end")
    .action(async (root: string, flags: RunFlags) => {
      const { runRealm } = await import("../run-realm.ts");
      await runRealm(root, flags);
    });
  withExample(
    withManifestFlags(command),
    "realm run builtin:echo",
    "realm run meta/echo_realm.cml --start echo_client",
  );
}

function parseSeed(text: string): number {
  if (/^\d+$/.test(text) && Number.isSafeInteger(Number(text))) return Number(text);
  throw new InvalidArgumentError("A seed is a whole number.");
}
