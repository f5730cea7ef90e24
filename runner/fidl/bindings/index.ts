export { closeEnds } from "./lifetime.ts";
export { requireProtocol } from "./methods.ts";
export { observeMessage } from "./observe.ts";
export { createEndpoints } from "./proxy.ts";
export * from "./public.ts";
