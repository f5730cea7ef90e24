import { basename } from "node:path";
import type { Duplex } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { UserError } from "../../../source/index.ts";
import { Command, type Verb } from "./command.ts";
import { NotificationHandler } from "./notifications.ts";
import { type Noun, parseCommand, parseSwitches, unknownVerb } from "./parse.ts";
import { Session, type Target } from "./session.ts";
import { BREAKPOINT_VERBS } from "./verbs/breakpoints.ts";
import { CREATION_VERBS } from "./verbs/creation.ts";
import { EXECUTION_VERBS } from "./verbs/execution.ts";
import { INSPECTION_VERBS } from "./verbs/inspection.ts";
import { NOUN_VERBS } from "./verbs/nouns.ts";
import { PROPERTIES, PROPERTY_VERBS } from "./verbs/properties.ts";

const STOP_TIMEOUT_MS = 2000;

/** The `[zxdb]` console, without its terminal: it is given lines, and prints. */
export class DebugConsole {
  /** Set by `quit`. Whoever gives it lines should then `close` it. */
  hasQuit = false;
  readonly #session: Session;
  readonly #verbs: readonly Verb[] = [
    ...EXECUTION_VERBS,
    ...CREATION_VERBS,
    ...BREAKPOINT_VERBS,
    ...PROPERTY_VERBS,
    ...INSPECTION_VERBS,
    ...NOUN_VERBS,
    {
      names: ["help", "h"],
      usage: "[command]",
      help: "List the commands, or explain one.",
      run: ({ argument }) => this.#help(argument),
    },
    {
      names: ["quit", "q", "exit"],
      usage: "",
      help: 'Leave. A realm that "run" started is shut down, and any other runs on.',
      run: () => {
        this.hasQuit = true;
      },
    },
  ];

  /** Without a `target`, call `join` to attach to a running realm. */
  constructor(print: (text: string) => void, target?: Target) {
    this.#session = new Session(print, target);
    const handler = new NotificationHandler(this.#session);
    this.#session.onNotification = (notification) => handler.handle(notification);
  }

  /** Whether some attached process runs, so that there is something to pause. */
  get canPause(): boolean {
    return [...this.#session.processes.values()].some(({ isStopped }) => !isStopped);
  }

  /** Takes the socket of an agent in a realm that runs already, and says what there is to attach to. */
  async join(agentSocket: Duplex): Promise<void> {
    const session = this.#session;
    const agent = session.connect(agentSocket);
    void agent.closed.then(() => this.hasQuit || session.print("The realm has ended."));
    const held = await agent.ask("limbo", {});
    session.print(...held.map(({ name, koid }) => `${name} waits in limbo. Take it with "attach ${koid}".`));
    if (held.length === 0) session.print('Choose what to debug with "attach NAME".');
  }

  /** Runs one command. With `waits`, one that lets the realm run returns at the next stop, or when the realm ends. */
  async execute(line: string, { waits = true } = {}): Promise<void> {
    const session = this.#session;
    try {
      await session.settled();
      const [verb, command] = this.#parse(line) ?? [];
      if (command) await verb?.run(command);
      if (waits && command?.stopped) await this.#await(command.stopped);
    } catch (error) {
      session.report(error);
    }
    await session.settled();
  }

  /** The candidates for the last word of `line`, and that word. */
  complete(line: string): [string[], string] {
    const word = /\S*$/.exec(line)?.[0] ?? "";
    return [
      [...new Set(this.#candidatesAfter(line.slice(0, line.length - word.length)))]
        .filter((each) => each.startsWith(word))
        .sort(),
      word,
    ];
  }

  /** Detaches from everything, and shuts down a realm that it started. */
  async close(): Promise<void> {
    const { agent, target, running } = this.#session;
    this.hasQuit = true;
    agent?.close();
    target?.end();
    await running;
  }

  /** Waits for a stop. If a process is still suspended it times out, since the others may be waiting for that one. */
  async #await(stopped: Promise<void>): Promise<void> {
    const { processes, print } = this.#session;
    const held = [...processes.values()].filter(({ isStopped }) => isStopped).map(({ id }) => id);
    if (held.length === 0) return stopped;
    const over = new AbortController();
    const isLate = await Promise.race([stopped, sleep(STOP_TIMEOUT_MS, true, { signal: over.signal })]);
    over.abort();
    if (isLate) print(`No stop yet. Still suspended: process ${held.join(", ")}.`);
  }

  #parse(line: string): [Verb, Command] | undefined {
    if (/^\s*(#|$)/.test(line)) return undefined;
    const { nouns, word, rest } = parseCommand(line);
    const verb = this.#verbNamed(word ?? NOUN_VERBS.find(({ names: [name] }) => name in nouns)?.names[0] ?? "");
    const [name] = verb.names;
    const stray = Object.keys(nouns).find((noun) => !verb.nouns?.includes(noun as Noun));
    if (stray) throw new UserError(`"${stray}" may not be specified for this command.`);
    const { switches, argument } = verb.switches
      ? parseSwitches(rest, verb.switches)
      : { switches: new Map(), argument: rest };
    if (verb.usage === "" && argument !== "") throw new UserError(`"${name}" takes no argument.`);
    return [verb, new Command(this.#session, { verb: name, nouns, switches, argument })];
  }

  #verbNamed(word: string): Verb {
    const verb = this.#verbs.find(({ names }) => names.includes(word));
    if (verb) return verb;
    throw unknownVerb(
      word,
      this.#verbs.map(({ names }) => names[0]),
    );
  }

  #help(topic: string): void {
    const { print } = this.#session;
    if (topic === "") {
      const rows = this.#verbs.map(({ names, help }) => `  ${names.join(", ").padEnd(16)}${help.split("\n", 1)}`);
      return print('A command is [noun [index]]... verb [options] [argument]. "help break" explains one.', "", ...rows);
    }
    const { names, usage, help } = this.#verbNamed(topic);
    print(`${names.join(", ")} ${usage}`.trimEnd(), "", ...help.split("\n").map((line) => `  ${line}`));
  }

  #candidatesAfter(before: string): string[] {
    const words = before.split(/\s+/);
    const verb = this.#verbs.find(
      (each) => !NOUN_VERBS.includes(each) && each.names.some((name) => words.includes(name)),
    );
    if (!verb || verb.names[0] === "help") return this.#verbs.map(({ names }) => names[0]);
    if (PROPERTY_VERBS.includes(verb)) return Object.keys(PROPERTIES);
    const processes = [...this.#session.processes.values()];
    const locations = verb.usage.includes("location")
      ? processes.flatMap(({ symbols }) => [
          ...symbols.functionNames,
          ...symbols.files.map(({ path }) => `${basename(path)}:`),
        ])
      : [];
    return [...(verb.switches ?? []).map(({ name }) => `--${name}`), ...locations];
  }
}
