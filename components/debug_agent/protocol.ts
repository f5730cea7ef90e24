// The messages on the socket of `DebugAgent.Connect`, each a line of JSON. This file has types alone.

export type StopMode = "all" | "process" | "thread" | "none";
export type BreakpointType = "software" | "execute" | "write" | "read-write";
export type StepKind = "step" | "next" | "finish";

export interface ModuleRecord {
  readonly name: string;
  readonly buildId: string;
  readonly base: number;
  readonly size: number;
}

export interface ProcessRecord {
  readonly koid: number;
  readonly name: string;
  readonly thread: { readonly koid: number; readonly name: string };
  readonly modules: readonly ModuleRecord[];
}

export interface BreakpointRecord {
  readonly id: number;
  readonly type: BreakpointType;
  readonly stop: StopMode;
  readonly oneShot: boolean;
  readonly condition: string;
  readonly places: readonly { readonly koid: number; readonly address: number }[];
}

export interface Access {
  readonly address: number;
  readonly kind: "read" | "write";
  readonly before: string;
  readonly after: string;
}

export interface Stop {
  readonly koid: number;
  /** The address of each frame, innermost first. */
  readonly frames: readonly number[];
  /** Every process that is stopped now. */
  readonly stopped: readonly number[];
  readonly breakpoints: readonly number[];
  /** The breakpoints whose conditions could not be evaluated. */
  readonly failures: readonly { readonly id: number; readonly reason: string }[];
  readonly access?: Access | undefined;
  /** The summary of the exception that it is held in. */
  readonly fault?: string | undefined;
}

export interface InFrame {
  readonly koid: number;
  readonly frame: number;
}

type Call<Params, Result = void> = { readonly params: Params; readonly result: Result };

export interface Requests {
  /** The empty pattern matches everything. `refused` names those that match and cannot be paused. */
  attach: Call<{ pattern: string }, { matched: number; refused: string[] }>;
  /** The debugger sends this after an `attached` or `loaded` event, once it has set its breakpoints. */
  ready: Call<{ koid: number }, { isStopped: boolean }>;
  detach: Call<{ koid: number }>;
  kill: Call<{ koid: number }>;
  limbo: Call<object, { koid: number; name: string }[]>;
  lineTable: Call<{ koid: number }, number[]>;
  setBreakpoint: Call<BreakpointRecord>;
  removeBreakpoint: Call<{ id: number }>;
  pause: Call<{ koids: number[] }>;
  resume: Call<{ koids: number[] }>;
  step: Call<{ koid: number; kind: StepKind }, { resumed: number[] }>;
  stack: Call<{ koid: number }, { frames: number[]; waits: readonly string[] }>;
  locals: Call<InFrame, readonly { readonly name: string; readonly value: string }[]>;
  print: Call<InFrame & { expression: string }, string>;
  /** The address of a function, or a number as an address. With the expression `key`, the address of that property. */
  addressOf: Call<InFrame & { expression: string; key?: string }, number>;
}

export type Notification =
  | ({ readonly event: "attached" } & ProcessRecord)
  /** It has loaded files by a name that it computed. `modules` are all that it has now. */
  | { readonly event: "loaded"; readonly koid: number; readonly modules: readonly ModuleRecord[] }
  | { readonly event: "exited"; readonly koid: number; readonly code: number }
  /** `spent` are the one-shot breakpoints that this has removed. */
  | { readonly event: "hit"; readonly ids: readonly number[]; readonly spent: readonly number[] }
  | ({ readonly event: "stopped" } & Stop);

export type Reply = { readonly id: number | null; readonly result?: unknown; readonly error?: string };
