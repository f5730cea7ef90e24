import type { CapabilityKind, Right } from "../manifest/index.ts";
import { expandRights } from "../manifest/index.ts";

export interface FrameworkCapability {
  readonly kind: CapabilityKind;
  readonly rights?: readonly Right[];
}

const PROTOCOLS = [
  "fuchsia.component.Binder",
  "fuchsia.component.Introspector",
  "fuchsia.component.Namespace",
  "fuchsia.component.Realm",
  "fuchsia.component.internal.ComponentSandboxRetriever",
  "fuchsia.component.runtime.Capabilities",
  "fuchsia.component.sandbox.CapabilityStore",
  "fuchsia.sys2.ConfigOverride",
  "fuchsia.sys2.LifecycleController",
  "fuchsia.sys2.RealmQuery",
  "fuchsia.sys2.RouteValidator",
];

/** What `from: "framework"` can name, with introspection enabled. */
export const FRAMEWORK: ReadonlyMap<string, FrameworkCapability> = new Map<string, FrameworkCapability>([
  ...PROTOCOLS.map((name) => [name, { kind: "protocol" }] as const),
  ["pkg", { kind: "directory", rights: expandRights(["rx*"]) }],
]);
