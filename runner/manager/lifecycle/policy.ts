// What the security policy asks of a component that is to start. Each refusal is a `ComponentError`.
import type { ProgramDecl } from "../../manifest/index.ts";
import { absoluteMoniker, isAllowlisted, type SecurityPolicy } from "../../routing/index.ts";
import { displayLocation } from "../../source/index.ts";
import { ComponentError } from "../tree/component-error.ts";
import type { ComponentInstance } from "../tree/instance.ts";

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

/** On Fuchsia it is the ELF runner that checks these. */
export function checkJobPolicy(policy: SecurityPolicy, instance: ComponentInstance, { info }: ProgramDecl): void {
  for (const [key, list] of JOB_POLICIES) {
    if (info[key] === "true" && !isAllowlisted(policy.job_policy?.[list], instance.moniker))
      throw refusal(policy, instance, key, `job_policy.${list}`);
  }
}

function refusal({ origin }: SecurityPolicy, { label, moniker }: ComponentInstance, what: string, list: string) {
  const fault = `the security policy (${displayLocation(origin)}) does not allow ${label} to have ${what}`;
  return new ComponentError("ACCESS_DENIED", `${fault}; to allow it, add "${absoluteMoniker(moniker)}" to ${list}`);
}
