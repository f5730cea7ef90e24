import type { SourceFile } from "../../source/index.ts";
import type { Place } from "./address-space.ts";
import type { Outline } from "./outline.ts";

const outlines = new WeakMap<SourceFile, Outline>();

/**
 * V8 pauses when it predicts that an error will go uncaught, and is wrong if a promise is rejected first and given its
 * handler afterwards. That can happen to `reject(error)`, and to an async function whose caller has yet to see its result.
 *
 * `places` are the program's frames, innermost first. `isRaisedHere` says that the engine made the error at the first.
 */
export async function isCertainlyUncaught(places: readonly Place[], isRaisedHere: boolean): Promise<boolean> {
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
