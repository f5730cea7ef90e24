export { initProject } from "./init.ts";
export { type StubResult, writeStubs } from "./stub.ts";
