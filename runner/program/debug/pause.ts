import type { Debugger, Runtime } from "node:inspector";
import type { ProgramSymbols } from "./program-symbols.ts";

/** The script of the function through which a watch or `debugTrap()` pauses. */
export const STOP_SCRIPT = "realm-runner:stop";

type Cause =
  /** An error that V8 predicts will go uncaught. */
  | "throw"
  /** The function in `STOP_SCRIPT`. */
  | "hook"
  /** The program's own `debugger;`. */
  | "statement"
  | "breakpoint"
  | "step"
  | "probe"
  /** None that we know of: another session's doing, or a second answer to a probe that had to ask twice. */
  | "stray";

export interface OwnFrame {
  readonly address: bigint;
  readonly callFrame: Debugger.CallFrame;
}

export interface Pause {
  readonly cause: Cause;
  readonly event: Debugger.PausedEventDataType;
  /** The program's own frames, innermost first. */
  readonly frames: readonly OwnFrame[];
  /** Whether the first of those is the innermost of all. */
  readonly isInProgram: boolean;
  readonly thrown: Runtime.RemoteObject | undefined;
}

interface Circumstances {
  readonly symbols: ProgramSymbols;
  /** What we have asked of V8. Any cause of the pause's own comes before it. */
  readonly awaited: "step" | "probe" | undefined;
  urlOf(scriptId: string): string;
}

interface Reason {
  readonly reason: string;
  readonly auxData?: object | undefined;
}

export function classify(event: Debugger.PausedEventDataType, { symbols, awaited, urlOf }: Circumstances): Pause {
  const { callFrames, hitBreakpoints = [] } = event;
  const frames = callFrames.flatMap((callFrame) => {
    const address = symbols.addressInScript(urlOf(callFrame.location.scriptId), callFrame.location);
    return address === undefined ? [] : [{ address, callFrame }];
  });
  const [top] = callFrames;
  const own = frames[0]?.callFrame === top ? frames[0] : undefined;
  const place = own && symbols.placeOf(own.address);
  const exception = reasonsOf(event).find(({ reason }) => reason === "exception" || reason === "promiseRejection");

  const causeOf = (): Cause => {
    if (exception) return "throw";
    if (top && urlOf(top.location.scriptId) === STOP_SCRIPT) return "hook";
    if (place && /^debugger\b/.test(place.source.text.slice(place.offset, place.offset + 9))) return "statement";
    return hitBreakpoints.length > 0 ? "breakpoint" : (awaited ?? "stray");
  };
  const thrown = exception?.auxData as Runtime.RemoteObject | undefined;
  return { cause: causeOf(), event, frames, isInProgram: own !== undefined, thrown };
}

/** A pause that was asked for twice, or that met another cause, is "ambiguous" and lists each reason. */
function reasonsOf({ reason, data }: Debugger.PausedEventDataType): readonly Reason[] {
  return reason === "ambiguous" ? ((data as { reasons?: Reason[] }).reasons ?? []) : [{ reason, auxData: data }];
}
