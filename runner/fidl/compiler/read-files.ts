import { resolve } from "node:path";
import {
  type Diagnostic,
  errorAt,
  findFiles,
  readSource,
  type SourceFile,
  startOf,
  UserError,
} from "../../source/index.ts";

/**
 * Reads each file once, in the place where it is last named. A folder stands for the `.fidl` files under it.
 * Throws `UserError` if any cannot be read.
 */
export function readFiles(paths: readonly string[]): SourceFile[] {
  const distinct = new Map<string, string>();
  for (const path of findFiles(paths, ".fidl")) {
    distinct.delete(resolve(path));
    distinct.set(resolve(path), path);
  }
  const faults: Diagnostic[] = [];
  const sources = [...distinct.values()].flatMap((path) => {
    const result = readSource(path);
    if (result.ok) return [result.source];
    faults.push(errorAt(startOf(path), result.fault, `${path} ${result.reason}`));
    return [];
  });
  if (faults.length > 0) throw new UserError(faults);
  return sources;
}
