export { Connections, type RoutedConnection } from "./capabilities/connections.ts";
export { Opener } from "./capabilities/opener.ts";
export { PackageProvider } from "./capabilities/package.ts";
export { Providers } from "./capabilities/providers.ts";
export { formatLogRecord, type LogEntry, type LogRecord, Logs, type Severity } from "./diagnostics/logs.ts";
export { binderProtocol } from "./framework/binder.ts";
export { Controllers } from "./framework/controller.ts";
export { FrameworkProvider } from "./framework/provider.ts";
export { realmProtocol } from "./framework/realm.ts";
export { Collections } from "./lifecycle/collections.ts";
export type { Config } from "./lifecycle/config.ts";
export { Launcher } from "./lifecycle/launcher.ts";
export { ignoreUserError, Lifecycle } from "./lifecycle/lifecycle.ts";
export {
  type Activity,
  type Controller,
  type Exit,
  isDebuggable,
  type Runner,
  type StartInfo,
  startFailureOf,
} from "./lifecycle/runner.ts";
export { Namespaces } from "./namespace/sandboxes.ts";
export { AboveRootProvider } from "./providers/above-root.ts";
export { Aggregates } from "./providers/aggregates.ts";
export { ComponentProvider } from "./providers/component.ts";
export { inspectSink, logSink } from "./providers/diagnostics.ts";
export { EventStreams } from "./providers/event-streams.ts";
export { realmQuery, rootJob } from "./providers/system.ts";
export { Storage } from "./storage/storage.ts";
export { Volumes } from "./storage/volumes.ts";
export { Events } from "./tree/events.ts";
export type { ComponentInstance } from "./tree/instance.ts";
export { Resolver } from "./tree/resolver.ts";
