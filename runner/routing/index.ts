export {
  type AboveRoot,
  BUILT_IN_RUNNERS,
  BUILTIN_ELF_RUNNER,
  isOfferedByManager,
  type ParentEntry,
  type Preset,
} from "./above-root.ts";
export { applyEdits } from "./apply-edit.ts";
export { type Audit, audit, isFailure, type LoadFailure, subtree } from "./audit.ts";
export { fieldsOf, fromText, refText, toCml } from "./cml-text.ts";
export { shutdownOrder, wouldCloseCycle } from "./dependencies.ts";
export { describeEdit, type Edit } from "./edit.ts";
export { environmentOf, schemeOf } from "./environment.ts";
export { statusOf } from "./errors.ts";
export { monikerInScope } from "./event-scope.ts";
export { explain } from "./explain.ts";
export { FRAMEWORK } from "./framework.ts";
export { isPlatformFile } from "./guess.ts";
export { originOf, type SourcedHop } from "./hop.ts";
export type { DynamicOffer, Inputs, RoutingInstance, ServiceFilter } from "./instance.ts";
export {
  absoluteMoniker,
  childMoniker,
  hasMonikerPrefix,
  monikerLabel,
  monikerPath,
  parseMoniker,
  ROOT_MONIKER,
  relativeMoniker,
} from "./moniker.ts";
export { isAllowlisted, type SecurityPolicy, type SecurityPolicyInput } from "./policy.ts";
export type { AggregateSource, EventStreamSource, Outcome, Route, Source, StorageSource } from "./route.ts";
export { Router } from "./router.ts";
export type { HopRow, RouteRow } from "./rows.ts";
export type { Demand } from "./rules.ts";
export { isFiltered, visibleInstances } from "./rules.ts";
export { isolatedStoragePath, type StorageDecl, type StorageUser } from "./storage.ts";
