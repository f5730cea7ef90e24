import type { Reporter } from "../reporter.ts";
import type { Entity, Snapshot } from "../snapshot.ts";
import type { Span } from "../syntax/ast.ts";

export interface Context {
  readonly snapshot: Snapshot;
  readonly report: Reporter;
  /** The layouts whose members have been checked as a payload's. */
  readonly payloads: Set<Entity>;
  /** Checks a declaration that the current one needs. False if a cycle or the nesting limit prevents that. */
  readonly require: (entity: Entity) => boolean;
  /** Runs a check one nesting level deeper. Returns undefined past the limit. */
  readonly nested: <T>(span: Span, check: () => T) => T | undefined;
}
