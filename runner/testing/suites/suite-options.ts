import type { Severity } from "../../manager/index.ts";

/** In seconds. */
export const DEFAULT_TIMEOUT = 30;

/** How one realm of a test component is run. */
export interface SuiteRealmOptions {
  /** Delivers messages in an order drawn from this seed. Default: in the order that they were sent. */
  readonly seed?: number | undefined;
  /** Default `virtual`. */
  readonly time?: "virtual" | "real" | undefined;
  /** Puts every run of every program on a worker. Default false. */
  readonly isolate?: boolean | undefined;
  /** The seconds of the host's time that each case may take, or 0 for no limit. Default 30. */
  readonly timeout?: number | undefined;
  /** Runs disabled cases too. Default false. */
  readonly runDisabled?: boolean | undefined;
  /** For each case, after the manifest's `args`. */
  readonly args?: readonly string[] | undefined;
  /** A more severe record fails the suite. Default: what the test's package allows, or `warn`. */
  readonly maxSeverityLogs?: Severity | undefined;
  /** The interest that `LogSink` gives every logger. Default: none, so each keeps its own. */
  readonly minSeverityLogs?: Severity | undefined;
}

export interface SuiteOptions extends SuiteRealmOptions {
  /** Globs of the names to run. One that starts with `-` leaves out what it matches. Default: all. */
  readonly filter?: readonly string[] | undefined;
  /** The most cases to run at once. Default 1. */
  readonly parallel?: number | undefined;
  /** How many times to run each case. Default 1. */
  readonly count?: number | undefined;
  /** How many other orders of messages to try, each in a new realm. Default 0. */
  readonly explore?: number | undefined;
}

/** The seconds that starting or stopping a realm may take. That loads files, so a short timeout does not apply. */
export function setUpTimeout({ timeout = DEFAULT_TIMEOUT }: SuiteRealmOptions): number {
  return timeout && Math.max(timeout, DEFAULT_TIMEOUT);
}

/** Whether a case's name passes `filter`. In a glob, `*` stands for any text and `?` for one character. */
export function nameFilter(filter: readonly string[] = []): (name: string) => boolean {
  const patternOf = (glob: string): RegExp => {
    const source = glob
      .replace(/[\\^$.+()[\]{}|/]/g, "\\$&")
      .replaceAll("?", ".")
      .replace(/\*+/g, ".*");
    return new RegExp(`^${source}$`, "su");
  };
  const wanted = filter.filter((glob) => !glob.startsWith("-")).map(patternOf);
  const unwanted = filter.flatMap((glob) => (glob.startsWith("-") ? [patternOf(glob.slice(1))] : []));
  return (name) =>
    (wanted.length === 0 || wanted.some((each) => each.test(name))) && !unwanted.some((each) => each.test(name));
}
