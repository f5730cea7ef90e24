// The component manager's allowlists. A realm that is given no policy allows everything.
import type { CapabilityKind } from "../manifest/index.ts";
import type { Location } from "../source/index.ts";
import { parseMoniker, ROOT_MONIKER } from "./moniker.ts";

/**
 * As `security_policy` in the component manager's config. An entry of an allowlist is a moniker that starts with `/`.
 * In it, `*` is any child, `collection:*` any child in that collection, and at the end `**` also takes all below.
 */
export interface SecurityPolicyInput {
  /** Who may have each of these in its `program`. A list that is left out allows nobody. */
  readonly job_policy?: {
    readonly main_process_critical?: readonly string[];
    readonly ambient_mark_vmo_exec?: readonly string[];
    readonly create_raw_processes?: readonly string[];
  };
  /** Who may have `on_terminate: "reboot"`. */
  readonly child_policy?: { readonly reboot_on_terminate?: readonly string[] };
  /** A capability that is listed can be used only by its `target_monikers`. */
  readonly capability_policy?: readonly {
    /** A moniker, or `<component_manager>` for what comes from above the root. */
    readonly source_moniker: string;
    readonly source: "component" | "framework" | "capability";
    readonly source_name: string;
    readonly capability: CapabilityKind;
    readonly target_monikers: readonly string[];
  }[];
  /** An environment may have a protocol under `debug` only if it is listed. */
  readonly debug_registration_policy?: readonly {
    readonly debug: "protocol";
    /** Its name at its source. */
    readonly name: string;
    readonly environment_name: string;
    /** An allowlist entry for the component that declares the environment. */
    readonly moniker: string;
  }[];
}

export interface SecurityPolicy extends SecurityPolicyInput {
  readonly origin: Location;
}

/** What `capability_policy` knows a capability by. */
export type PolicyKey = Omit<NonNullable<SecurityPolicyInput["capability_policy"]>[number], "target_monikers">;

export const MANAGER_MONIKER = "<component_manager>";

export function isAllowlistEntry(text: string): boolean {
  const named = text.replace(/(?<=[/:])\*\*$/, "any").replace(/(?<=[/:])\*(?=\/|$)/g, "any");
  return text.startsWith("/") && parseMoniker(named) !== undefined;
}

export function isAllowlisted(allowlist: readonly string[] | undefined, moniker: string): boolean {
  const segments = moniker === ROOT_MONIKER ? [] : moniker.split("/");
  return (allowlist ?? []).some((entry) => {
    const patterns = entry === "/" ? [] : entry.slice(1).split("/");
    const fits = entry.endsWith("**") ? segments.length >= patterns.length : segments.length === patterns.length;
    const matches = (pattern: string, segment = ""): boolean =>
      pattern.endsWith("*") ? segment.startsWith(pattern.replace(/\*+$/, "")) : segment === pattern;
    return fits && patterns.every((pattern, index) => matches(pattern, segments[index]));
  });
}
