// From Linux's signals to Zircon's exceptions.
import { ExceptionType } from "../../../kernel/index.ts";
import type { HostThread } from "../host/host-thread.ts";

const [SIGILL, SIGTRAP, SIGBUS, SIGFPE, SIGSYS] = [4, 5, 7, 8, 31];
const [BUS_ADRALN, SI_KERNEL] = [1n, 0x80n];
/** What `rax` holds at the `int3` of a request for a backtrace. */
const [FIRST_REQUEST, LAST_REQUEST] = [0xee726573756d65een, 0xee726573756d65f0n];

export interface Fault {
  /** One of `ExceptionType`. */
  readonly type: number;
  readonly summary: string;
}

const FAULTS: Readonly<Record<number, Fault>> = {
  [SIGILL]: { type: ExceptionType.UNDEFINED_INSTRUCTION, summary: "an undefined instruction, such as abort() runs," },
  [SIGTRAP]: { type: ExceptionType.SW_BREAKPOINT, summary: "a software breakpoint" },
  [SIGFPE]: { type: ExceptionType.GENERAL, summary: "an arithmetic fault, such as a division by zero," },
  [SIGSYS]: { type: ExceptionType.POLICY_ERROR, summary: "a system call from outside the vDSO" },
};

export function isBacktraceRequest(host: HostThread): boolean {
  return host.event === -SIGTRAP && FIRST_REQUEST <= host.get("rax") && host.get("rax") <= LAST_REQUEST;
}

export function faultIn(host: HostThread): Fault {
  const [signal, code] = [-host.event, host.get("signalCode")];
  if (FAULTS[signal]) return FAULTS[signal];
  if (signal === SIGBUS && code === BUS_ADRALN)
    return { type: ExceptionType.UNALIGNED_ACCESS, summary: "an unaligned access" };
  if (code === SI_KERNEL) return { type: ExceptionType.GENERAL, summary: "a general protection fault" };
  return {
    type: ExceptionType.FATAL_PAGE_FAULT,
    summary: `a page fault at 0x${host.get("faultAddress").toString(16)}`,
  };
}
