// Threads, processes, jobs and exceptions. A program can make another process, but cannot start one.
import { Rights, Status, ThreadState, ZxError } from "../../../kernel/index.ts";
import { PAGE_BYTES, ProcessObject, ThreadObject } from "../../../kernel/native.ts";
import type { HostThread, Word } from "../host/host-thread.ts";
import { createRootVmar, rootVmarOf } from "../image/address-space.ts";
import { UserMemory } from "../image/user-memory.ts";
import {
  type Call,
  type Caller,
  type Calls,
  call,
  give,
  type Outcome,
  readName,
  requireOptions,
  type StartRegisters,
  struct,
} from "./call.ts";

const EXCEPTION_CHANNEL_DEBUGGER = 1;
const MAX_MEMORY_COPY = 2 ** 26;

/** `zx_thread_state_general_regs_t`, which ends with `gs_base`. That register is the launcher's, and reads as zero. */
const GENERAL_REGISTERS: readonly Word[] = [
  ...(["rax", "rbx", "rcx", "rdx", "rsi", "rdi", "rbp", "rsp"] as const),
  ...(["r8", "r9", "r10", "r11", "r12", "r13", "r14", "r15", "rip", "rflags", "fsBase"] as const),
];
const GENERAL_REGISTERS_BYTES = 8 * (GENERAL_REGISTERS.length + 1);

const suspend = call("u32 ptr", (caller, handle, out) => give(caller, caller.sys.taskSuspend(handle), out));

export const TASK_CALLS: Calls = {
  thread_create: call("u32 ptr size u32 ptr", (caller, process, name, length, options, out) => {
    requireOptions(options);
    give(caller, caller.sys.threadCreate(process, readName(caller, name, length)), out);
  }),

  thread_start: call("u32 u64 u64 u64 u64", (caller, handle, rip, rsp, rdi, rsi) =>
    startThread(caller, handle, { rip, rsp, rdi, rsi }),
  ),

  thread_start_regs: call("u32 u64 u64 u64 u64 u64 u64", (caller, handle, rip, rsp, rdi, rsi, fsBase, r15) =>
    startThread(caller, handle, { rip, rsp, rdi, rsi, fsBase, r15 }),
  ),

  thread_exit: call("", (caller) => caller.exit()),

  thread_read_state: stateCall(Rights.READ, (memory, host, pointer, size) => {
    if (size < GENERAL_REGISTERS_BYTES) return Status.BUFFER_TOO_SMALL;
    return memory.write(pointer, struct(...GENERAL_REGISTERS.map((word) => host.get(word)), 0n));
  }),

  thread_write_state: stateCall(Rights.WRITE, (memory, host, pointer, size) => {
    if (size !== GENERAL_REGISTERS_BYTES) return Status.INVALID_ARGS;
    const bytes = memory.read(pointer, size);
    const values = GENERAL_REGISTERS.map((word, index) => [word, bytes.readBigUInt64LE(8 * index)] as const);
    requireUserAddresses(Object.fromEntries(values));
    for (const [word, value] of values) host.set(word, value);
    return Status.OK;
  }),

  process_exit: call("i64", ({ process }, code) => process.exit(Number(code))),

  process_create: call("u32 ptr size u32 ptr ptr", (caller, job, name, length, options, out, vmarOut) => {
    const { sys, handles } = caller;
    requireOptions(options);
    const process = sys.processCreate(job, readName(caller, name, length));
    give(caller, [process, handles.create(createRootVmar(handles.get(process.value, ProcessObject)))], out, vmarOut);
  }),

  process_read_memory: memoryCall((own, pointer, theirs, address, length) =>
    own.write(pointer, theirs.read(address, length)),
  ),

  process_write_memory: memoryCall((own, pointer, theirs, address, length) =>
    theirs.write(address, own.read(pointer, length)),
  ),

  job_create: call("u32 u32 ptr", (caller, parent, options, out) => {
    requireOptions(options);
    give(caller, caller.sys.jobCreate(parent), out);
  }),

  task_kill: call("u32", ({ sys }, handle) => sys.taskKill(handle)),
  task_suspend: suspend,
  task_suspend_token: suspend,

  task_create_exception_channel: call("u32 u32 ptr", (caller, handle, options, out) => {
    requireOptions(options, EXCEPTION_CHANNEL_DEBUGGER);
    give(caller, caller.sys.taskCreateExceptionChannel(handle, options !== 0), out);
  }),

  exception_get_thread: call("u32 ptr", (caller, handle, out) =>
    give(caller, caller.sys.exceptionGetThread(handle), out),
  ),

  exception_get_process: call("u32 ptr", (caller, handle, out) =>
    give(caller, caller.sys.exceptionGetProcess(handle), out),
  ),
};

function startThread({ handles, process, thread: self }: Caller, handle: number, registers: StartRegisters): Outcome {
  const thread = handles.get(handle, ThreadObject, Rights.MANAGE_THREAD);
  if (!thread.process.isStarted || thread.state !== ThreadState.NEW) return Status.BAD_STATE;
  if (thread.process !== self.process) return process.unsupported("zx_thread_start in another process");
  requireUserAddresses(registers);
  return process.startThread(thread, registers);
}

export function requireUserAddresses({ rip = 0, fsBase = 0n }: Partial<StartRegisters>): void {
  if (rip >= 2 ** 47 || fsBase >= 2 ** 47 - PAGE_BYTES) throw new ZxError(Status.INVALID_ARGS, "not a user's address");
}

function stateCall(
  right: number,
  use: (memory: UserMemory, host: HostThread, pointer: number, size: number) => Outcome,
): Call {
  return call("u32 u32 ptr size", ({ handles, memory, process }, handle, kind, pointer, size) => {
    const thread = handles.get(handle, ThreadObject, right);
    if (kind !== 0) return process.unsupported("a thread's state, other than its general registers,");
    const isStopped = thread.state === ThreadState.SUSPENDED || thread.state === ThreadState.BLOCKED_EXCEPTION;
    const host = isStopped ? process.hostThreadOf(thread) : undefined;
    return host ? use(memory, host, pointer, size) : Status.BAD_STATE;
  });
}

/** It copies as far as the end of the mapping that `address` is in. */
function memoryCall(
  copy: (own: UserMemory, pointer: number, theirs: UserMemory, address: number, length: number) => void,
): Call {
  return call("u32 ptr ptr size ptr", ({ handles, memory, process }, handle, address, pointer, size, actual) => {
    if (size === 0 || size > MAX_MEMORY_COPY) return Status.INVALID_ARGS;
    const root = rootVmarOf(handles.get(handle, ProcessObject, Rights.IO));
    if (!root) return process.unsupported("the memory of a JavaScript program");
    const mapping = root.mappingAt(address);
    if (!mapping) return Status.NO_MEMORY;
    const length = Math.min(size, mapping.base + mapping.size - address);
    copy(memory, pointer, new UserMemory(root, { ignoresPermissions: true }), address, length);
    return memory.writeU64(actual, length);
  });
}
