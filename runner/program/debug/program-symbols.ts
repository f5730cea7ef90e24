import type { Debugger } from "node:inspector";
import type { ExceptionReport, Frame, Module, ThreadObject } from "../../kernel/index.ts";
import type { Location } from "../../source/index.ts";
import type { CompiledFile } from "../loader/compiled-file.ts";
import { type Image, mergeImage } from "../loader/image.ts";
import { sourceLocationOf } from "../loader/stack-traces.ts";
import { AddressSpace, type Place } from "./address-space.ts";

/** Gives addresses to the places in one process's program. It has no modules until the program has loaded. */
export class ProgramSymbols {
  #image: Image | undefined;
  #space: AddressSpace | undefined;

  record(image: Image): Image {
    this.#image = image;
    return image;
  }

  /** Takes in a worker's copy of the image. */
  extend(copy: Image): void {
    if (this.#image) mergeImage(this.#image, copy);
  }

  get files(): readonly CompiledFile[] {
    return [...(this.#image?.files.values() ?? [])];
  }

  fileAt(address: bigint): CompiledFile | undefined {
    const place = this.placeOf(address);
    return place && this.#image?.files.get(place.source.path);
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
    // Files are only ever added, so no address changes.
    if (this.#space?.modules.length !== this.#image?.files.size) this.#space = new AddressSpace(this.files);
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

const FRAME = /^\s+at /;
const STACK_LINE = /^\s+at (?:async )?(?:.*? \((?=.*\)(?: \{)?$))?(.*):(\d+):(\d+)\)?(?: \{)?$/;
/** The two ways in which `util.inspect` shortens a stack. */
const REPEATED = /^\s+\.\.\. collapsed (\d+) duplicate lines matching above (?:(\d+) )?lines/;
const AS_IN_CAUSE = /^\s+\.\.\. (\d+) lines matching cause stack trace/;

/** Where each frame is in the text of an error, without those of its causes. */
export function locationsIn(text: string): Location[] {
  const lines = text.split("\n");
  const frames: string[] = [];
  for (const [index, line] of lines.entries()) {
    const more = FRAME.test(line) ? [line] : frames.length > 0 ? leftOutBy(line, frames, lines.slice(index)) : [];
    if (!more) break;
    frames.push(...more);
  }
  return frames.flatMap((frame) => {
    const [, file, line, column] = STACK_LINE.exec(frame) ?? [];
    return file === undefined ? [] : { file, line: Number(line), column: Number(column) };
  });
}

/** The frames that `line` stands for, if it stands for any. */
function leftOutBy(line: string, above: readonly string[], below: readonly string[]): string[] | undefined {
  const [, repeated, period = repeated] = REPEATED.exec(line) ?? [];
  if (repeated) {
    const cycle = above.slice(-Number(period));
    return Array.from({ length: Number(repeated) }, (_, index) => cycle[index % cycle.length] ?? "");
  }
  const [, shared] = AS_IN_CAUSE.exec(line) ?? [];
  if (!shared) return undefined;
  // The last frame above is the first that the two have in common.
  const start = below.findIndex((each) => each.trim() === above.at(-1)?.trim()) + 1;
  return start > 0 ? below.slice(start, start + Number(shared)) : undefined;
}
