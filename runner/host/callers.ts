export type Callee = (...args: never[]) => unknown;

/** The files of the `count` innermost frames above `callee`. */
export function callersOf(callee: Callee, count: number): string[] {
  const { prepareStackTrace, stackTraceLimit } = Error;
  const holder: { stack?: NodeJS.CallSite[] } = {};
  try {
    Error.stackTraceLimit = count;
    Error.prepareStackTrace = (_, sites) => sites;
    Error.captureStackTrace(holder, callee);
    return Array.isArray(holder.stack) ? holder.stack.map((site) => site.getFileName() ?? "") : [];
  } finally {
    Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  }
}
