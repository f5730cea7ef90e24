import type { Debugger } from "node:inspector";
import type { CompiledFile } from "../loader/compiled-file.ts";
import { scriptNameOf, scriptOf } from "../loader/script.ts";
import type { V8Debugger } from "./v8-debugger.ts";

const COPY = "realm-runner:copy";

interface ScriptPlace {
  readonly url: string;
  readonly lineNumber: number;
  readonly columnNumber: number | undefined;
}

/** V8's breakpoints, by address. */
export class CodeBreakpoints {
  readonly #v8: V8Debugger;
  /** V8's id for each that is set. */
  readonly #ids = new Map<number, string>();
  readonly #places = new Map<number, ScriptPlace>();
  /** The files whose places are known. */
  readonly #files = new Set<CompiledFile>();

  constructor(v8: V8Debugger) {
    this.#v8 = v8;
  }

  /** Every address at which the program can stop, in order. */
  async lineTable(): Promise<number[]> {
    return [...(await this.#placesByAddress()).keys()].sort((a, b) => a - b);
  }

  /** Replaces all breakpoints with these. */
  async set(addresses: readonly number[]): Promise<void> {
    const v8 = this.#v8;
    for (const [address, breakpointId] of this.#ids) {
      if (addresses.includes(address)) continue;
      this.#ids.delete(address);
      await v8.post("Debugger.removeBreakpoint", { breakpointId });
    }
    for (const address of addresses) {
      const place = (await this.#placesByAddress()).get(address);
      if (!place || this.#ids.has(address)) continue;
      const reply = await v8.post<Debugger.SetBreakpointByUrlReturnType>("Debugger.setBreakpointByUrl", place);
      this.#ids.set(address, reply.breakpointId);
    }
  }

  hitIn({ hitBreakpoints = [] }: Debugger.PausedEventDataType): number[] {
    return [...this.#ids].filter(([, id]) => hitBreakpoints.includes(id)).map(([address]) => address);
  }

  async #placesByAddress(): Promise<ReadonlyMap<number, ScriptPlace>> {
    for (const file of this.#v8.symbols.files) {
      if (file.format !== "data" && !this.#files.has(file)) await this.#addPlacesOf(file);
      this.#files.add(file);
    }
    return this.#places;
  }

  async #addPlacesOf(file: CompiledFile): Promise<void> {
    const v8 = this.#v8;
    // The file may be yet to load. Its script is one function expression, so evaluating a copy runs none of it.
    await v8.post("Runtime.evaluate", { expression: `${scriptOf(file)}\n//# sourceURL=${COPY}` });
    const copy = [...v8.scripts.values()].findLast(({ url }) => url === COPY);
    const url = scriptNameOf(file);
    for (const location of copy ? await this.#locationsIn(copy.scriptId) : []) {
      const { lineNumber, columnNumber } = location;
      const address = v8.symbols.addressInScript(url, location);
      if (address !== undefined && !this.#places.has(Number(address)))
        this.#places.set(Number(address), { url, lineNumber, columnNumber });
    }
  }

  /** V8 answers with a page at a time. */
  async #locationsIn(scriptId: string, lineNumber = 0, columnNumber = 0): Promise<Debugger.Location[]> {
    const { locations } = await this.#v8.post<Debugger.GetPossibleBreakpointsReturnType>(
      "Debugger.getPossibleBreakpoints",
      { start: { scriptId, lineNumber, columnNumber } },
    );
    const { lineNumber: line = -1, columnNumber: column = 0 } = locations.at(-1) ?? {};
    const hasAdvanced = line > lineNumber || (line === lineNumber && column >= columnNumber);
    return hasAdvanced ? [...locations, ...(await this.#locationsIn(scriptId, line, column + 1))] : [];
  }
}
