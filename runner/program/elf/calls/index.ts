import type { ElfFile } from "../image/elf-file.ts";
import { type Call, type Calls, call } from "./call.ts";
import { CHANNEL_CALLS } from "./channels.ts";
import { DATA_CALLS } from "./data.ts";
import { FUTEX_CALLS } from "./futexes.ts";
import { INFO_CALLS } from "./info.ts";
import { PROPERTY_CALLS } from "./properties.ts";
import { SYSTEM_CALLS } from "./system.ts";
import { TASK_CALLS } from "./tasks.ts";
import { TIME_CALLS } from "./time.ts";
import { UNSUPPORTED_CALLS } from "./unsupported.ts";
import { VMAR_CALLS } from "./vmars.ts";
import { VMO_CALLS } from "./vmos.ts";
import { WAIT_CALLS } from "./waits.ts";

/** The launcher knows `CHANNEL_CALLS` and the first of `TIME_CALLS` by their places here. */
export const CALLS: Calls = {
  ...CHANNEL_CALLS,
  ...TIME_CALLS,
  ...DATA_CALLS,
  ...FUTEX_CALLS,
  ...INFO_CALLS,
  ...PROPERTY_CALLS,
  ...SYSTEM_CALLS,
  ...TASK_CALLS,
  ...VMAR_CALLS,
  ...VMO_CALLS,
  ...WAIT_CALLS,
};

/** The calls of one process's vDSO. */
export interface CallTable {
  readonly byNumber: readonly Call[];
  readonly numbers: ReadonlyMap<string, number>;
}

/** Every call that works, and one that says it does not for each other that Zircon has or `files` import, unless they define it. */
export function callTableFor(files: readonly ElfFile[]): CallTable {
  const symbols = files.flatMap((file) => file.zirconSymbols);
  const nameOf = ({ name }: { name: string }): string => name.replace(/^_?zx_/, "");
  const defined = new Set(symbols.filter(({ isDefined }) => isDefined).map(nameOf));
  const calls = new Map(Object.entries(CALLS));
  for (const name of [...UNSUPPORTED_CALLS, ...symbols.map(nameOf)]) {
    if (!calls.has(name) && !defined.has(name))
      calls.set(
        name,
        call("", ({ process }) => process.unsupported(`zx_${name}`)),
      );
  }
  const byNumber = [...new Set(calls.values())];
  return { byNumber, numbers: new Map([...calls].map(([name, each]) => [name, byNumber.indexOf(each)])) };
}
