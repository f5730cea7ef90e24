import { inspect } from "node:util";
import { validators } from "../../generated/schemas/options.js";
import { didYouMean } from "../source/index.ts";
import { expectedBy, faultsOf } from "../source/schema.ts";
import type { ProjectOptions } from "../workspace/index.ts";

/** What every way of making a test realm takes. Settings add to the nearest `realm.config.json5`. */
export interface RealmOptions extends Omit<ProjectOptions, "reuseManifests" | "with"> {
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

/**
 * Throws `TypeError` if `options` do not fit their schema in option-schemas.ts. Test runners do not check types, so a
 * misspelt option would otherwise be ignored, and the test could pass for the wrong reason.
 * @internal
 */
export function checkOptions(options: unknown, schema: keyof typeof validators, caller: string = schema): void {
  if (typeof options !== "object" || options === null)
    throw new TypeError(`${caller} takes its options as an object, not ${inspect(options)}`);
  const validate = validators[schema];
  validate(Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)));
  for (const { keyword, path, data, schema: failed } of faultsOf(validate.errors)) {
    const [name = ""] = path;
    if (keyword !== "additionalProperties")
      throw new TypeError(`${name} is ${expectedBy(failed)}, not ${inspect(data)}`);
    const names = Object.keys(failed.properties ?? {});
    throw new TypeError(
      `${caller} has no option "${name}"; ${didYouMean(name, names) ?? `it has ${names.join(", ")}`}`,
    );
  }
}
