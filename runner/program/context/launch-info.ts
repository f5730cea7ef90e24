import type { RawHandle, TimeMode } from "../../kernel/index.ts";
import type { Config, StartInfo } from "../../manager/index.ts";
import type { CapabilityKind, ComponentDecl } from "../../manifest/decl.ts";
import { nearest } from "../../source/index.ts";

/** Where a declared capability is, in the namespace or in the outgoing directory. */
export interface Place {
  readonly kind: CapabilityKind;
  readonly name: string;
  readonly path: string;
}

/** What a program starts with. It is plain data, so that it can be sent to another thread. */
export interface LaunchInfo {
  readonly moniker: string;
  /** The manifest's file, as it should be shown. */
  readonly manifest: string;
  readonly args: readonly string[];
  readonly environ: readonly string[];
  readonly droppedOutput: readonly (1 | 2)[];
  readonly config: Config;
  readonly time: TimeMode;
  /** For `Math.random`, if the realm has a seed. It differs for each run of each program. */
  readonly seed: number | undefined;
  readonly uses: readonly Place[];
  readonly capabilities: readonly Place[];
  readonly namespace: RawHandle;
  /** A test's case has none. */
  readonly outgoing: RawHandle | undefined;
  readonly numberedHandles: ReadonlyMap<number, RawHandle>;
  /** Whether the `FakeClock` that it uses is to serve its time. Only a worker can heed it. */
  readonly fakeTime?: boolean;
}

/** The part that a context is made from. */
export type ContextInfo = Pick<
  LaunchInfo,
  "moniker" | "manifest" | "args" | "config" | "uses" | "capabilities" | "namespace" | "numberedHandles"
>;

export function placesOf(
  { uses, capabilities }: ComponentDecl,
  given: StartInfo["given"] = [],
): Pick<LaunchInfo, "uses" | "capabilities"> {
  const placed = (kind: CapabilityKind, name: string, path: string | undefined): Place[] =>
    path === undefined ? [] : [{ kind, name, path }];
  return {
    uses: [
      ...uses.flatMap(({ kind, sourceName, path }) => placed(kind, sourceName, path)),
      // Only a service is asked for by name, and nothing says which of the given directories are services.
      ...given.flatMap(({ kind, name, path }) => placed(kind === "directory" ? "service" : kind, name, path)),
    ],
    capabilities: capabilities.flatMap((each) => placed(each.kind, each.name, "path" in each ? each.path : undefined)),
  };
}

export function pathOf(places: readonly Place[], kind: CapabilityKind, name: string): string | undefined {
  return places.find((place) => place.kind === kind && place.name === name)?.path;
}

/** A hint for a name that the manifest does not declare: one that nearly is it, or else the declaration to add. */
export function remedyFor(places: readonly Place[], kind: CapabilityKind, name: string, section: string): string {
  const near = nearest(
    name,
    places.map((place) => place.name),
  );
  return `${near ? `it has "${near}"; ` : ""}add to "${section}": { ${kind}: "${name}" }`;
}
