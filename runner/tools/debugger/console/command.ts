import { UserError } from "../../../source/index.ts";
import { addressLocation, type InputLocation, parseLocation, splitMember } from "./location.ts";
import type { Breakpoint, Process } from "./model.ts";
import { type Noun, type Nouns, type Switch, unquoted } from "./parse.ts";
import type { Session } from "./session.ts";
import type { SourcePlace } from "./symbols.ts";

export interface Verb {
  /** Its name, and then its aliases. */
  readonly names: readonly [string, ...string[]];
  readonly usage: string;
  /** The first line is its summary. */
  readonly help: string;
  readonly nouns?: readonly Noun[];
  /** A verb with no switches may have an argument that starts with `-`. */
  readonly switches?: readonly Switch[];
  run(command: Command): unknown;
}

export interface InFrame {
  readonly process: Process;
  readonly koid: number;
  readonly frame: number;
}

interface Parts {
  readonly verb: string;
  readonly nouns: Nouns;
  readonly switches: ReadonlyMap<string, string>;
  readonly argument: string;
}

/** One line of input, and what its nouns stand for. */
export class Command implements Parts {
  readonly session: Session;
  readonly verb: string;
  readonly nouns: Nouns;
  readonly switches: ReadonlyMap<string, string>;
  readonly argument: string;
  /** Set by a verb that lets the realm run. A script waits for it. */
  stopped: Promise<void> | undefined;

  constructor(session: Session, { verb, nouns, switches, argument }: Parts) {
    this.session = session;
    this.verb = verb;
    this.nouns = nouns;
    this.switches = switches;
    this.argument = argument;
  }

  /** The one that is named, or else the current one. */
  get process(): Process | undefined {
    const { process: id, thread } = this.nouns;
    const { processes, current } = this.session;
    const process = typeof id === "number" ? [...processes.values()].find((each) => each.id === id) : current;
    if (typeof id === "number" && !process) throw new UserError(`There is no process ${id}.`);
    if (typeof thread === "number" && (thread !== 1 || !process))
      throw new UserError(`There is no thread ${thread} in the process.`);
    return process;
  }

  /** Those that the nouns name, or else all. */
  get processes(): Process[] {
    const { process, thread } = this.nouns;
    return process === "*" || (process ?? thread) === undefined
      ? [...this.session.processes.values()]
      : [this.requireThread()];
  }

  get breakpoint(): Breakpoint | undefined {
    const { breakpoint: id } = this.nouns;
    if (typeof id !== "number") return this.session.breakpoints.current;
    const breakpoint = this.session.breakpoints.get(id);
    if (!breakpoint) throw new UserError(`There is no breakpoint ${id}.`);
    return breakpoint;
  }

  requireArgument(what: string): string {
    if (this.argument === "") throw new UserError(`"${this.verb}" needs ${what}.`);
    return this.argument;
  }

  requireThread(): Process {
    const { process } = this;
    if (!process) throw new UserError(`"${this.verb}" requires a thread but there is no current thread.`);
    return process;
  }

  requireStopped(): Process {
    const process = this.requireThread();
    if (process.isStopped) return process;
    throw new UserError(`"${this.verb}" requires a suspended thread but thread 1 is Running.\nUse "pause" to stop it.`);
  }

  async requireFrame(): Promise<InFrame> {
    const process = this.requireStopped();
    const { frame } = this.nouns;
    if (typeof frame === "number" && frame >= (await this.session.framesOf(process)).length)
      throw new UserError(`There is no frame ${frame} in the thread.`);
    return { process, koid: process.koid, frame: typeof frame === "number" ? frame : process.frame };
  }

  /** Where the current frame is, if there is one. */
  async here(): Promise<{ process: Process; address: number; place: SourcePlace | undefined } | undefined> {
    if (!this.process?.isStopped) return undefined;
    const { process, frame } = await this.requireFrame();
    const address = (await this.session.framesOf(process))[frame];
    return address === undefined ? undefined : { process, address, place: process.symbols.placeOf(address) };
  }

  /** `isData` says whether `*&x.y` means a property or a function. */
  async location(text: string, { isData = false } = {}): Promise<InputLocation> {
    if (!text.startsWith("*")) return parseLocation(unquoted(text), (await this.here())?.place?.source.path);
    const expression = text.replace(/^\*\s*&?\s*/, "");
    try {
      if (isData && /^\*\s*&/.test(text)) return await this.propertyLocation(expression);
      const { koid, frame } = await this.requireFrame();
      return addressLocation(await this.session.requireAgent().ask("addressOf", { koid, frame, expression }), koid);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      throw new UserError(`Unable to evaluate the expression for the command. The result was:\n  ${error.message}`);
    }
  }

  async propertyLocation(expression: string): Promise<InputLocation> {
    const { process, koid, frame } = await this.requireFrame();
    const address = await this.session.requireAgent().ask("addressOf", { koid, frame, ...splitMember(expression) });
    process.cells.set(address, expression);
    return addressLocation(address, koid);
  }
}
