export { generateBindings } from "./bindings.ts";
export { type Descriptors, describeLibraries } from "./descriptors.ts";
export { declarationName, splitName } from "./names.ts";
