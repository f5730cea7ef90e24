// The API that integration tests are written against. It needs no particular test runner.
export type { Exit, LogRecord, Severity } from "../manager/index.ts";
export { type LaunchOptions, launch } from "./launch.ts";
export type { TestRealm } from "./test-realm.ts";
