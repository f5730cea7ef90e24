import type { Debugger } from "node:inspector";
import type { ExceptionReport, Frame, Module, ThreadObject } from "../../kernel/index.ts";
import type { Image } from "../loader/image.ts";
import type { LoadedModule } from "../loader/index.ts";
import { sourceLocationOf } from "../loader/stack-traces.ts";
import { AddressSpace, type Place } from "./address-space.ts";
import { locationsIn } from "./stack-text.ts";

/** Gives addresses to the places in one process's program. It has no modules until the program has loaded. */
export class ProgramSymbols {
  #loaded: LoadedModule | undefined;
  #space: AddressSpace | undefined;

  record(loaded: LoadedModule): LoadedModule {
    this.#loaded = loaded;
    return loaded;
  }

  get image(): Image | undefined {
    return this.#loaded?.image;
  }

  get modules(): readonly Module[] {
    return this.#addresses?.modules ?? [];
  }

  /** Undefined for a place in the runtime or in a package. */
  addressInScript(scriptName: string, { lineNumber, columnNumber = 0 }: Debugger.Location): bigint | undefined {
    const location = sourceLocationOf(scriptName, lineNumber + 1, columnNumber + 1);
    return location && this.#addresses?.addressOf(location);
  }

  placeOf(address: bigint): Place | undefined {
    return this.#addresses?.placeOf(address);
  }

  /** The program's own frames in the text of an error, without those of its causes. */
  framesIn(stack: string): Frame[] {
    return locationsIn(stack)
      .flatMap((location) => this.#addresses?.addressOf(location) ?? [])
      .map(frameAt);
  }

  get #addresses(): AddressSpace | undefined {
    this.#space ??= this.#loaded && new AddressSpace(this.#loaded.sources);
    return this.#space;
  }
}

export function frameAt(address: bigint, depth: number): Frame {
  return depth === 0 ? { address, kind: "pc" } : { address: address + 1n, kind: "ra" };
}

/** The report of the fault that a thread is held in, if it has a stack trace. */
export function faultOf(thread: ThreadObject): ExceptionReport | undefined {
  return [...thread.reports].find(({ detail }) => detail !== undefined);
}
