import type { Debugger } from "node:inspector";
import { type Cancel, host, type InspectorEvent, Status, type ThreadObject, ZxError } from "../../kernel/index.ts";
import { SCRIPT_SCHEME } from "../loader/stack-traces.ts";
import { CodeBreakpoints } from "./code-breakpoints.ts";
import { Evaluator } from "./evaluator.ts";
import { STOP, type StopNews } from "./hooks.ts";
import type { Machine } from "./machine.ts";
import { type Pause, STOP_SCRIPT } from "./pause.ts";
import type { Watch } from "./resident.ts";
import { Step, type StepKind } from "./step.ts";

type Scheduler = ThreadObject["core"]["scheduler"];

const STOP_FUNCTION = `globalThis[Symbol.for("${STOP}")]`;

/**
 * Our own domain of the inspector protocol: what a processor gives a debugger, in addresses and source lines.
 * From its first use, pauses are reported as `Program.paused`, and time stands still for as long as they last.
 */
export class ProgramDomain {
  readonly #machine: Machine;
  readonly #scheduler: Scheduler;
  readonly #emit: (event: InspectorEvent) => void;
  readonly #code: CodeBreakpoints;
  readonly #evaluator: Evaluator;
  #step: Step | undefined;
  /** Whose the present pause is: `halt`'s, or that of a `Program.paused`. */
  #pausedBy: "halt" | "event" | undefined;
  #letTimeGo: Cancel | undefined;
  #isWatching = false;
  #isReleased = false;

  readonly #methods = {
    /** Time stands still from its first use until `unhalt`, so that breakpoints can be set at leisure. */
    enable: async () => {
      await this.#machine.post("Debugger.setBlackboxPatterns", { patterns: [`^(?!${SCRIPT_SCHEME}|realm-runner:)`] });
      await this.#machine.post("Runtime.evaluate", {
        expression: `${STOP_FUNCTION} = (news) => { debugger; }\n//# sourceURL=${STOP_SCRIPT}`,
      });
    },
    lineTable: () => this.#code.lineTable(),
    setBreakpoints: async ({ code, data }: { code: number[]; data: Watch[] }) => {
      await this.#code.set(code);
      await this.#watch(data);
    },
    /** Pauses it wherever it is, with no event. */
    halt: async () => {
      this.#step = undefined;
      this.#holdTime();
      if (await this.#machine.probe()) this.#pausedBy = "halt";
    },
    /** Ends `halt`, but not a pause that has been reported meanwhile. */
    unhalt: () => (this.#pausedBy === "event" ? undefined : this.#resume()),
    resume: () => {
      this.#step = undefined;
      return this.#resume();
    },
    step: ({ kind }: { kind: StepKind }) => {
      this.#step = new Step(this.#machine, kind);
      return this.#resume(this.#step.nextCommand());
    },
    /** Goes on as if the last pause had not been reported. True if it cannot, since a step ends there. */
    ignore: async () => {
      const command = this.#step?.nextCommand();
      if (this.#step && !command) return true;
      await this.#resume(command);
      return false;
    },
    /** Real time passes for the rest of the realm. */
    stopAlone: () => this.#holdTime({ freezes: false }),
    isTrue: ({ expression }: { expression: string }) => this.#evaluator.isTrue(expression),
    print: ({ frame, expression }: { frame: number; expression: string }) => this.#evaluator.print(frame, expression),
    locals: ({ frame }: { frame: number }) => this.#evaluator.locals(frame),
    addressOf: ({ frame, expression, key }: { frame: number; expression: string; key?: string }) =>
      key === undefined
        ? this.#evaluator.codeAddress(frame, expression)
        : this.#evaluator.dataAddress(frame, expression, key),
  };

  constructor(machine: Machine, scheduler: Scheduler, emit: (event: InspectorEvent) => void) {
    this.#machine = machine;
    this.#scheduler = scheduler;
    this.#emit = emit;
    this.#code = new CodeBreakpoints(machine);
    this.#evaluator = new Evaluator(machine);
    this.#holdTime();
  }

  get isStopped(): boolean {
    return this.#letTimeGo !== undefined;
  }

  get isStepping(): boolean {
    return this.#step !== undefined;
  }

  call(name: string, params: object): unknown {
    if (!Object.hasOwn(this.#methods, name)) throw new ZxError(Status.INVALID_ARGS, `'Program.${name}' wasn't found`);
    return Reflect.apply(Reflect.get(this.#methods, name), undefined, [params]);
  }

  async onPaused({ cause, event }: Pause): Promise<void> {
    const addresses = this.#code.hitIn(event);
    const { trap = cause === "statement", access }: StopNews = cause === "hook" ? await this.#newsIn(event) : {};
    const command = addresses.length > 0 || trap || access ? undefined : this.#step?.nextCommand();
    if (command) return this.#machine.resume(command);
    this.#pausedBy = "event";
    this.#holdTime();
    this.#emit({ method: "Program.paused", params: { addresses, trap, access } });
  }

  /** For good: its debugger or its process has gone. */
  release(): void {
    this.#isReleased = true;
    this.#releaseTime();
  }

  /** Takes out of the worker what was put into it. */
  async remove(): Promise<void> {
    await this.#machine.post("Runtime.evaluate", { expression: `delete ${STOP_FUNCTION}` });
    await this.#watch([]);
  }

  async #watch(watches: readonly Watch[]): Promise<void> {
    if (this.#isWatching || watches.length > 0) await this.#evaluator.callResident("watch", { value: watches });
    this.#isWatching = watches.length > 0;
  }

  /** It is taken, since a step may pause in the same call again. */
  async #newsIn({ callFrames: [top] }: Debugger.PausedEventDataType): Promise<StopNews> {
    const params = { callFrameId: top?.callFrameId, expression: "news.pop()", returnByValue: true };
    const reply = await this.#machine.post<Debugger.EvaluateOnCallFrameReturnType>(
      "Debugger.evaluateOnCallFrame",
      params,
    );
    return reply.result.value ?? {};
  }

  /** A pause at a throw is not this domain's to end. */
  async #resume(command?: string): Promise<void> {
    const isOurs = this.#pausedBy !== undefined;
    this.#pausedBy = undefined;
    if (isOurs) await this.#machine.resume(command);
    this.#releaseTime();
  }

  #holdTime({ freezes = true } = {}): void {
    this.#releaseTime();
    if (this.#isReleased) return;
    const release = freezes ? this.#scheduler.freeze() : this.#scheduler.hold();
    // A run ends when the host has nothing left to do, and a stopped program has.
    const anchor = host.setTimeout(() => {}, 2 ** 30);
    this.#letTimeGo = () => {
      host.clearTimeout(anchor);
      release();
    };
  }

  #releaseTime(): void {
    this.#letTimeGo?.();
    this.#letTimeGo = undefined;
  }
}
