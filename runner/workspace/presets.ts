// What Fuchsia puts above a test or a driver. Each preset is a file of manifests/presets.
import { type CapabilityKind, type ComponentDecl, parseJson5 } from "../manifest/index.ts";
import { PRESETS, type PresetName } from "../manifest/options.ts";
import type { AboveRoot, ParentEntry, Preset } from "../routing/index.ts";
import { packagePath, readSource } from "../source/index.ts";
import { manifestKey } from "./keys.ts";
import { type ParentEntryInput, readParent, type Settings } from "./settings.ts";

interface PresetFile {
  readonly receiver: string;
  readonly extends?: PresetName;
  readonly runners?: readonly string[];
  readonly unknownKinds?: readonly CapabilityKind[];
  readonly parent: readonly ParentEntryInput[];
}

type PresetContents = Omit<Preset, "widerPresetWith"> & { readonly offers: readonly ParentEntry[] };

/** The `parent` list adds to the preset, and wins where both name one capability. */
export function aboveRootOf(root: string, { parent, preset: given, securityPolicy: policy }: Settings): AboveRoot {
  const name = typeof given === "object" ? given.get(manifestKey(root)) : given;
  if (name === undefined) return { offers: parent, closed: false, policy };
  const { offers, ...preset } = readPreset(name);
  const widerPresetWith = (capability: string): string | undefined =>
    name === "hermetic-test" && readPreset("system-test").offers.some((offer) => offer.name === capability)
      ? "system-test"
      : undefined;
  return { offers: [...parent, ...offers], closed: true, preset: { ...preset, widerPresetWith }, policy };
}

/** The preset for the place where Fuchsia would run this manifest, if there is one. */
export function presetFor({ program, exposes, facets }: ComponentDecl): PresetName | undefined {
  if (program?.runner === "driver") return "driver";
  if (!exposes.some(({ targetName }) => targetName === "fuchsia.test.Suite")) return undefined;
  return PRESETS.find((name) => name === `${facets["fuchsia.test.type"] ?? "hermetic"}-test`);
}

const presets = new Map<PresetName, PresetContents>();

function readPreset(name: PresetName): PresetContents {
  const known = presets.get(name);
  if (known) return known;
  const path = packagePath("manifests", "presets", `${name}.json5`);
  const fail = (reason: string): never => {
    throw new Error(`the bundled preset ${path} is damaged: ${reason}`);
  };
  const file = readSource(path);
  const json = file.ok ? parseJson5(file.source) : fail(file.reason);
  if (!json.ok) return fail(json.diagnostic.message);
  const { receiver, extends: baseName, runners = [], unknownKinds = [], parent } = json.value as unknown as PresetFile;
  const base = baseName && readPreset(baseName);
  const offers = readParent(
    parent,
    // The file has the list under the same key as a config has.
    { folder: path, locate: (keys) => json.root.down(keys).locate(), report: (_, message) => fail(message) },
    base?.offers,
  );
  const preset = { receiver, runners: [...(base?.runners ?? []), ...runners], unknownKinds, offers };
  presets.set(name, preset);
  return preset;
}
