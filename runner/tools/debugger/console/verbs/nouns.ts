// A noun with no verb lists its kind, or with an index selects one.
import type { Command, Verb } from "../command.ts";
import { frameText, processText, scopeText, stateOf, table } from "../format.ts";
import { hex } from "../location.ts";
import { type Breakpoint, isData } from "../model.ts";
import { NOUNS, type Noun } from "../parse.ts";
import { listFrames } from "./inspection.ts";

const VERBOSE = [{ name: "verbose", letter: "v" }];

/** The most specific first. */
export const NOUN_VERBS: readonly Verb[] = [
  noun("breakpoint", "List the breakpoints, or select one.\n  -v, --verbose  With their addresses.", [], (command) => {
    const { session, nouns } = command;
    if (typeof nouns.breakpoint !== "number" || !command.breakpoint) return listBreakpoints(command);
    session.breakpoints.current = command.breakpoint;
    session.showBreakpoint(command.breakpoint);
  }),
  noun("frame", "List the frames, or select one.", ["process", "thread"], async (command) => {
    if (typeof command.nouns.frame !== "number") return listFrames(command);
    const { session } = command;
    const { process, frame } = await command.requireFrame();
    const address = (await session.framesOf(process))[frame] ?? 0;
    session.current = process;
    process.frame = frame;
    session.print(frameText(process, address), ...session.around(process, address));
  }),
  noun("thread", "List the process's threads, or select one. A program has one.", ["process"], (command) => {
    const { session, nouns } = command;
    const process = command.requireThread();
    const { koid, name } = process.thread;
    if (typeof nouns.thread !== "number")
      return session.print(...table(["#", "State", "Koid", "Name"], [["1", stateOf(process), String(koid), name]], 0));
    session.current = process;
    session.print(`Thread 1 state=${stateOf(process)} koid=${koid} name=${name}`);
  }),
  noun("process", "List the attached processes, or select one.", [], ({ session, nouns, process }) => {
    if (typeof nouns.process === "number" && process) {
      session.current = process;
      return session.print(processText(process));
    }
    const all = [...session.processes.values()];
    if (!process) return session.print("No processes.");
    const rows = all.map((each) => [String(each.id), stateOf(each), String(each.koid), each.name]);
    session.print(...table(["#", "State", "Koid", "Name"], rows, all.indexOf(process)));
  }),
];

function noun(name: Noun, help: string, context: readonly Noun[], run: Verb["run"]): Verb {
  return { names: [name, NOUNS[name]], usage: "[index]", help, nouns: [name, ...context], switches: VERBOSE, run };
}

function listBreakpoints({ session, switches }: Command): void {
  const { all, current } = session.breakpoints;
  if (all.length === 0) return session.print("No breakpoints.");
  const columns: Record<string, ((breakpoint: Breakpoint) => unknown) | false> = {
    "#": ({ id }) => id,
    scope: ({ settings }) => scopeText(settings.scope),
    stop: ({ settings }) => settings.stop,
    enabled: ({ settings }) => settings.enabled,
    type: ({ settings }) => settings.type,
    Condition: all.some(({ settings }) => settings.condition) && (({ settings }) => settings.condition),
    size:
      all.some(({ settings }) => isData(settings.type)) &&
      (({ settings }) => (isData(settings.type) ? settings.size : "n/a")),
    "#addrs": ({ places }) => places.length || "pending",
    "hit-count": ({ places, hitCount }) => (places.length > 0 ? hitCount : ""),
    location: ({ settings }) => settings.location.text,
  };
  const cells = Object.values(columns).filter((cell) => cell !== false);
  const rows = all.map((breakpoint) => cells.map((cell) => String(cell(breakpoint))));
  const [head = "", ...lines] = table(
    Object.keys(columns).filter((name) => columns[name]),
    rows,
    current ? all.indexOf(current) : -1,
  );
  const addressesOf = ({ places }: Breakpoint): string[] =>
    places.map(
      ({ process, address }) =>
        `      pr ${process.id} ${hex(address)} ${process.cells.get(address) ?? frameText(process, address)}`,
    );
  session.print(
    head,
    ...all.flatMap((breakpoint, index) => [
      lines[index] ?? "",
      ...(switches.has("verbose") ? addressesOf(breakpoint) : []),
    ]),
  );
}
