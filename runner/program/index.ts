export { nameOf } from "./context/create-context.ts";
export type { NameOption, Program } from "./context/types.ts";
export { BuiltInRunner } from "./runners/built-in.ts";
