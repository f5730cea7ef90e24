import type { Runtime } from "node:inspector";
import type { ExceptionReport, Frame, Stack } from "../../kernel/index.ts";
import { isCertainlyUncaught } from "./certainty.ts";
import { framesOf } from "./locals.ts";
import type { Machine, WorkerParts } from "./machine.ts";
import type { Pause } from "./pause.ts";

/** Makes a kernel exception of an uncaught throw, at the very line if it can be sure there that nothing will catch it. */
export class ThrowHolder {
  readonly #parts: WorkerParts;
  readonly #machine: Machine;
  #isHolding = false;
  /** The frames at the last throw that V8 only predicted to be uncaught, in case it was right. */
  #predicted: { readonly summary: string | undefined; readonly frames: Frame[] } | undefined;

  constructor(parts: WorkerParts, machine: Machine) {
    this.#parts = parts;
    this.#machine = machine;
  }

  get isHolding(): boolean {
    return this.#isHolding;
  }

  /** False if the pause is the caller's to end. */
  async hold({ frames, isInProgram, thrown = { type: "undefined" } }: Pause): Promise<boolean> {
    const { thread, symbols } = this.#parts;
    const report = thread.isWatched ? await this.#machine.callHook("reportOf", thrown) : undefined;
    if (!report) return false;
    const places = frames.flatMap(({ address }) => symbols.placeOf(address) ?? []);
    const isRaisedHere = symbols.framesIn(report.detail ?? "")[0]?.address === frames[0]?.address;
    if (isInProgram && (await isCertainlyUncaught(places, isRaisedHere))) {
      this.#raise(report, thrown);
      return true;
    }
    if (frames.length > 0) this.#predicted = { summary: report.summary, frames: await framesOf(this.#machine, true) };
    return false;
  }

  /** For a thread whose error had left its frames by the time that it was known to be uncaught. */
  unwoundStack({ summary, detail = "" }: ExceptionReport, withLocals: boolean): Stack {
    const predicted = this.#predicted?.summary === summary ? this.#predicted?.frames : undefined;
    const frames = predicted ?? this.#parts.symbols.framesIn(detail);
    return { frames: withLocals ? frames : frames.map(({ address, kind }) => ({ address, kind })), waits: [] };
  }

  #raise(report: ExceptionReport, thrown: Runtime.RemoteObject): void {
    const { thread, server } = this.#parts;
    const machine = this.#machine;
    this.#isHolding = true;
    const carryOn = server.standStill();
    thread.raise(report, () => {
      if (thread.isDead) return;
      carryOn();
      machine.inBackground(async () => {
        await machine.callHook("forgive", thrown);
        this.#isHolding = false;
        await machine.resume();
      });
    });
  }
}
