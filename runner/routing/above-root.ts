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
  readonly preset?: Preset;
}

/** A place where Fuchsia runs components, such as the test manager's realm for hermetic tests. */
export interface Preset {
  /** Who runs there, as in "a hermetic test". */
  readonly receiver: string;
  /** Those of its environment, beside the built-in ones. */
  readonly runners: readonly string[];
  /** The kinds that are offered only at run time, so that their routes stay `external`. */
  readonly unknownKinds: readonly CapabilityKind[];
  /** The name of a preset that offers a capability which this one does not. */
  widerPresetWith(capability: string): string | undefined;
}

export const BUILT_IN_RUNNERS: readonly string[] = ["elf", "node", "node_worker"];
export const BUILT_IN_SCHEMES: readonly string[] = ["fuchsia-pkg", "fuchsia-boot", "builtin", "file"];
