export { nameOf } from "./context/publisher.ts";
export type { InstanceOptions, NameOption, Program, ServiceProxy } from "./context/types.ts";
export type { DevTools } from "./debug/dev-tools.ts";
export { forWorker } from "./debug/worker-session.ts";
export { BuiltInRunner, type RunnerOptions } from "./runners/built-in.ts";
export { SUITE_PROTOCOL } from "./test-runner/exchange.ts";
export type { TestCase, Verdict } from "./test-runner/test-program.ts";
