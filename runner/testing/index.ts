// The API that integration tests are written against. It needs no particular test runner.
/// <reference lib="esnext.disposable" preserve="true" />
/// <reference types="node" preserve="true" />
import "./suppressed-error.ts";

export type { InspectData } from "../manager/diagnostics/inspect/hierarchy.ts";
export type { Exit, LogRecord, Severity } from "../manager/index.ts";
export type { CmlDocument } from "../manifest/index.ts";
export { type BuildErrorCode, RealmBuilderError } from "../program/realm-builder/error.ts";
export type { ManifestEdit } from "./builder/edit.ts";
export {
  type BuilderOptions,
  type ManifestSource,
  RealmBuilder,
  type SubRealmBuilder,
} from "./builder/realm-builder.ts";
export type { ChildOptions, ChildRef, Fixture, Ref, Route, RoutedCapability } from "./builder/types.ts";
export type { EventFilter, EventSequence, RealmEvent } from "./events.ts";
export { ExploreError, type ExploreOptions, explore } from "./explore.ts";
export { InspectError, type InspectOptions } from "./inspect.ts";
export type { Interception, RecordedCall } from "./interception.ts";
export { type LaunchOptions, launch } from "./launch.ts";
export type { RealmOptions } from "./options.ts";
export { RealmError } from "./realm-error.ts";
export type { InstanceRef, InterceptOptions, TestRealm } from "./test-realm.ts";
