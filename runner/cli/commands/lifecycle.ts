// The commands that start, stop, create or destroy one component.
import { existsSync } from "node:fs";
import { pathToFileURL } from "node:url";
import type { Command } from "commander";
import type { ResultOf } from "../../tools/control/index.ts";
import { repeatable, withExample } from "../options.ts";
import { ExitCode, printAnswer } from "../output.ts";
import { type LiveFlags, QUERY_HELP, withLiveFlags } from "../querying/flags.ts";

type Step = "start" | "stop" | "resolve" | "reload" | "destroy";

export function registerLifecycle(realm: Command): void {
  const start = step(realm, "start", (answer) => (answer.wasRunning ? ["It is running already."] : startLines(answer)));
  withExample(start.description("start a component"), "realm start echo_client");

  const stop = step(realm, "stop", ({ wasRunning }) => [wasRunning ? "Stopped." : "It was not running."]);
  withExample(stop.description("stop a component's program"), "realm stop echo_server");

  const resolve = step(realm, "resolve", () => ["Resolved."]);
  withExample(
    resolve.description("load a component's manifest, so that its children exist"),
    "realm resolve echo_server",
  );

  const reload = step(realm, "reload", (answer) => ["Unresolved.", "Resolved.", ...startLines(answer)]);
  reload.description("shut a component down, read its manifest and program afresh, and start it");
  withExample(reload, "realm reload echo_server");

  registerCreate(realm);

  const destroy = step(realm, "destroy", ({ moniker }) => [
    moniker === "." ? "The realm has shut down." : "Destroyed.",
  ]);
  destroy.description("destroy a child in a collection, or with . end the whole realm");
  withExample(destroy, "realm destroy playground:echo", "realm destroy .");
}

function step<Name extends Step>(realm: Command, name: Name, lines: (answer: ResultOf<Name>) => string[]): Command {
  const command = realm
    .command(name)
    .argument("<query>", QUERY_HELP)
    .action(async (query: string, flags: LiveFlags) => {
      const [{ act }, { inline }] = await Promise.all([import("../querying/ask.ts"), import("../style.ts")]);
      const answer = await act<Step>(flags, name, { query });
      printAnswer(flags, answer, () => [`Moniker: ${answer.moniker}`, ...lines(answer as ResultOf<Name>).map(inline)]);
      if ("exit" in answer && answer.exit?.code) process.exitCode = ExitCode.FAULT;
    });
  return withLiveFlags(command);
}

function startLines({ exit }: ResultOf<"start">): string[] {
  if (!exit) return ["Started."];
  return [
    "Started.",
    exit.cause === "crashed"
      ? `It has crashed: ${exit.message?.split("\n")[0]}`
      : `It has ended, with code ${exit.code}.`,
  ];
}

function registerCreate(realm: Command): void {
  const command = realm
    .command("create")
    .description("create a child in a collection, without starting it")
    .argument("<moniker>", "where it goes, as parent/collection:name")
    .argument("<url>", "its component URL, builtin:NAME, or the path of a .cml file")
    .option("--config <key=json>", "override a config field that its parent may change (repeatable)", repeatable)
    .action(async (moniker: string, target: string, flags: LiveFlags & { config?: string[] }) => {
      const [{ act }, { inline }] = await Promise.all([import("../querying/ask.ts"), import("../style.ts")]);
      const url = target.endsWith(".cml") && existsSync(target) ? pathToFileURL(target).href : target;
      const answer = await act(flags, "create", { moniker, url, config: flags.config });
      printAnswer(flags, answer, () => [`URL: ${inline(url)}`, `Moniker: ${answer.moniker}`, "Created."]);
    });
  withExample(withLiveFlags(command), "realm create playground:echo builtin:echo_client");
}
