// What the security policy asks of a component that is to be resolved or started. Each refusal is a `ComponentError`.
import type { ComponentDecl, ProgramDecl } from "../../manifest/index.ts";
import { absoluteMoniker, isAllowlisted, type SecurityPolicy } from "../../routing/index.ts";
import { displayLocation } from "../../source/index.ts";
import { ComponentError } from "./component-error.ts";
import type { ComponentInstance } from "./instance.ts";

/** From a key of `program` to its allowlist. */
const JOB_POLICIES = [
  ["main_process_critical", "main_process_critical"],
  ["job_policy_ambient_mark_vmo_exec", "ambient_mark_vmo_exec"],
  ["job_policy_create_raw_processes", "create_raw_processes"],
] as const;

export function mayReboot(policy: SecurityPolicy | undefined, { moniker }: ComponentInstance): boolean {
  return !policy || isAllowlisted(policy.child_policy?.reboot_on_terminate, moniker);
}

export function checkChildPolicy(policy: SecurityPolicy, instance: ComponentInstance): void {
  if (instance.rebootsOnTerminate && !mayReboot(policy, instance))
    throw refusal(policy, instance, 'on_terminate: "reboot"', "child_policy.reboot_on_terminate");
}

export function checkDebugPolicy(policy: SecurityPolicy, instance: ComponentInstance, decl: ComponentDecl): void {
  for (const { name: environment_name, debug } of decl.environments) {
    for (const { sourceName: name } of debug) {
      const allowlist = policy.debug_registration_policy
        ?.filter((rule) => rule.name === name && rule.environment_name === environment_name)
        .map(({ moniker }) => moniker);
      if (isAllowlisted(allowlist, instance.moniker)) continue;
      const rule = { debug: "protocol", name, environment_name, moniker: absoluteMoniker(instance.moniker) };
      const fault = faultOf(policy, instance, `the debug protocol "${name}" in environment "${environment_name}"`);
      const fix = `add to debug_registration_policy: ${JSON.stringify(rule)}`;
      throw new ComponentError("INSTANCE_CANNOT_RESOLVE", `${fault}; to allow it, ${fix}`, "POLICY_ERROR");
    }
  }
}

/** On Fuchsia it is the ELF runner that checks these. */
export function checkJobPolicy(policy: SecurityPolicy, instance: ComponentInstance, { info }: ProgramDecl): void {
  for (const [key, list] of JOB_POLICIES) {
    if (info[key] === "true" && !isAllowlisted(policy.job_policy?.[list], instance.moniker))
      throw refusal(policy, instance, key, `job_policy.${list}`);
  }
}

function refusal(policy: SecurityPolicy, instance: ComponentInstance, what: string, list: string): ComponentError {
  const fix = `add "${absoluteMoniker(instance.moniker)}" to ${list}`;
  return new ComponentError("ACCESS_DENIED", `${faultOf(policy, instance, what)}; to allow it, ${fix}`);
}

function faultOf({ origin }: SecurityPolicy, { label }: ComponentInstance, what: string): string {
  return `the security policy (${displayLocation(origin)}) does not allow ${label} to have ${what}`;
}
