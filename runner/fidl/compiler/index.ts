export { bundledPaths, bundledSources } from "./bundled.ts";
export { type CompileOptions, compile } from "./compile.ts";
export { canonicalName, IDENTIFIER_PATTERN, LIBRARY_PATTERN } from "./names.ts";
export { PRIMITIVE_SIZES } from "./numbers.ts";
export { readFiles } from "./read-files.ts";
export { parseSelection, type Selection } from "./versions.ts";
