import type { ProjectOptions } from "../project/index.ts";

/** What every way of making a test realm takes. Settings add to the nearest `realm.config.json5`. */
export interface RealmOptions extends Omit<ProjectOptions, "reuseManifests"> {
  /** Delivers messages in an order drawn from this seed. Default: in the order that they were sent, or `explore`'s seed. */
  readonly seed?: number | undefined;
  /**
   * - `virtual`, the default, jumps to the next deadline when nothing is runnable.
   * - `manual` stands still until `advance` is called.
   * - `real` is the host's.
   */
  readonly time?: "virtual" | "manual" | "real";
  /** Puts every program but the mocks on a worker. Default false. */
  readonly isolate?: boolean;
  /** The folder that keeps what components store, from one realm to the next. Default: it is kept in memory. */
  readonly storage?: string;
  /** How many turns the realm may take, off real time, while one wait of the test goes unanswered. Default 1,000,000. */
  readonly stepBudget?: number;
  /** What teardown does about handles that the test left open. Default `warn`. */
  readonly leaks?: "warn" | "fail" | "ignore";
}
