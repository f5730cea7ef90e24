import { type SourceFile, UserError } from "../../../../source/index.ts";
import type { Command, Verb } from "../command.ts";
import { excerpt, frameText } from "../format.ts";
import { hex } from "../location.ts";

const FRAME = ["process", "thread", "frame"] as const;
const LIST_CONTEXT = 5;
const LOCAL_WIDTH = 120;

export const INSPECTION_VERBS: readonly Verb[] = [
  {
    names: ["print", "p"],
    usage: "expression",
    help: "Evaluate JavaScript in the current frame.\nIt may call functions and assign. It is ended if it takes two seconds.",
    nouns: FRAME,
    async run(command) {
      const { session } = command;
      const expression = command.requireArgument("an expression");
      const { koid, frame } = await command.requireFrame();
      session.print(await session.requireAgent().ask("print", { koid, frame, expression }));
    },
  },
  {
    names: ["locals"],
    usage: "",
    help: "Show the current frame's parameters and variables.",
    nouns: FRAME,
    async run(command) {
      const { session } = command;
      const { koid, frame } = await command.requireFrame();
      const variables = await session.requireAgent().ask("locals", { koid, frame });
      session.print(
        variables.map(({ name, value }) => `${name} = ${shortened(value)}`).join("\n") ||
          "No local variables in scope.",
      );
    },
  },
  {
    names: ["list", "l"],
    usage: "[-a] [location]",
    help: "Show the source around the current line, or a location.\n  -a, --all  The whole file.",
    nouns: FRAME,
    switches: [{ name: "all", letter: "a" }],
    async run(command) {
      const { session, argument, switches } = command;
      const here = (await command.here())?.place;
      const place = argument === "" ? here : await placeNamed(command);
      if (!place)
        throw new UserError(
          argument === ""
            ? "There is no current line to list."
            : `"${argument}" matches nothing in the attached processes.`,
        );
      const { source, line } = place;
      const reach = switches.has("all") ? Number.POSITIVE_INFINITY : LIST_CONTEXT;
      const current = here?.source.path === source.path ? here.line : undefined;
      session.print(...excerpt({ source, from: line - reach, to: line + reach, current }, session.breakpoints.all));
    },
  },
  {
    names: ["backtrace", "bt"],
    usage: "[-v]",
    help: "Show the program's own frames, innermost first.\n  -v, --verbose  With their addresses.",
    nouns: ["process", "thread"],
    switches: [{ name: "verbose", letter: "v" }],
    run: listFrames,
  },
];

export async function listFrames(command: Command): Promise<void> {
  const { session, switches } = command;
  const process = command.requireStopped();
  const { frames, waits } = await session.requireAgent().ask("stack", { koid: process.koid });
  const rows = frames.map((address, index) => {
    const number = String(index).padStart(String(frames.length - 1).length);
    return `${index === process.frame ? "▶" : " "} ${number} ${frameText(process, address)}${switches.has("verbose") ? ` (${hex(address)})` : ""}`;
  });
  if (rows.length > 0) session.print(...rows);
  else
    session.print(
      "No frames: the thread is not in the program's own code.",
      ...[...new Set(waits)].map((what) => `  waits for ${what}`),
    );
}

/** Shortens a value to one line. `print` shows all of it. */
function shortened(value: string): string {
  const shown = [...value.split("\n", 1).join()].slice(0, LOCAL_WIDTH).join("");
  return shown === value ? value : `${shown}…`;
}

async function placeNamed(command: Command): Promise<{ source: SourceFile; line: number } | undefined> {
  const { session } = command;
  const location = await command.location(command.argument);
  for (const process of [command.requireThread(), ...session.processes.values()]) {
    const { symbols } = process;
    if (location.kind === "line") {
      const source = symbols.fileNamed(location.file);
      if (source?.line(location.line) !== undefined) return source && { source, line: location.line };
    } else {
      const [address] = symbols.resolve(location, await session.breakpoints.lineTableOf(process));
      if (address !== undefined) return symbols.placeOf(address);
    }
  }
  return undefined;
}
