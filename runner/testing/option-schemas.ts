// The schemas of the testing API's options. The build compiles them, so nothing imports this file at run time.
// `true` marks an option that is checked by the code that reads it. A title completes "seed is" in an error message.
import config from "../../schema/realm.config.schema.json" with { type: "json" };
import type { SettingsInput } from "../workspace/index.ts";
import type { BuilderOptions } from "./builder/realm-builder.ts";
import type { ChildOptions, Fixture, Route } from "./builder/types.ts";
import type { ExploreOptions } from "./explore.ts";
import type * as inRealm from "./in-realm/builder.ts";
import type { InspectOptions } from "./inspect.ts";
import type { LaunchOptions } from "./launch.ts";
import type { DescribeSuiteOptions } from "./suites/in-vitest.ts";
import type { InterceptOptions } from "./test-realm.ts";

/** The type argument makes the compiler ask for a schema for each option. */
function options<Options>(properties: Record<keyof Options, object | true>): object {
  return { type: "object", additionalProperties: false, properties };
}

const wholeNumber = {
  title: "a whole number",
  type: "integer",
  minimum: Number.MIN_SAFE_INTEGER,
  maximum: Number.MAX_SAFE_INTEGER,
};
const path = { title: "a path", type: "string" };
const settings = Object.fromEntries(Object.keys(config.properties).map((key) => [key, true]));

const realm = {
  seed: wholeNumber,
  time: { enum: ["virtual", "manual", "real"] },
  isolate: { type: "boolean" },
  storage: path,
  stepBudget: { title: "a number of 1 or more", type: "number", minimum: 1 },
  leaks: { enum: ["warn", "fail", "ignore"] },
  project: { title: "a path, or false", type: ["string", "boolean"], not: { const: true } },
  includepath: { title: "an array of paths", type: "array" },
  includeroot: path,
  ...(settings as Record<keyof SettingsInput, true>),
};

const severity = { enum: ["trace", "debug", "info", "warn", "error", "fatal"] };
const { storage: _storage, stepBudget: _stepBudget, leaks: _leaks, ...ofAnyRealm } = realm;

const text = { type: "string" };
const child = { startup: true, environment: true, onTerminate: true, config: true } as const;

export const OPTION_SCHEMAS = {
  describeSuite: options<DescribeSuiteOptions>({
    ...ofAnyRealm,
    time: { enum: ["virtual", "real"] },
    timeout: { title: "a number of seconds up to 2,000,000", type: "number", minimum: 0, maximum: 2_000_000 },
    runDisabled: { type: "boolean" },
    args: { title: "an array of strings", type: "array", items: { type: "string" } },
    maxSeverityLogs: severity,
    minSeverityLogs: severity,
  }),
  launch: options<LaunchOptions>({ ...realm, mocks: true }),
  builder: options<BuilderOptions>({ ...realm, from: true }),
  child: options<ChildOptions>(child),
  inRealmBuilder: options<inRealm.BuilderOptions>({ from: text }),
  inRealmBuild: options<inRealm.BuildOptions>({ name: text, collection: text, start: { type: "boolean" } }),
  inRealmChild: options<inRealm.ChildOptions>({ ...child, configOverrides: true }),
  inRealmDirectory: options<Omit<Fixture, "path">>({ to: true, files: true }),
  inRealmStorage: options<Pick<Fixture, "to">>({ to: true }),
  route: options<Route>({ capabilities: { type: "array" }, from: true, fromDictionary: true, to: true }),
  fixture: options<Fixture>({ to: true, files: true, path: true }),
  inspect: options<InspectOptions>({ tree: { type: "string" } }),
  intercept: options<InterceptOptions>({ client: true, name: true }),
  explore: options<ExploreOptions>({
    runs: { ...wholeNumber, title: "a whole number of 1 or more", minimum: 1 },
    seed: wholeNumber,
  }),
};
