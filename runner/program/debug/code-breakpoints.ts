import type { Debugger } from "node:inspector";
import type { V8Debugger } from "./v8-debugger.ts";

const COPY = "realm-runner:copy";

/** V8's breakpoints, by address. */
export class CodeBreakpoints {
  readonly #v8: V8Debugger;
  /** V8's id for each that is set. */
  readonly #ids = new Map<number, string>();
  #places: Map<number, Debugger.Location> | undefined;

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
      const params = {
        url: v8.symbols.image?.scriptName,
        lineNumber: place.lineNumber,
        columnNumber: place.columnNumber,
      };
      const reply = await v8.post<Debugger.SetBreakpointByUrlReturnType>("Debugger.setBreakpointByUrl", params);
      this.#ids.set(address, reply.breakpointId);
    }
  }

  hitIn({ hitBreakpoints = [] }: Debugger.PausedEventDataType): number[] {
    return [...this.#ids].filter(([, id]) => hitBreakpoints.includes(id)).map(([address]) => address);
  }

  async #placesByAddress(): Promise<Map<number, Debugger.Location>> {
    const v8 = this.#v8;
    const { image } = v8.symbols;
    if (this.#places || !image) return this.#places ?? new Map();
    // The program may be yet to load. Its script is one function expression, so evaluating a copy runs none of it.
    await v8.post("Runtime.evaluate", { expression: `${image.code}\n//# sourceURL=${COPY}` });
    const copy = [...v8.scripts.values()].findLast(({ url }) => url === COPY);
    const places = new Map<number, Debugger.Location>();
    const lines = image.code.split("\n");
    for (const location of copy ? await this.#locationsIn(copy.scriptId) : []) {
      // esbuild's `keepNames` adds this statement after a function, and maps it to the function's first line.
      if (/^\s*__name\d*\(\S+, ".*"\);$/.test(lines[location.lineNumber] ?? "")) continue;
      const address = v8.symbols.addressInScript(image.scriptName, location);
      if (address !== undefined && !places.has(Number(address))) places.set(Number(address), location);
    }
    this.#places = places;
    return places;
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
