// What a system call of a native program is made of. The files beside this one turn Zircon's ABI into kernel calls.
import { type RawHandle, Status, type Syscalls, type ThreadObject, ZxError } from "../../../kernel/index.ts";
import type { FutexTable, HandleTable } from "../../../kernel/native.ts";
import type { HostThread } from "../host/host-thread.ts";
import type { AddressSpace } from "../image/address-space.ts";
import type { Read, UserMemory } from "../image/user-memory.ts";

/** A call that returns later, or never. */
export const PENDING = Symbol("pending");

/** A status or another result. Nothing stands for `OK`, and a failure may also be thrown as a `ZxError`. */
// biome-ignore lint/suspicious/noConfusingVoidType: most calls end in a kernel call that returns nothing.
export type Outcome = number | bigint | void | typeof PENDING;

/** What a blocked thread waits for. */
export interface Blockage {
  /** A phrase to follow "waits for". */
  describe(): string;
  /** Whether this is how a server waits for work. */
  readonly isIdle?: boolean;
}

/** The first registers of a thread. The others are zero. */
export type StartRegisters = Readonly<Record<"rip" | "rsp" | "rdi" | "rsi", bigint | number>> & {
  readonly fsBase?: bigint;
  readonly r15?: bigint;
};

export interface CallingProcess {
  readonly addressSpace: AddressSpace;
  readonly futexes: FutexTable;
  /** The properties of the process that only its own linker uses, by number. */
  readonly properties: Map<number, bigint>;
  /** Whether its manifest lets it make memory executable. */
  readonly mayMakeExecutable: boolean;
  /** The handle that it last read a clock by, which the launcher may then read without asking. */
  utcHandle: number;
  /** Of one of the vDSO's texts. */
  addressOf(text: string): number;
  startThread(thread: ThreadObject, registers: StartRegisters): void;
  /** Undefined for a thread that is not running, or that is another process's. */
  hostThreadOf(thread: ThreadObject): HostThread | undefined;
  cpuTimeOf(thread: ThreadObject): bigint;
  exit(code: number): void;
  debugLog(text: string): void;
  /** Names something real that is not simulated in the log, once, and gives `NOT_SUPPORTED`. */
  unsupported(what: string): number;
}

export interface Caller {
  readonly thread: ThreadObject;
  readonly sys: Syscalls;
  readonly handles: HandleTable;
  readonly memory: UserMemory;
  readonly process: CallingProcess;
  /** As `memory.reader`, but what came with the call takes no host call. */
  reader(): Read;
  /** As `memory.write`, for a call that is about to return: a few bytes go with the reply, and take no host call. */
  writeResult(address: number, bytes: Uint8Array): void;
  /** Begins a kernel call that waits. `finish` turns its result into the outcome. */
  block<Result>(
    blockage: Blockage,
    begin: (onResult: (result: Result) => void) => unknown,
    finish: (result: Result) => Outcome,
  ): typeof PENDING;
  /** For a call that only reads the time or yields. `result` is asked for once the thread may go on. */
  poll(result: () => Outcome): Outcome;
  exit(): typeof PENDING;
}

/** A `size` or a `ptr` above 2^53 loses its last bits, but is then beyond every range anyway. */
interface ArgumentTypes {
  u32: number;
  i32: number;
  ptr: number;
  size: number;
  i64: bigint;
  u64: bigint;
}

export type ArgumentType = keyof ArgumentTypes;

export interface Call {
  readonly types: readonly ArgumentType[];
  readonly run: (caller: Caller, ...args: never[]) => Outcome;
}

/** By name, without `zx_`. */
export type Calls = Readonly<Record<string, Call>>;

type ValuesOf<Signature extends string> = Signature extends `${infer First extends ArgumentType} ${infer Rest}`
  ? [ArgumentTypes[First], ...ValuesOf<Rest>]
  : Signature extends ArgumentType
    ? [ArgumentTypes[Signature]]
    : [];

/** `signature` has the type of each argument, such as `"u32 ptr"`. */
export function call<Signature extends string>(
  signature: Signature,
  run: (caller: Caller, ...args: ValuesOf<Signature>) => Outcome,
): Call {
  return { types: signature.split(" ").filter(Boolean) as ArgumentType[], run: run as unknown as Call["run"] };
}

export function requireOptions(options: number, known = 0): void {
  if (options & ~known) throw new ZxError(Status.INVALID_ARGS, "no such option");
}

/** Runs `step`, and if that fails `undo` too. */
export function orUndo(step: () => void, undo: () => void): void {
  try {
    step();
  } catch (error) {
    undo();
    throw error;
  }
}

/** Runs `write`, which tells the program of new handles. If a pointer is bad they are closed, and not left unknown. */
export function givingHandles({ sys }: Caller, handles: readonly RawHandle[], write: () => void): void {
  orUndo(write, () => {
    for (const { value } of handles) sys.handleClose(value);
  });
}

/** Gives the program a new handle, or a pair, each at its pointer. */
export function give(caller: Caller, made: RawHandle | readonly RawHandle[], ...pointers: number[]): void {
  const handles = "value" in made ? [made] : made;
  givingHandles(caller, handles, () => {
    for (const [index, { value }] of handles.entries()) caller.memory.writeU32(pointers[index] as number, value);
  });
}

/** The name of a task or a VMO, which has at most 31 bytes. */
export function readName({ memory }: Caller, pointer: number, length: number): string {
  return memory.read(pointer, Math.min(length, 31)).toString().split("\0", 1).join();
}

/** A C struct: a number is 32 bits and a bigint 64. Each is aligned, and so is the end. */
export function struct(...fields: (number | bigint | Uint8Array)[]): Buffer {
  const most = fields.reduce<number>((sum, field) => sum + (typeof field === "object" ? field.length + 8 : 8), 0);
  const bytes = Buffer.alloc(most);
  let [at, alignment] = [0, 4];
  const aligned = (): number => Math.ceil(at / alignment) * alignment;
  for (const field of fields) {
    if (typeof field === "number") at = bytes.writeUInt32LE(field >>> 0, at);
    else if (typeof field === "object") {
      bytes.set(field, at);
      at += field.length;
    } else {
      alignment = 8;
      at = bytes.writeBigUInt64LE(BigInt.asUintN(64, field), aligned());
    }
  }
  return bytes.subarray(0, aligned());
}
