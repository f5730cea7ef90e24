export { Connections, type RoutedConnection } from "./capabilities/connections.ts";
export { Opener } from "./capabilities/opener.ts";
export type { Provider } from "./capabilities/provider.ts";
export { Providers } from "./capabilities/providers.ts";
export { InspectTrees } from "./diagnostics/inspect/trees.ts";
export {
  formatLogRecord,
  isAtLeast,
  type LogEntry,
  type LogRecord,
  Logs,
  SEVERITIES,
  type Severity,
} from "./diagnostics/logs.ts";
export { binderProtocol } from "./framework/binder.ts";
export { Controllers } from "./framework/controller.ts";
export { lifecycleEventsOf } from "./framework/lifecycle-events.ts";
export { type FrameworkProtocol, FrameworkProvider } from "./framework/provider.ts";
export { realmProtocol } from "./framework/realm.ts";
export type { Services } from "./introspection/session.ts";
export { Collections } from "./lifecycle/collections.ts";
export { Launcher } from "./lifecycle/launcher.ts";
export { ignoreUserError, Lifecycle } from "./lifecycle/lifecycle.ts";
export { isDebuggable, type Runner, type StartInfo } from "./lifecycle/runner.ts";
export { encodeConfig } from "./lifecycle/start-info.ts";
export { Sandboxes } from "./namespace/sandboxes.ts";
export { AboveRootProvider, type SystemProtocol } from "./providers/above-root.ts";
export { Aggregates } from "./providers/aggregates.ts";
export { ComponentProvider } from "./providers/component.ts";
export { archiveAccessor, inspectSink, logSink } from "./providers/diagnostics.ts";
export { EventStreams } from "./providers/event-streams.ts";
export { IntrospectionProvider } from "./providers/introspection.ts";
export { rootJob } from "./providers/root-job.ts";
export { RuntimeProvider } from "./providers/runtime.ts";
export { Storage } from "./storage/storage.ts";
export { Volumes } from "./storage/volumes.ts";
export { type Config, routedValueOf } from "./tree/config.ts";
export { Events } from "./tree/events.ts";
export type { ComponentInstance } from "./tree/instance.ts";
export { mayReboot } from "./tree/policy.ts";
export { Resolver } from "./tree/resolver.ts";
export { reportOf } from "./tree/route-report.ts";
export {
  type Activity,
  type Controller,
  describeStartReason,
  type Exit,
  type ResolverAnswer,
  startFailureOf,
} from "./tree/run.ts";
export { StartFailures } from "./tree/start-failures.ts";
