import { type Command, InvalidArgumentError, Option } from "commander";
import { type ManifestFlags, repeatable, withManifestFlags } from "../options.ts";

/** The flags of every command that runs a realm. */
export interface RunFlags extends ManifestFlags {
  readonly start?: string[];
  readonly keepAlive?: boolean;
  readonly detach?: boolean;
  readonly name?: string;
  readonly watch?: boolean;
  readonly limbo?: boolean;
  readonly isolate?: boolean;
  readonly inspect?: boolean;
  readonly inspectPort?: number;
  readonly inspectWait?: boolean;
  readonly virtualTime?: boolean;
  readonly seed?: number;
  readonly storage?: string;
  readonly trace?: string;
  readonly json?: boolean;
}

const INSPECTING = { inspect: true, isolate: true };

export function withRunFlags(command: Command): Command {
  command
    .option("--start <moniker>", "start this component, and end the run when it has exited (repeatable)", repeatable)
    .option("--keep-alive", "keep the realm up until Ctrl-C or realm destroy .")
    .addOption(
      new Option("--detach", "keep the realm up in the background, and return once it is up").conflicts("watch"),
    )
    .option("--name <name>", "what other commands call this realm (default: the root's name)", parseName)
    .addOption(new Option("--watch", "check again and restart when a manifest or program changes").conflicts("json"))
    .option("--limbo", "keep a program that crashes, and the realm, until it is let go")
    .option("--isolate", "run every program on a thread of its own")
    .addOption(
      new Option("--inspect", "let Chrome DevTools or an editor attach, on 127.0.0.1").implies({ isolate: true }),
    )
    .addOption(
      new Option("--inspect-port <n>", "the port for --inspect (default: 9229)")
        .argParser(parsePort)
        .implies(INSPECTING),
    )
    .addOption(
      new Option("--inspect-wait", "as --inspect, and start only once one has attached")
        .implies(INSPECTING)
        .conflicts("detach"),
    )
    .option("--virtual-time", "jump to the next deadline whenever nothing is runnable")
    .option("--seed <n>", "deliver messages in an order drawn from this seed", parseSeed)
    .option("--storage <dir>", "keep what components store in this folder, from run to run")
    .option("--trace <file>", "write lifecycle and FIDL calls for Perfetto to open; with -, print them as lines")
    .option("--json", "print the log and the outcome as one JSON document, at the end")
    .hook("preAction", async () => {
      const flags = command.opts<RunFlags>();
      if (flags.trace === "-" && (flags.json || flags.detach))
        command.error(`error: --trace - cannot be used with ${flags.json ? "--json" : "--detach"}; name a file`);
      if (!flags.detach) return;
      const { isInBackground, startInBackground } = await import("./detach.ts");
      if (!isInBackground) await startInBackground(flags);
    });
  return withManifestFlags(command);
}

function parseName(text: string): string {
  if (/^\w[\w.-]{0,63}$/.test(text)) return text;
  throw new InvalidArgumentError(
    'A name is up to 64 letters, digits, "_", "-" and ".", and starts with none of the last two.',
  );
}

function parsePort(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError("A port is a number up to 65535; 0 takes any that is free.");
}

export function parseSeed(text: string): number {
  if (/^\d+$/.test(text) && Number.isSafeInteger(Number(text))) return Number(text);
  throw new InvalidArgumentError("A seed is a whole number.");
}
