export { type AboveRoot, BUILT_IN_RUNNERS, type ParentEntry } from "./above-root.ts";
export { type Audit, type AuditOptions, audit, isFailure, type LoadFailure, subtree } from "./audit.ts";
export type { Demand } from "./availability.ts";
export { fieldsOf, fromText, refText, toCml } from "./cml-text.ts";
export { shutdownOrder, wouldCloseCycle } from "./dependencies.ts";
export { describeEdit, type Edit } from "./edit.ts";
export { type Environment, environmentOf, schemeOf } from "./environment.ts";
export { type RouteError, statusOf } from "./errors.ts";
export { type EventScope, monikerInScope } from "./event-scope.ts";
export { type Explanation, explain } from "./explain.ts";
export type { DynamicOffer, RoutingInstance, ServiceFilter } from "./instance.ts";
export {
  type ChildName,
  childMoniker,
  hasMonikerPrefix,
  monikerPath,
  parseMoniker,
  ROOT_MONIKER,
  relativeMoniker,
} from "./moniker.ts";
export {
  type AboveRootSource,
  type AggregateSource,
  type ComponentSource,
  type ConfigSource,
  type EventStreamSource,
  type FrameworkSource,
  type Hop,
  type Link,
  type Outcome,
  originOf,
  type Route,
  type Source,
  type StorageAdminSource,
  type StorageSource,
} from "./route.ts";
export { type AggregateMember, Router } from "./router.ts";
export type { HopRow, RouteRow } from "./rows.ts";
export { visibleInstances } from "./service-filter.ts";
export { isolatedStoragePath, type StorageDecl } from "./storage.ts";
