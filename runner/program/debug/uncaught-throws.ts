import type { Runtime } from "node:inspector";
import type { ExceptionReport, Frame, Stack } from "../../kernel/index.ts";
import type { SourceFile } from "../../source/index.ts";
import type { Place } from "./address-space.ts";
import { framesOf } from "./locals.ts";
import type { Outline } from "./outline.ts";
import type { Pause } from "./pause.ts";
import type { V8Debugger, WorkerParts } from "./v8-debugger.ts";

/** Raises a kernel exception for an uncaught throw, while the worker is still paused at it, if nothing can catch it. */
export class UncaughtThrows {
  readonly #parts: WorkerParts;
  readonly #v8: V8Debugger;
  #isHolding = false;
  /** The frames at the last throw that V8 only predicted to be uncaught, in case it was right. */
  #predicted: { readonly summary: string | undefined; readonly frames: Frame[] } | undefined;

  constructor(parts: WorkerParts, v8: V8Debugger) {
    this.#parts = parts;
    this.#v8 = v8;
  }

  get isHolding(): boolean {
    return this.#isHolding;
  }

  /** Returns false if no exception was raised, and then the caller must resume the worker. */
  async hold({ frames, isInProgram, thrown = { type: "undefined" } }: Pause): Promise<boolean> {
    const { thread, symbols } = this.#parts;
    const report = thread.isWatched ? await this.#v8.callHook("reportOf", thrown) : undefined;
    if (!report) return false;
    const places = frames.flatMap(({ address }) => symbols.placeOf(address) ?? []);
    const isRaisedHere = symbols.framesIn(report.detail ?? "")[0]?.address === frames[0]?.address;
    if (isInProgram && (await isCertainlyUncaught(places, isRaisedHere))) {
      this.#raise(report, thrown);
      return true;
    }
    if (frames.length > 0) this.#predicted = { summary: report.summary, frames: await framesOf(this.#v8, true) };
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
    const v8 = this.#v8;
    this.#isHolding = true;
    const resume = server.suspend();
    thread.raise(report, () => {
      if (thread.isDead) return;
      resume();
      v8.inBackground(async () => {
        await v8.callHook("markHandled", thrown);
        this.#isHolding = false;
        await v8.resume();
      });
    });
  }
}

const outlines = new WeakMap<SourceFile, Outline>();

/**
 * V8 pauses when it predicts that an error will go uncaught, and is wrong if a promise is rejected first and given its
 * handler afterwards. That can happen to `reject(error)`, and to an async function whose caller has yet to see its result.
 *
 * `places` are the program's frames, innermost first. `isRaisedHere` says that the engine made the error at the first.
 */
async function isCertainlyUncaught(places: readonly Place[], isRaisedHere: boolean): Promise<boolean> {
  const [top] = places;
  if (!top || !(isRaisedHere || /^throw\b/.test(top.source.text.slice(top.offset, top.offset + 6)))) return false;
  const { Outline } = await import("./outline.ts");
  const outlineOf = (source: SourceFile): Outline => {
    const outline = outlines.get(source) ?? new Outline(source);
    outlines.set(source, outline);
    return outline;
  };
  return places.every(({ source, offset }, depth) => {
    const caller = places[depth + 1];
    if (!caller || !outlineOf(source).functionAt(offset)?.rejects) return true;
    return outlineOf(caller.source).isAwaitedAt(caller.offset);
  });
}
