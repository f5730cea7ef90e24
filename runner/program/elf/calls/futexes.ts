// A lock makes these calls only when it is contended. They are the kernel's, so that it knows who is blocked, and on whom.
import { Status, ThreadState, ZxError } from "../../../kernel/index.ts";
import { ThreadObject, Wait } from "../../../kernel/native.ts";
import { type Caller, type Calls, call } from "./call.ts";

export const FUTEX_CALLS: Calls = {
  futex_wait: call("ptr i32 u32 i64", (caller, address, expected, ownerHandle, deadline) => {
    const { thread, process } = caller;
    requireValue(caller, address, expected);
    const owner = ownerOf(caller, ownerHandle, address);
    if (owner === thread) return Status.INVALID_ARGS;
    const describe = (): string => {
      const awaited = process.futexes.addressAwaitedBy(thread) ?? address;
      const holder = process.futexes.ownerOf(awaited);
      return `the futex at 0x${awaited.toString(16)}${holder ? `, which thread "${holder.name}" holds` : ""}`;
    };
    const begin = (onResult: (status: number) => void): void => {
      const wait = new Wait(thread, ThreadState.BLOCKED_FUTEX, onResult);
      wait.own(process.futexes.wait(address, thread, owner, () => wait.finish(Status.OK)));
      wait.until(deadline, () => Status.TIMED_OUT);
    };
    return caller.block({ describe }, begin, (status) => status);
  }),

  futex_wake: call("ptr u32", ({ process }, address, count) => process.futexes.wake(checked(address), count)),

  futex_wake_single_owner: call("ptr", ({ process }, address) => process.futexes.wake(checked(address), 1, true)),

  futex_requeue: call("ptr u32 i32 ptr u32 u32", (caller, from, wakeCount, ...rest) =>
    requeue(caller, () => caller.process.futexes.wake(from, wakeCount), from, ...rest),
  ),

  futex_requeue_single_owner: call("ptr i32 ptr u32 u32", (caller, from, ...rest) =>
    requeue(caller, () => caller.process.futexes.wake(from, 1, true), from, ...rest),
  ),

  futex_get_owner: call("ptr ptr", ({ process, memory }, address, out) =>
    memory.writeU64(out, process.futexes.ownerOf(checked(address))?.koid ?? 0n),
  ),

  futex_wake_handle_close_thread_exit: call("ptr u32 i32 u32", (caller, address, count, value, handle) => {
    caller.memory.writeU32(checked(address), value);
    caller.process.futexes.wake(address, count);
    caller.sys.handleClose(handle);
    return caller.exit();
  }),
};

function requeue(
  caller: Caller,
  wake: () => void,
  from: number,
  expected: number,
  to: number,
  count: number,
  ownerHandle: number,
): void {
  if (checked(to) === from) throw new ZxError(Status.INVALID_ARGS, "the two futexes are one");
  requireValue(caller, from, expected);
  const owner = ownerOf(caller, ownerHandle, to);
  wake();
  caller.process.futexes.requeue(from, count, to, owner);
}

function checked(address: number): number {
  if (address === 0 || address % 4 !== 0) throw new ZxError(Status.INVALID_ARGS, "a futex is an aligned word");
  return address;
}

/** The manager handles one call at a time, so no wake can come between this and the wait. */
function requireValue({ memory }: Caller, address: number, expected: number): void {
  if ((memory.readU32(checked(address)) | 0) !== expected) throw ZxError.stackless(Status.BAD_STATE);
}

function ownerOf({ handles, thread, process }: Caller, handle: number, address: number): ThreadObject | undefined {
  if (handle === 0) return undefined;
  const owner = handles.get(handle, ThreadObject);
  if (owner.process === thread.process && process.futexes.addressAwaitedBy(owner) !== address) return owner;
  throw new ZxError(Status.INVALID_ARGS, "a futex's owner is a thread of this process that does not wait on it");
}
