import type { DebugHost, ThreadObject } from "../../kernel/index.ts";
import { faultOf, type ProgramSymbols } from "./program-symbols.ts";

/**
 * A program on the manager's thread is never in its code while someone else runs. So it is either idle, or held in a
 * fault whose frames survive only as the error's text.
 */
export function inlineDebugHost(symbols: ProgramSymbols, main: ThreadObject, waits: () => string[]): DebugHost {
  return {
    modules: () => symbols.modules,
    async readStack(thread) {
      const fault = faultOf(thread);
      if (fault) return { frames: symbols.framesIn(fault.detail ?? ""), waits: [] };
      return { frames: [], waits: thread === main ? waits() : [] };
    },
  };
}
