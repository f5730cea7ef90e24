import { objectTypeName, type ProcessObject } from "../../kernel/index.ts";
import { type ComponentInstance, describeStartReason } from "../../manager/index.ts";
import type { Realm } from "../../realm/index.ts";

type Run = NonNullable<ComponentInstance["run"]>;

/** Koids and times are 64-bit, so they are decimal strings. */
export interface ExecutionDetails {
  readonly startReason: string;
  /** Monotonic nanoseconds. */
  readonly startTime: string;
  /** What its manifest says that its program serves. */
  readonly outgoing: readonly string[];
  readonly jobId?: string | undefined;
  /** Absent when it has no program, or a component's runner runs it. */
  readonly processId?: string | undefined;
  readonly handles: readonly { readonly type: string; readonly koid: string; readonly rights: number }[];
  readonly connections: readonly ConnectionRow[];
}

/** A channel that the manager routed, and that is still open. */
export interface ConnectionRow {
  readonly name: string;
  /** A moniker. Null for a client outside the realm. */
  readonly client: string | null;
  /** The process that listens on the server end. Null while nobody does. */
  readonly server: string | null;
  readonly direction: "incoming" | "outgoing";
}

export function executionOf(realm: Realm, instance: ComponentInstance, run: Run): ExecutionDetails {
  const process = run.execution?.controller.process;
  return {
    startReason: describeStartReason(run.reason),
    startTime: String(run.startTime),
    outgoing: instance.decl?.capabilities.flatMap((each) => ("path" in each && each.path ? each.name : [])) ?? [],
    jobId: run.execution?.job.koid.toString(),
    processId: process?.koid.toString(),
    handles: Array.from(process?.handles.entries() ?? [], ({ object, rights }) => ({
      type: objectTypeName(object.type),
      koid: String(object.koid),
      rights,
    })),
    connections: connectionsOf(realm, instance, process),
  };
}

function connectionsOf({ connections }: Realm, instance: ComponentInstance, process?: ProcessObject): ConnectionRow[] {
  const held = new Set(Array.from(process?.handles.entries() ?? [], ({ object }) => object));
  return connections.open().flatMap(({ name, user, server }): ConnectionRow[] => {
    const direction = user === instance ? "outgoing" : held.has(server) ? "incoming" : undefined;
    return direction ? [{ name, client: user?.moniker ?? null, server: server.listenerName ?? null, direction }] : [];
  });
}
