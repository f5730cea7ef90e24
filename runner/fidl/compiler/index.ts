export { bundledPaths, bundledSources } from "./bundled.ts";
export { type Compilation, type CompileOptions, compile, readFiles } from "./compile.ts";
export { canonicalName, IDENTIFIER_PATTERN, LIBRARY_PATTERN } from "./names.ts";
export { PRIMITIVE_SIZES } from "./numbers.ts";
export { parseSelection, type Selection } from "./versions.ts";
