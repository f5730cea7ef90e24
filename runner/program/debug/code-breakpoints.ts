import type { Debugger } from "node:inspector";
import type { Machine } from "./machine.ts";

const COPY = "realm-runner:copy";

/** V8's breakpoints, by address. */
export class CodeBreakpoints {
  readonly #machine: Machine;
  /** V8's id for each that is set. */
  readonly #ids = new Map<number, string>();
  #places: Map<number, Debugger.Location> | undefined;

  constructor(machine: Machine) {
    this.#machine = machine;
  }

  /** Every address at which the program can stop, in order. */
  async lineTable(): Promise<number[]> {
    return [...(await this.#placesByAddress()).keys()].sort((a, b) => a - b);
  }

  /** These, and no others. */
  async set(addresses: readonly number[]): Promise<void> {
    const { post, symbols } = this.#machine;
    for (const [address, breakpointId] of this.#ids) {
      if (addresses.includes(address)) continue;
      this.#ids.delete(address);
      await post("Debugger.removeBreakpoint", { breakpointId });
    }
    for (const address of addresses) {
      const place = (await this.#placesByAddress()).get(address);
      if (!place || this.#ids.has(address)) continue;
      const params = { url: symbols.image?.scriptName, lineNumber: place.lineNumber, columnNumber: place.columnNumber };
      const reply = await post<Debugger.SetBreakpointByUrlReturnType>("Debugger.setBreakpointByUrl", params);
      this.#ids.set(address, reply.breakpointId);
    }
  }

  hitIn({ hitBreakpoints = [] }: Debugger.PausedEventDataType): number[] {
    return [...this.#ids].filter(([, id]) => hitBreakpoints.includes(id)).map(([address]) => address);
  }

  async #placesByAddress(): Promise<Map<number, Debugger.Location>> {
    const { post, symbols, scriptIdOf } = this.#machine;
    const { image } = symbols;
    if (this.#places || !image) return this.#places ?? new Map();
    // The program may be yet to load. Its script is one function expression, so evaluating a copy runs none of it.
    await post("Runtime.evaluate", { expression: `${image.code}\n//# sourceURL=${COPY}` });
    const places = new Map<number, Debugger.Location>();
    // V8 answers with a page at a time.
    for (let start = { scriptId: scriptIdOf(COPY), lineNumber: 0, columnNumber: 0 }; ; ) {
      const { locations } = await post<Debugger.GetPossibleBreakpointsReturnType>("Debugger.getPossibleBreakpoints", {
        start,
      });
      for (const location of locations) {
        const address = symbols.addressInScript(image.scriptName, location);
        if (address !== undefined && !places.has(Number(address))) places.set(Number(address), location);
      }
      const last = locations.at(-1);
      if (
        !last ||
        last.lineNumber < start.lineNumber ||
        (last.lineNumber === start.lineNumber && (last.columnNumber ?? 0) < start.columnNumber)
      )
        break;
      start = { ...start, lineNumber: last.lineNumber, columnNumber: (last.columnNumber ?? 0) + 1 };
    }
    this.#places = places;
    return places;
  }
}
