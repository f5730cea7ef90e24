import type { CapabilityKind, ConfigValue, Right } from "../manifest/index.ts";
import type { Location } from "../source/index.ts";
import type { SecurityPolicy } from "./policy.ts";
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
  readonly policy?: SecurityPolicy | undefined;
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

/** The runner of Fuchsia's ELF runner component. */
export const BUILTIN_ELF_RUNNER = "builtin_elf_runner";
export const BUILT_IN_RUNNERS: readonly string[] = ["elf", "node", "node_worker", BUILTIN_ELF_RUNNER];
export const BUILT_IN_SCHEMES: readonly string[] = [
  "fuchsia-pkg",
  "fuchsia-boot",
  "fuchsia-builtin",
  "builtin",
  "file",
];

const RESOURCES =
  "Cpu Debug Debuglog EnergyInfo Hypervisor Info Iommu Ioport Irq Mexec Mmio Msi Power Profile Sampling Smc Stall Tracing Vmex";

const MANAGER_OFFERS: Partial<Record<CapabilityKind, readonly string[]>> = {
  protocol: [
    "fuchsia.boot.Arguments",
    "fuchsia.boot.FactoryItems",
    "fuchsia.boot.Items",
    "fuchsia.boot.ReadOnlyLog",
    "fuchsia.boot.SvcStashProvider",
    "fuchsia.boot.WriteOnlyLog",
    "fuchsia.component.resolution.Resolver",
    "fuchsia.kernel.RootJob",
    "fuchsia.kernel.RootJobForInspect",
    "fuchsia.kernel.Stats",
    ...RESOURCES.split(" ").map((name) => `fuchsia.kernel.${name}Resource`),
    "fuchsia.pkg.PackageResolver-boot",
    "fuchsia.process.Launcher",
    "fuchsia.sys2.BootController",
    "fuchsia.sys2.CrashIntrospect",
    "fuchsia.sys2.SystemController",
    "fuchsia.time.Maintenance",
    "fuchsia.update.verify.HealthVerification",
  ],
  event_stream: ["capability_requested", "debug_started", "destroyed", "resolved", "started", "stopped", "unresolved"],
};

/** Whether Fuchsia's component manager itself offers this to its root. */
export function isOfferedByManager(kind: CapabilityKind | undefined, name: string): boolean {
  return (kind && MANAGER_OFFERS[kind]?.includes(name)) ?? false;
}
