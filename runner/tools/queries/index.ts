// Answers about a realm, running or only files, as plain data. No query resolves, starts or changes anything.
export type { Mention } from "./capability.ts";
export type { ExecutionDetails } from "./execution.ts";
export type { InstanceFilter, InstanceState, Kinship } from "./list.ts";
export { viewOfRealm } from "./live-view.ts";
export { findOne, matching, noMatch } from "./match.ts";
export { QUERIES, type Queries } from "./queries.ts";
export type { CheckedRoute, RouteCheck } from "./routes.ts";
export type { InstanceDetails, ManifestDetails } from "./show.ts";
export { type Snapshot, snapshot } from "./snapshot.ts";
export { type RealmView, viewOfFiles } from "./view.ts";
