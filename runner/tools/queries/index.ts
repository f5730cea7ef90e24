// Answers about a realm, running or only files, as plain data. No query resolves, starts or changes anything.
import { capability } from "./capability.ts";
import { list } from "./list.ts";
import { doctor, route } from "./routes.ts";
import { show } from "./show.ts";
import { snapshot } from "./snapshot.ts";

export type { Mention } from "./capability.ts";
export type { ExecutionDetails } from "./execution.ts";
export type { InstanceFilter, InstanceState, Relation } from "./list.ts";
export { viewOfRealm } from "./live-view.ts";
export { findOne, matching, noMatch } from "./match.ts";
export type { CheckedRoute, RouteCheck } from "./routes.ts";
export type { InstanceDetails, ManifestDetails } from "./show.ts";
export { type Snapshot, snapshot } from "./snapshot.ts";
export { type RealmView, viewOfFiles } from "./view.ts";

/** Each takes a `RealmView` and its parameters, and gives what JSON can carry. */
export const QUERIES = { list, show, doctor, route, capability, snapshot } as const;

export type Queries = typeof QUERIES;
