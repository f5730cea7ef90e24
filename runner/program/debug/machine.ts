import type { Debugger } from "node:inspector";
import type { ThreadObject } from "../../kernel/index.ts";
import type { ProgramSymbols } from "./program-symbols.ts";

export interface OwnFrame {
  readonly address: bigint;
  readonly callFrame: Debugger.CallFrame;
}

/** One worker's V8, as the parts of the `Program` domain see it. */
export interface Machine {
  readonly symbols: ProgramSymbols;
  readonly scheduler: ThreadObject["core"]["scheduler"];
  post<T = unknown>(method: string, params?: object): Promise<T>;
  scriptIdOf(url: string): string | undefined;
  urlOf(scriptId: string): string;
  pause(): Debugger.PausedEventDataType | undefined;
  /** The program's own frames in the present pause, innermost first. */
  ownFrames(): OwnFrame[];
  isAtDebuggerStatement(): boolean;
  /** Pauses it wherever it is. False if it is paused for another reason. */
  probe(): Promise<boolean>;
  /** Ends the pause, by default with `Debugger.resume`. */
  resume(method?: string): Promise<void>;
  emit(method: string, params: object): void;
}
