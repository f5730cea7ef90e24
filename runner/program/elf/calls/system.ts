// What Zircon's vDSO knows without the kernel: the machine, names, and random bytes.
import { availableParallelism, totalmem } from "node:os";
import { ExceptionType, Limits, ReturnCode, Status } from "../../../kernel/index.ts";
import { PAGE_BYTES } from "../../../kernel/native.ts";
import { type Call, type Calls, call } from "./call.ts";

const [VERSION, UNKNOWN] = ["realm-runner", "(UNKNOWN)"];
const STATUSES = namesOf(Status, (name) => (name === "OK" ? "ZX_OK" : `ZX_ERR_${name}`));
const EXCEPTIONS = namesOf(ExceptionType, (name) => `ZX_EXCP_${name}`);

/** Those that a call may return a pointer to. */
export const TEXTS: readonly string[] = [VERSION, UNKNOWN, ...STATUSES.values(), ...EXCEPTIONS.values()];

const [FEATURE_KIND_CPU, LAST_FEATURE_KIND] = [0, 4];
/** Instructions, data or both. Only data can be invalidated. */
const CACHE_FLUSH_OPTIONS = [1, 2, 3, 6, 7];

export const SYSTEM_CALLS: Calls = {
  system_get_page_size: call("", () => PAGE_BYTES),
  system_get_num_cpus: call("", () => availableParallelism()),
  system_get_physmem: call("", () => totalmem()),
  system_get_dcache_line_size: call("", () => 64),

  /** On x86-64 a program asks the CPU for its features. This machine has none of the other kinds. */
  system_get_features: call("u32 ptr", ({ memory }, kind, out) =>
    kind === FEATURE_KIND_CPU || kind > LAST_FEATURE_KIND ? Status.NOT_SUPPORTED : memory.writeU32(out, 0),
  ),

  /** It returns a pointer and a length, in two registers. */
  system_get_version_string: call("", ({ process, thread }) => {
    process.hostThreadOf(thread)?.set("rdx", VERSION.length);
    return process.addressOf(VERSION);
  }),

  status_get_string: nameCall(STATUSES),
  exception_get_string: nameCall(EXCEPTIONS),

  /** It cannot fail, so Zircon ends a process that gives it a bad pointer. */
  cprng_draw: call("ptr size", ({ sys, memory, process }, pointer, size) => {
    try {
      for (let at = 0; at < size; at += Limits.MESSAGE_BYTES)
        memory.write(pointer + at, sys.cprngDraw(Math.min(size - at, Limits.MESSAGE_BYTES)));
    } catch {
      process.debugLog("zx_cprng_draw was given a bad pointer");
      process.exit(ReturnCode.VDSO_KILL);
    }
  }),

  /** Caches are coherent on x86-64. */
  cache_flush: call("ptr size u32", (_, _address, _size, options) =>
    CACHE_FLUSH_OPTIONS.includes(options) ? Status.OK : Status.INVALID_ARGS,
  ),
};

function namesOf(values: Readonly<Record<string, number>>, spell: (name: string) => string): Map<number, string> {
  return new Map(Object.entries(values).map(([name, value]) => [value, spell(name)]));
}

function nameCall(names: ReadonlyMap<number, string>): Call {
  return call("i32", ({ process }, value) => process.addressOf(names.get(value) ?? UNKNOWN));
}
