export { AboveRootProvider } from "./capabilities/above-root.ts";
export { Aggregates } from "./capabilities/aggregates.ts";
export { ComponentProvider } from "./capabilities/component.ts";
export { inspectSink, logSink } from "./capabilities/diagnostics.ts";
export { EventStreams } from "./capabilities/event-streams.ts";
export { Providers } from "./capabilities/index.ts";
export { PackageProvider } from "./capabilities/package.ts";
export { realmQuery, rootJob } from "./capabilities/system.ts";
export { Collections } from "./collections.ts";
export type { Config } from "./config.ts";
export { Connections, type RoutedConnection } from "./connections.ts";
export { Events } from "./events.ts";
export { binderProtocol } from "./framework/binder.ts";
export { Controllers } from "./framework/controller.ts";
export { FrameworkProvider } from "./framework/index.ts";
export { realmProtocol } from "./framework/realm.ts";
export type { ComponentInstance } from "./instance.ts";
export { Launcher } from "./launcher.ts";
export { ignoreUserError, Lifecycle } from "./lifecycle.ts";
export { formatLogRecord, type LogEntry, type LogRecord, Logs, type Severity } from "./logs.ts";
export { Namespaces } from "./namespaces.ts";
export { Opener } from "./opener.ts";
export { Resolver } from "./resolver.ts";
export {
  type Activity,
  type Controller,
  type Exit,
  isDebuggable,
  type Runner,
  type StartInfo,
  startFailureOf,
} from "./runner.ts";
export { Storage } from "./storage/storage.ts";
export { Volumes } from "./storage/volumes.ts";
