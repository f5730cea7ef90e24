// `realm-runner/realm-builder`: building a realm from inside a test component, through Realm Builder's server.
/// <reference lib="esnext.disposable" preserve="true" />
/// <reference types="node" preserve="true" />
export { type BuildErrorCode, RealmBuilderError } from "../../program/realm-builder/error.ts";
export type { ChildRef, Fixture, Ref, Route, RoutedCapability } from "../builder/types.ts";
export {
  type BuilderOptions,
  type BuildOptions,
  type ChildOptions,
  type DeclEdit,
  RealmBuilder,
  type SubRealmBuilder,
} from "./builder.ts";
export type { BuiltRealm } from "./built-realm.ts";
