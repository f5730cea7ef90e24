// Whether the security policy lets a component use what its route ends at.
import type { CapabilityKind } from "../manifest/index.ts";
import { FRAMEWORK } from "./framework.ts";
import type { RoutingInstance } from "./instance.ts";
import { absoluteMoniker } from "./moniker.ts";
import { isAllowlisted, MANAGER_MONIKER, type PolicyKey, type SecurityPolicy } from "./policy.ts";
import type { Source } from "./route.ts";

/** Fuchsia has these in its code, and not in its config. */
const INTROSPECTOR_USERS = [
  "/",
  "/receiver",
  "/core/memory_monitor2",
  "/core/testing/starnix-tests:**",
  ...["elf_test", "fuzz_test", "go_test", "gunit", "rust_test", "starnix_test", "zxtest"].map(
    (name) => `/core/testing/${name}_runner`,
  ),
];

/** The capability, if the policy keeps `user` from it. */
export function deniedCapability<I extends RoutingInstance<I>>(
  { capability_policy: rules = [] }: SecurityPolicy,
  source: Source<I>,
  user: I,
): PolicyKey | undefined {
  const key = policyKeyOf(source);
  if (!key) return undefined;
  const fields = Object.keys(key) as (keyof PolicyKey)[];
  const allowlists = rules
    .filter((rule) => fields.every((field) => rule[field] === key[field]))
    .map(({ target_monikers }) => target_monikers);
  const isIntrospector = key.source === "framework" && key.source_name === "fuchsia.component.Introspector";
  // Fuchsia also allows its own driver manager, and that of any test.
  if (isIntrospector && allowlists.length === 0 && user.name !== "driver_manager") allowlists.push(INTROSPECTOR_USERS);
  return allowlists.length > 0 && !isAllowlisted(allowlists.flat(), user.moniker) ? key : undefined;
}

function policyKeyOf<I extends RoutingInstance<I>>(from: Source<I>): PolicyKey | undefined {
  const source_moniker = "instance" in from ? absoluteMoniker(from.instance.moniker) : MANAGER_MONIKER;
  const key = (source: PolicyKey["source"], source_name: string, capability: CapabilityKind = "protocol") => ({
    source_moniker,
    source,
    source_name,
    capability,
  });
  switch (from.type) {
    case "component":
    case "storage":
      return key("component", from.capability.name, from.capability.kind);
    case "storage-admin":
      return key("capability", from.capability.name, "storage");
    case "framework":
      return key("framework", from.name, FRAMEWORK.get(from.name)?.kind);
    case "above-root":
      return key("component", from.name, from.kind);
    case "aggregate":
      return key("component", from.name, "service");
    case "config":
      return key("component", from.name, "config");
    case "event-stream":
      return key("component", from.name, "event_stream");
    case "input":
      return undefined;
  }
}
