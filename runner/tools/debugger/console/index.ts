export { DebugConsole } from "./console.ts";
export type { Target } from "./session.ts";
