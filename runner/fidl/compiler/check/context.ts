import type { Reporter } from "../reporter.ts";
import type { Entity, Snapshot } from "../snapshot.ts";

export interface Context {
  readonly snapshot: Snapshot;
  readonly report: Reporter;
  /** Checks a declaration that the current one needs. False if that fails, because it is part of a cycle. */
  readonly require: (entity: Entity) => boolean;
}
