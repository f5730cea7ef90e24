import { resolve } from "node:path";
import { type Command, InvalidArgumentError } from "commander";
import { type FidlPathFlag, repeatable, withExample, withFidlPath } from "../options.ts";
import { ExitCode, printJson } from "../output.ts";
import { type LiveFlags, QUERY_HELP, withLiveFlags } from "../querying/flags.ts";

interface CallFlags extends LiveFlags, FidlPathFlag {
  readonly fidl?: string[];
  readonly as?: string;
  readonly timeout: number;
}

export function registerCall(realm: Command): void {
  const command = realm
    .command("call")
    .description("call a method of a protocol that a component exposes, and print the reply as JSON")
    .argument("<query>", QUERY_HELP)
    .argument("<method>", "PROTOCOL.Method")
    .argument("[json]", "the request, as realm fidl encode takes it")
    .option(
      "--fidl <file>",
      "a file or folder of the protocol's library or its imports, if not bundled (repeatable)",
      repeatable,
    )
    .option("--as <name>", "the name that it is exposed under (default: the protocol's)")
    .option("--timeout <seconds>", "how long to wait for the reply", parseSeconds, 10)
    .action(async (query: string, method: string, payload: string | undefined, flags: CallFlags) => {
      const { act } = await import("../querying/ask.ts");
      const fidl = flags.fidl?.map((file) => resolve(file));
      const answer = await act(flags, "call", {
        query,
        method,
        payload,
        fidl,
        fidlPaths: flags.fidlPath,
        as: flags.as,
        timeoutMs: flags.timeout * 1000,
      });
      if ("error" in answer) {
        printJson({ err: answer.error });
        process.exitCode = ExitCode.FAULT;
      } else if (answer.reply !== null || flags.json) {
        printJson(answer.reply);
      }
    });
  withExample(
    withLiveFlags(withFidlPath(command)),
    `realm call echo_server fuchsia.examples.Echo.EchoString '{"value":"hi"}'`,
  );
}

function parseSeconds(text: string): number {
  const seconds = Number(text);
  if (Number.isFinite(seconds) && seconds > 0) return seconds;
  throw new InvalidArgumentError("A timeout is a number of seconds, above 0.");
}
