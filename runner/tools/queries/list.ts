import { hasMonikerPrefix } from "../../routing/index.ts";
import { didYouMean, UserError } from "../../source/index.ts";
import type { RealmView, ViewedInstance } from "./view.ts";

/** Nothing is `running` in files, and only what has no manifest is `unresolved` there. */
export type InstanceState = "running" | "resolved" | "unresolved";

export interface InstanceRow {
  readonly moniker: string;
  readonly url: string;
  readonly state: InstanceState;
  /** The parent's moniker. Absent for the root. */
  readonly parent?: string;
}

export type Relation = "ancestor" | "descendant" | "relative";

export type InstanceFilter =
  | { readonly type: "running" }
  | { readonly type: "stopped" }
  /** `name` is the last segment of a moniker, or a whole one. The named instances are included. */
  | { readonly type: Relation; readonly name: string };

/** Sorted by moniker. */
export function list(view: RealmView, { only }: { only?: InstanceFilter | undefined }): { instances: InstanceRow[] } {
  const rows = selected(view, only).map(rowOf);
  return { instances: rows.sort((a, b) => (a.moniker < b.moniker ? -1 : 1)) };
}

export function rowOf(instance: ViewedInstance): InstanceRow {
  const { moniker, url, parent } = instance;
  return { moniker, url, state: stateOf(instance), ...(parent && { parent: parent.moniker }) };
}

export function selected({ instances }: RealmView, filter: InstanceFilter | undefined): readonly ViewedInstance[] {
  if (!filter) return instances;
  if (filter.type === "running") return instances.filter((one) => stateOf(one) === "running");
  if (filter.type === "stopped") return instances.filter((one) => stateOf(one) !== "running");
  const { type, name } = filter;
  const named = instances.filter(({ moniker }) => moniker === name || lastSegment(moniker) === name);
  if (named.length === 0) {
    const segments = instances.map(({ moniker }) => lastSegment(moniker));
    throw new UserError(`no component is named "${name}"; ${didYouMean(name, segments) ?? "realm list shows them"}`);
  }
  return instances.filter(({ moniker }) =>
    named.some(
      (kin) =>
        (type !== "descendant" && hasMonikerPrefix(kin.moniker, moniker)) ||
        (type !== "ancestor" && hasMonikerPrefix(moniker, kin.moniker)),
    ),
  );
}

function stateOf(instance: ViewedInstance): InstanceState {
  const { live } = instance;
  if (live?.run) return "running";
  return (live ? live.decl : instance.resolve()) ? "resolved" : "unresolved";
}

function lastSegment(moniker: string): string {
  return moniker.slice(moniker.lastIndexOf("/") + 1);
}
