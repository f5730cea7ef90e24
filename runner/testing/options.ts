import { inspect } from "node:util";
import { didYouMean } from "../source/index.ts";
import type { ProjectOptions } from "../workspace/index.ts";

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

/** What an option must be, as a phrase and a test. */
type Rule = readonly [expected: string, fits: (value: unknown) => boolean];

/** A rule for each option. It is null if whatever reads the option checks it. */
export type Rules<Options> = Readonly<Record<keyof Options, Rule | null>>;

export const WHOLE_NUMBER: Rule = ["a whole number", Number.isSafeInteger];
export const COUNT: Rule = ["a whole number of 1 or more", (value) => Number.isSafeInteger(value) && Number(value) > 0];

const PATH: Rule = ["a path", (value) => typeof value === "string"];

function oneOf(...choices: readonly unknown[]): Rule {
  return [`one of ${choices.map((choice) => JSON.stringify(choice)).join(", ")}`, (value) => choices.includes(value)];
}

export const REALM_RULES: Rules<RealmOptions> = {
  seed: WHOLE_NUMBER,
  time: oneOf("virtual", "manual", "real"),
  isolate: oneOf(true, false),
  storage: PATH,
  stepBudget: ["a number of 1 or more", (value) => typeof value === "number" && value >= 1],
  leaks: oneOf("warn", "fail", "ignore"),
  project: ["a path, or false", (value) => value === false || typeof value === "string"],
  includepath: ["an array of paths", Array.isArray],
  includeroot: PATH,
  features: null,
  urls: null,
  programs: null,
  parent: null,
  config: null,
};

/** Test runners do not check types, and an option that was misspelt and ignored could make a test pass for no reason. */
export function checkOptions(options: unknown, rules: Readonly<Record<string, Rule | null>>, taker: string): void {
  if (typeof options !== "object" || options === null)
    throw new TypeError(`${taker} takes its options as an object, not ${inspect(options)}`);
  const names = Object.keys(rules);
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined) continue;
    if (!names.includes(name))
      throw new TypeError(
        `${taker} has no option "${name}"; ${didYouMean(name, names) ?? `it has ${names.join(", ")}`}`,
      );
    const rule = rules[name];
    if (rule && !rule[1](value)) throw new TypeError(`${name} is ${rule[0]}, not ${inspect(value)}`);
  }
}
