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

/** What the framework once provided. `successor` can be asked for in the same way, and `advice` is for the rest. */
export const RETIRED: ReadonlyMap<string, { readonly successor?: string; readonly advice?: string }> = new Map(
  Object.entries({
    "fuchsia.sys2.Realm": { successor: "fuchsia.component.Realm" },
    "fuchsia.sys2.RealmExplorer": { successor: "fuchsia.sys2.RealmQuery" },
    "fuchsia.component.sandbox.Factory": { successor: "fuchsia.component.sandbox.CapabilityStore" },
    hub: { advice: "use the protocols fuchsia.sys2.RealmQuery and fuchsia.sys2.LifecycleController" },
    "fuchsia.sys2.EventSource": { advice: 'use an "event_stream" from the parent' },
    "fuchsia.sys2.BlockingEventSource": { advice: 'use an "event_stream" from the parent' },
    "fuchsia.sys2.WorkScheduler": { advice: "nothing replaces it" },
  }),
);
