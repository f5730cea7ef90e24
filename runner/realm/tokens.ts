// A service's class is its token. These are for what has no class of its own.
import type { ServiceIdentifier } from "inversify";
import type { SchedulerOptions } from "../kernel/index.ts";
import type { ComponentInstance, FrameworkProtocol, SystemProtocol } from "../manager/index.ts";
import type { ComponentDecl } from "../manifest/index.ts";
import type { RunnerOptions } from "../program/index.ts";
import type { Router } from "../routing/index.ts";
import type { Manifest, Project } from "../workspace/index.ts";

export interface RealmOptions extends SchedulerOptions, RunnerOptions {
  readonly project: Project;
  readonly root: Manifest;
  /** The folder that keeps what components store. Default: it is kept in memory. */
  readonly storage?: string | undefined;
  /** A manifest that is given in place of whatever an instance's URL leads to. */
  readonly manifestOf?: (instance: ComponentInstance) => ComponentDecl | undefined;
  /** Opens the user's files afresh, so that a reload sees their edits. */
  readonly reopen?: () => { project: Project; root: Manifest };
}

export const OPTIONS: ServiceIdentifier<RealmOptions> = Symbol("RealmOptions");
export const ROUTER: ServiceIdentifier<Router<ComponentInstance>> = Symbol("Router");
/** What `from: "framework"` can name. */
export const FRAMEWORK_PROTOCOLS: ServiceIdentifier<readonly FrameworkProtocol[]> = Symbol("FrameworkProtocols");
/** What the root's parent offers. */
export const SYSTEM_PROTOCOLS: ServiceIdentifier<readonly SystemProtocol[]> = Symbol("SystemProtocols");
