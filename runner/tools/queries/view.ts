// What every query reads: one shape for a realm that is running and for one that is only files.
import type { ComponentInstance } from "../../manager/index.ts";
import type { Realm } from "../../realm/index.ts";
import { type LoadFailure, Router, type RoutingInstance } from "../../routing/index.ts";
import type { Project, StaticTree } from "../../workspace/index.ts";

export interface ViewedInstance extends RoutingInstance<ViewedInstance> {
  /** Its counterpart in a running realm. */
  readonly live?: ComponentInstance | undefined;
  /** Why `resolve` gave nothing, if its resolver was reached. */
  readonly failure?: LoadFailure | undefined;
}

export interface RealmView {
  readonly project: Project;
  readonly router: Router<ViewedInstance>;
  /** Parents first. In a running realm, the children of an unresolved instance do not exist yet. */
  readonly instances: readonly ViewedInstance[];
  /** Absent for files. */
  readonly realm?: Realm;
}

export function viewOfFiles(project: Project, tree: StaticTree): RealmView {
  return { project, router: new Router(tree.router.aboveRoot), instances: tree.instances };
}
