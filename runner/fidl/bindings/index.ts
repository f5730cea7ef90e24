export { requireProtocol } from "./methods.ts";
export { type HandleSummary, type ObservedMessage, observeMessage } from "./observe.ts";
export { createEndpoints } from "./proxy.ts";
export * from "./public.ts";
