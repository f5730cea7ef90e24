export { FORMER_NAMES } from "./bundled.ts";
export { type Compilation, type CompileOptions, compile, EXPERIMENTS } from "./compile.ts";
export { canonicalName, IDENTIFIER_PATTERN, LIBRARY_PATTERN } from "./names.ts";
export { PRIMITIVE_SIZES } from "./numbers.ts";
export { bundledPaths, bundledSources, readFiles } from "./sources.ts";
export { parseSelection, type Selection } from "./versions.ts";
