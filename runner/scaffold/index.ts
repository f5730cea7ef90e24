export { type InitResult, initProject } from "./init.ts";
export { type StubResult, writeStub } from "./stub.ts";
