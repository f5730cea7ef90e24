import type { Debugger } from "node:inspector";
import {
  type Cancel,
  type InspectorEvent,
  keepHostAlive,
  Status,
  type ThreadObject,
  ZxError,
} from "../../kernel/index.ts";
import { SCRIPT_SCHEME } from "../loader/script.ts";
import { CodeBreakpoints } from "./code-breakpoints.ts";
import { Evaluator } from "./evaluator.ts";
import { STOP, type StopReason } from "./hooks.ts";
import { type OwnFrame, type Pause, STOP_SCRIPT } from "./pause.ts";
import type { V8Debugger } from "./v8-debugger.ts";
import type { Watch } from "./watchpoints.ts";

type Scheduler = ThreadObject["core"]["scheduler"];

const STOP_FUNCTION = `globalThis[Symbol.for("${STOP}")]`;

/**
 * Our own domain of the inspector protocol: what a processor gives a debugger, in addresses and source lines.
 * From its first use, pauses are reported as `Program.paused`, and time stands still for as long as they last.
 */
export class ProgramDomain {
  readonly #v8: V8Debugger;
  readonly #scheduler: Scheduler;
  readonly #emit: (event: InspectorEvent) => void;
  readonly #code: CodeBreakpoints;
  readonly #evaluator: Evaluator;
  #step: Step | undefined;
  /** Whether `halt` caused the present pause, or it was reported as `Program.paused`. */
  #pausedBy: "halt" | "event" | undefined;
  #releaseHold: Cancel | undefined;
  #isWatching = false;
  #isReleased = false;

  readonly #methods = {
    /** Time stands still from its first use until `unhalt`, so that breakpoints can be set at leisure. */
    enable: async () => {
      await this.#v8.post("Debugger.setBlackboxPatterns", { patterns: [`^(?!${SCRIPT_SCHEME}|realm-runner:)`] });
      await this.#v8.post("Runtime.evaluate", {
        expression: `${STOP_FUNCTION} = (reasons) => { debugger; }\n//# sourceURL=${STOP_SCRIPT}`,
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
      if (await this.#v8.probe()) this.#pausedBy = "halt";
    },
    /** Ends `halt`, but not a pause that has been reported meanwhile. */
    unhalt: () => (this.#pausedBy === "event" ? undefined : this.#resume()),
    resume: () => {
      this.#step = undefined;
      return this.#resume();
    },
    step: ({ kind }: { kind: StepKind }) => {
      this.#step = new Step(this.#v8, kind);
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

  constructor(v8: V8Debugger, scheduler: Scheduler, emit: (event: InspectorEvent) => void) {
    this.#v8 = v8;
    this.#scheduler = scheduler;
    this.#emit = emit;
    this.#code = new CodeBreakpoints(v8);
    this.#evaluator = new Evaluator(v8);
    this.#holdTime();
  }

  get isStopped(): boolean {
    return this.#releaseHold !== undefined;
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
    const {
      trap = cause === "statement",
      access,
      hasLoaded,
    }: StopReason = cause === "hook" ? await this.#stopReasonIn(event) : {};
    const command = addresses.length > 0 || trap || access || hasLoaded ? undefined : this.#step?.nextCommand();
    if (command) return this.#v8.resume(command);
    this.#pausedBy = "event";
    this.#holdTime();
    this.#emit({ method: "Program.paused", params: { addresses, trap, access, hasLoaded } });
  }

  /** Stops holding time for good, because the debugger or the process has gone. */
  release(): void {
    this.#isReleased = true;
    this.#releaseTime();
  }

  /** Removes the stop function and the watches from the worker. */
  async remove(): Promise<void> {
    await this.#v8.post("Runtime.evaluate", { expression: `delete ${STOP_FUNCTION}` });
    await this.#watch([]);
  }

  async #watch(watches: readonly Watch[]): Promise<void> {
    if (this.#isWatching || watches.length > 0) await this.#evaluator.callWatchpoints("watch", { value: watches });
    this.#isWatching = watches.length > 0;
  }

  /** Removes the reason as it reads it, since a step may pause in the same call again. */
  async #stopReasonIn({ callFrames: [top] }: Debugger.PausedEventDataType): Promise<StopReason> {
    const params = { callFrameId: top?.callFrameId, expression: "reasons.pop()", returnByValue: true };
    const reply = await this.#v8.post<Debugger.EvaluateOnCallFrameReturnType>("Debugger.evaluateOnCallFrame", params);
    return reply.result.value ?? {};
  }

  /** A pause at a throw is not this domain's to end. */
  async #resume(command?: string): Promise<void> {
    const isOurs = this.#pausedBy !== undefined;
    this.#pausedBy = undefined;
    if (isOurs) await this.#v8.resume(command);
    this.#releaseTime();
  }

  #holdTime({ freezes = true } = {}): void {
    this.#releaseTime();
    if (this.#isReleased) return;
    const release = freezes ? this.#scheduler.freeze() : this.#scheduler.hold();
    // Node must not exit for lack of work while a program is stopped.
    const releaseHost = keepHostAlive();
    this.#releaseHold = () => {
      releaseHost();
      release();
    };
  }

  #releaseTime(): void {
    this.#releaseHold?.();
    this.#releaseHold = undefined;
  }
}

export type StepKind = "step" | "next" | "finish";

/** It may follow a licence or a linter's directive. */
const BINDINGS_HEADER = /^\/\/ Generated by `realm fidl gen`/m;

interface Position {
  readonly depth: number;
  readonly function: string;
  readonly line: number | undefined;
}

/** A step by lines of the program's own source, made of V8's steps by statements of any script. */
export class Step {
  readonly #v8: V8Debugger;
  readonly #kind: StepKind;
  readonly #from: Position;
  /** Generated bindings are stepped over as the runtime is, unless the step begins in them. */
  readonly #skipsBindings: boolean;

  constructor(v8: V8Debugger, kind: StepKind) {
    this.#v8 = v8;
    this.#kind = kind;
    this.#skipsBindings = !this.#isInBindings(v8.frames[0]);
    this.#from = this.#position();
  }

  /** V8's command that takes it on from the present pause, or undefined if it has arrived. */
  nextCommand(): string | undefined {
    const { pause } = this.#v8;
    const [top] = this.#frames();
    if (!pause || !top) return "Debugger.stepInto";
    if (!pause.isInProgram || top !== pause.frames[0]) return "Debugger.stepOut";
    const [from, now] = [this.#from, this.#position()];
    if (from.depth === 0) return undefined;
    if (now.depth > from.depth) return this.#kind === "step" ? undefined : "Debugger.stepOut";
    if (now.depth < from.depth || now.function !== from.function) return undefined;
    if (this.#kind === "finish") return "Debugger.stepOut";
    if (now.line !== from.line) return undefined;
    return this.#kind === "step" ? "Debugger.stepInto" : "Debugger.stepOver";
  }

  #frames(): readonly OwnFrame[] {
    return this.#v8.frames.filter((frame) => !(this.#skipsBindings && this.#isInBindings(frame)));
  }

  #isInBindings(frame: OwnFrame | undefined): boolean {
    return frame !== undefined && BINDINGS_HEADER.test(this.#v8.symbols.fileAt(frame.address)?.text ?? "");
  }

  #position(): Position {
    const frames = this.#frames();
    const place = frames[0] && this.#v8.symbols.placeOf(frames[0].address);
    return {
      depth: frames.length,
      function: JSON.stringify(frames[0]?.callFrame.functionLocation),
      line: place?.source.locate(place.offset).line,
    };
  }
}
