// The realm's side of the control socket. Commands import `client.ts` alone.
export { connectDebugger, connectToBundled } from "./bundled.ts";
export type { RunningRealm } from "./registry.ts";
export type { ItemOf, ResultOf } from "./requests/index.ts";
export { heldIn } from "./requests/limbo.ts";
export type { LogLine } from "./requests/log.ts";
export type { ParamsOf, RequestType } from "./requests/params.ts";
export { ControlServer, type Owner } from "./server.ts";
export { settled } from "./settled.ts";
