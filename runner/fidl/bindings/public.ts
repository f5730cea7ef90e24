// What programs and tests see of FIDL.
export type { ClientEnd, ServerEnd } from "../v1.ts";
export { DecodeError, EncodeError, type Protocol, persist, type Service, unpersist } from "../wire/index.ts";
export { type Failure, fail, MethodError } from "./errors.ts";
export { HangingGet } from "./hanging-get.ts";
export { close, closed, onClosed, onUnknown } from "./lifetime.ts";
export {
  bind,
  bindSync,
  createEnds,
  events,
  nextEvent,
  nextEventSync,
  onEvents,
  unbind,
  withDeadline,
} from "./proxy.ts";
export { type RequestStream, requests, serve } from "./serve.ts";
export { refuse } from "./server.ts";
export type {
  Connection,
  Endpoints,
  EventHandlers,
  Handlers,
  Implementation,
  ProxyOf,
  Reply,
  Responder,
  SyncProxyOf,
  TaggedEvent,
  TaggedRequest,
  UnknownInteraction,
} from "./types.ts";
