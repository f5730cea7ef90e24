import { type Process, Status, ZxError } from "realm-runner";
import type { Component } from "./filter.ts";

/** Whether a pattern, as zxdb's `attach` reads it, names this process. */
export function isNamedBy(pattern: string, { moniker, url }: Component, { koid, name }: Process): boolean {
  if (/^\d+$/.test(pattern)) return koid === BigInt(pattern);
  if (/^fuchsia-(pkg|boot):\/\//.test(pattern)) return url === pattern;
  if (pattern.startsWith("/")) return moniker === (pattern.slice(1) || ".");
  if (pattern.includes("/")) return moniker.endsWith(pattern);
  if (pattern.endsWith(".cm")) return url.split(/[/#]/).at(-1) === pattern;
  // A process's name is its moniker, cut short.
  return name.includes(pattern) || moniker.includes(pattern);
}

/** False only for a program that shares the manager's thread. */
export function canBePaused(process: Process): boolean {
  try {
    process.openInspector(() => {}).close();
    return true;
  } catch (error) {
    if (error instanceof ZxError) return error.status !== Status.NOT_SUPPORTED;
    throw error;
  }
}
