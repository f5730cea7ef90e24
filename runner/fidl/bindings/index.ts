export { requireProtocol } from "./methods.ts";
export { createEndpoints } from "./proxy.ts";
export * from "./public.ts";
