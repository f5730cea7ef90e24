import type { Machine } from "./machine.ts";

export type StepKind = "step" | "next" | "finish";

interface Position {
  readonly depth: number;
  readonly function: string;
  readonly line: number | undefined;
}

/** A step by lines of the program's own source, made of V8's steps by statements of any script. */
export class Step {
  readonly #machine: Machine;
  readonly #kind: StepKind;
  readonly #from: Position;

  constructor(machine: Machine, kind: StepKind) {
    this.#machine = machine;
    this.#kind = kind;
    this.#from = this.#position();
  }

  /** V8's command that takes it on from the present pause, or undefined if it has arrived. */
  nextCommand(): string | undefined {
    const { pause } = this.#machine;
    if (!pause?.frames.length) return "Debugger.stepInto";
    if (!pause.isInProgram) return "Debugger.stepOut";
    const [from, now] = [this.#from, this.#position()];
    if (from.depth === 0) return undefined;
    if (now.depth > from.depth) return this.#kind === "step" ? undefined : "Debugger.stepOut";
    if (now.depth < from.depth || now.function !== from.function) return undefined;
    if (this.#kind === "finish") return "Debugger.stepOut";
    if (now.line !== from.line) return undefined;
    return this.#kind === "step" ? "Debugger.stepInto" : "Debugger.stepOver";
  }

  #position(): Position {
    const { frames, symbols } = this.#machine;
    const place = frames[0] && symbols.placeOf(frames[0].address);
    return {
      depth: frames.length,
      function: JSON.stringify(frames[0]?.callFrame.functionLocation),
      line: place?.source.locate(place.offset).line,
    };
  }
}
