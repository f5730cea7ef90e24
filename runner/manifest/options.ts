/** The restricted features that `cmc` knows. */
export const FEATURES: readonly string[] = [
  "allow_long_names",
  "allow_non_hermetic_packages",
  "delivery_type",
  "dictionaries",
  "dynamic_dictionaries",
  "enable_allow_non_hermetic_packages_feature",
  "restrict_test_type_in_facets",
  "use_dictionaries",
];

/** `cmc compile`'s flags. Relative paths start at the working directory. */
export interface LoaderOptions {
  /** Searched in order, after the including file's folder and the working directory. */
  readonly includePaths?: readonly string[];
  /** What an include that starts with `//` is relative to. Default: the working directory. */
  readonly includeRoot?: string;
  /** Any of `FEATURES`. Other names have no effect. */
  readonly features?: readonly string[];
  /** Protocols that every child and collection must be offered. */
  readonly mustOfferProtocols?: readonly string[];
  /** Dictionaries that every child and collection must be offered. */
  readonly mustOfferDictionaries?: readonly string[];
  readonly mustUseProtocols?: readonly string[];
  /** Whether to hold to the length limits of a compiled manifest, which `cmc include` does not. Default: true. */
  readonly encodingLimits?: boolean;
  /** The top of the tree, if one was found. It is searched as the working directory is, and is the default root. */
  readonly treeRoot?: string | undefined;
  /** Whether a restricted feature that nothing allows is only a warning. Default: false. */
  readonly warnsOfFeatures?: boolean;
}

/** What a build passes to `cmc` for one manifest. An offer or a use that is missing is a warning. */
export interface BuildFlags {
  readonly features: readonly string[];
  readonly mustOfferProtocols: readonly string[];
  readonly mustOfferDictionaries: readonly string[];
  readonly mustUseProtocols: readonly string[];
}

export interface CompileOptions extends LoaderOptions {
  readonly build?: BuildFlags | undefined;
}

/** The files of manifests/presets. */
export const PRESETS = ["hermetic-test", "system-test", "driver"] as const;
export type PresetName = (typeof PRESETS)[number];
