export { initProject } from "./init.ts";
export { writeStub } from "./stub.ts";
