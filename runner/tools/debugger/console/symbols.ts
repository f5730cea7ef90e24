import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { buildIdOf } from "../../../program/debug/address-space.ts";
import { type FunctionSymbol, Outline } from "../../../program/debug/outline.ts";
import { decodeText, SourceFile } from "../../../source/index.ts";
import type { ModuleRecord } from "./agent-client.ts";
import type { InputLocation } from "./location.ts";

export interface SourcePlace {
  readonly source: SourceFile;
  readonly line: number;
  readonly function: string;
}

/** One source file of a process. */
class Module {
  readonly base: number;
  readonly source: SourceFile;
  #outline: Outline | undefined;

  constructor(base: number, source: SourceFile) {
    this.base = base;
    this.source = source;
  }

  get outline(): Outline {
    this.#outline ??= new Outline(this.source);
    return this.#outline;
  }

  has(address: number): boolean {
    return address >= this.base && address <= this.base + this.source.text.length;
  }

  /** Whether `file` names this module: by the last segments of its path, or by a path from the working directory. */
  isNamed(file: string): boolean {
    const { path } = this.source;
    return path === resolve(file) || path.replaceAll("\\", "/").endsWith(`/${file}`);
  }
}

/** Turns one process's addresses into places in its source, and back. */
export class Symbols {
  /** The files that cannot be read, or have changed since they were loaded. They have no symbols. */
  readonly missing: string[] = [];
  readonly #modules: Module[] = [];

  constructor(records: readonly ModuleRecord[]) {
    for (const { name, buildId, base } of records) {
      const text = textOf(name);
      if (text !== undefined && buildIdOf(text) === buildId)
        this.#modules.push(new Module(base, new SourceFile(name, text)));
      else this.missing.push(name);
    }
  }

  get files(): SourceFile[] {
    return this.#modules.map(({ source }) => source);
  }

  get functionNames(): string[] {
    return this.#modules.flatMap(({ outline }) =>
      outline.functions.flatMap((each) => (each.name || each === outline.main ? outline.nameAt(each.start) : [])),
    );
  }

  placeOf(address: number): SourcePlace | undefined {
    const module = this.#modules.find((each) => each.has(address));
    if (!module) return undefined;
    const offset = address - module.base;
    return { source: module.source, line: module.source.locate(offset).line, function: module.outline.nameAt(offset) };
  }

  fileNamed(file: string): SourceFile | undefined {
    return this.#modules.find((module) => module.isNamed(file))?.source;
  }

  /** The addresses that a location stands for. `lineTable` is all at which the process can stop, in order. */
  resolve(location: InputLocation, lineTable: readonly number[]): number[] {
    // An exact address needs no source.
    if (location.kind === "address" && lineTable.includes(location.address)) return [location.address];
    const named = location.kind === "name" ? this.#functionsNamed(location) : [];
    const found = this.#modules.flatMap((module) => {
      const stops = lineTable.filter((address) => module.has(address)).map((address) => address - module.base);
      return offsetsOf(location, module, stops, named).flatMap((at) => (at === undefined ? [] : module.base + at));
    });
    return [...new Set(found)];
  }

  /** `$main` is the program. So is `main`, if the program has no name and no other function has that one. */
  #functionsNamed({ path, isGlobal }: InputLocation & { kind: "name" }): FunctionSymbol[] {
    const wanted = path.join(".");
    const named = this.#modules
      .flatMap(({ outline }) => outline.functions)
      .filter(({ name, scope }) => [...scope, name].slice(isGlobal ? 0 : -path.length).join(".") === wanted);
    // The program's own file comes before its imports, which may have default exports too.
    const program = this.#modules.find(({ outline }) => outline.main)?.outline.main;
    const meansProgram =
      wanted === "$main" || (wanted === "main" && !program?.name && named.every(({ scope }) => scope.length > 0));
    return program && meansProgram ? [...named, program] : named;
  }
}

function offsetsOf(
  location: InputLocation,
  module: Module,
  stops: readonly number[],
  named: readonly FunctionSymbol[],
): (number | undefined)[] {
  const { source } = module;
  if (location.kind === "name") {
    const { outline } = module;
    const entryOf = (symbol: FunctionSymbol): number | undefined =>
      stops.find((offset) => offset >= symbol.body.start && outline.functionAt(offset) === symbol);
    return outline.functions.filter((symbol) => named.includes(symbol)).map(entryOf);
  }
  if (location.kind === "line") {
    const start = module.isNamed(location.file) ? source.offsetOf({ line: location.line, column: 1 }) : undefined;
    return start === undefined ? [] : [stops.find((offset) => offset >= start)];
  }
  if (!module.has(location.address)) return [];
  // A backtrace gives a caller's address as one past its call.
  return [stops.find((offset) => offset >= location.address - module.base - 1)];
}

function textOf(path: string): string | undefined {
  try {
    return decodeText(readFileSync(path)).text;
  } catch {
    return undefined;
  }
}
