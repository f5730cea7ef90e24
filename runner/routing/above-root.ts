import type { CapabilityKind, ConfigValue, Right } from "../manifest/index.ts";
import type { Location } from "../source/index.ts";
import type { Demand } from "./rules.ts";

/** One capability that the config says is offered from above the root. A dictionary covers everything in it. */
export interface ParentEntry {
  readonly kind: CapabilityKind;
  readonly name: string;
  readonly availability: Demand;
  /** For a directory. Absent, any rights are granted. */
  readonly rights?: readonly Right[];
  /** For a directory: the absolute path of the host folder behind it. */
  readonly host?: string;
  /** For config: read as the type that each use asks for. */
  readonly value?: ConfigValue;
  readonly origin: Location;
}

export interface AboveRoot {
  readonly offers: readonly ParentEntry[];
  /** Whether that list is all there is. If not, whatever else leaves the root is `external`. */
  readonly closed: boolean;
}

export const BUILT_IN_RUNNERS: readonly string[] = ["elf", "node", "node_worker"];
export const BUILT_IN_SCHEMES: readonly string[] = ["fuchsia-pkg", "fuchsia-boot", "builtin", "file"];
