export { whyNoInspect } from "./missing-inspect.ts";
export { type Pair, pairNames, pairRoot } from "./pair.ts";
export { describeStuck, type Fault, Realm, type StuckProgram } from "./realm.ts";
export { type RunPlan, type RunResult, runToEnd } from "./run-to-end.ts";
export type { RealmOptions } from "./tokens.ts";
