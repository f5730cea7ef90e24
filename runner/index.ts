// The API that programs are written against.
/// <reference lib="esnext.disposable" preserve="true" />
/// <reference types="node" preserve="true" />
export * from "./fidl/bindings/public.ts";
export * from "./kernel/public.ts";
export { component, debugTrap } from "./program/component.ts";
export type {
  Context,
  InstanceOptions,
  Logger,
  NameOption,
  Program,
  ServiceImplementation,
  ServiceProxy,
} from "./program/context/types.ts";
