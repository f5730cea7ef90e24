// The API that programs are written against.
/// <reference lib="esnext.disposable" preserve="true" />
/// <reference types="node" preserve="true" />
export * from "./fidl/bindings/public.ts";
export type { Logger } from "./host/scope.ts";
export type { DirectoryChange, DirectoryEntry, EntryType, FileStat, Files, FileTree } from "./io/index.ts";
export * from "./kernel/public.ts";
export { component, debugTrap } from "./program/component.ts";
export type {
  Context,
  DirectoryContents,
  DirectoryHandle,
  InstanceOptions,
  NameOption,
  Program,
  Publisher,
  ServedDictionary,
  ServiceImplementation,
  ServiceProxy,
} from "./program/context/types.ts";
export type * from "./program/inspect/types.ts";
export { type CaseContext, type CaseDefinition, type CaseFunction, suite } from "./program/test-runner/suite.ts";
