// The API that programs are written against.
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
