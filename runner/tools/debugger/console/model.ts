import { UserError } from "../../../source/index.ts";
import type { BreakpointType, ProcessRecord, StopMode } from "./agent-client.ts";
import type { InputLocation } from "./location.ts";
import type { Symbols } from "./symbols.ts";

/** An attached process. It has one thread, whose number is 1. */
export interface Process extends ProcessRecord {
  readonly id: number;
  symbols: Symbols;
  isStopped: boolean;
  /** The summary of the exception that it is held in. */
  fault?: string | undefined;
  /** Its frames' addresses, once they have been asked for in this stop. */
  frames?: readonly number[] | undefined;
  /** The index of the current frame. */
  frame: number;
  lineTable?: readonly number[] | undefined;
  /** The addresses assigned to watched properties, each with the expression that named it. */
  readonly cells: Map<number, string>;
}

export interface Scope {
  readonly process?: number;
  readonly thread?: number;
}

export interface Settings {
  readonly location: InputLocation;
  readonly type: BreakpointType;
  readonly size: number;
  readonly stop: StopMode;
  readonly enabled: boolean;
  readonly oneShot: boolean;
  readonly condition: string;
  readonly scope: Scope;
}

export interface Breakpoint {
  readonly id: number;
  settings: Settings;
  hitCount: number;
  /** The addresses that it matches now. With none it is pending. */
  places: readonly { readonly process: Process; readonly address: number }[];
}

export const DEFAULTS = {
  type: "software",
  size: 0,
  stop: "all",
  enabled: true,
  oneShot: false,
  condition: "",
  scope: {},
} as const;
export const DEFAULT_DATA_SIZE = 4;
export const STOP_MODES = ["all", "process", "thread", "none"] as const;
const TYPES = ["software", "execute", "write", "read-write"] as const;

export function isData(type: BreakpointType): boolean {
  return type === "write" || type === "read-write";
}

/** Fuchsia's documents also spell `execute` as `execution`. */
export function typeNamed(name: string): BreakpointType | undefined {
  return name === "execution" ? "execute" : TYPES.find((type) => type === name);
}

export function sizeFrom(text: string): number {
  if (/^[1248]$/.test(text)) return Number(text);
  throw new UserError("A breakpoint's size is 1, 2, 4 or 8.");
}

export function requireFit({ type }: Pick<Settings, "type">, location: InputLocation): void {
  if (isData(type) && location.kind !== "address")
    throw new UserError(`A ${type} breakpoint needs the address of a property, as in *&state.count.`);
}
