export { FORMER_NAMES } from "./bundled.ts";
export { type Compilation, type CompileOptions, compile, EXPERIMENTS } from "./compile.ts";
export { canonicalName, IDENTIFIER_PATTERN, LIBRARY_PATTERN } from "./names.ts";
export { PRIMITIVE_SIZES } from "./numbers.ts";
export { bundledPaths, bundledSources, findLibrary, libraryOf, readFiles } from "./sources.ts";
export { type Analysis, analyze, type FidlSymbol, symbolsOf } from "./symbols.ts";
export { formatFidl } from "./syntax/format.ts";
export { parseSelection, type Selection } from "./versions.ts";
