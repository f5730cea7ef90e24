export { type Diagnostic, errorAt, hasErrors, startOf, warningAt } from "./diagnostic.ts";
export { groupBy } from "./group-by.ts";
export { packagePath } from "./package-root.ts";
export { decodeText, type Encoding, MAX_FILE_BYTES, type ReadResult, readSource } from "./read-source.ts";
export { displayLocation, displayPath, printable, renderDiagnostic, sourceOf } from "./render.ts";
export { type Location, SourceFile } from "./source-file.ts";
export { didYouMean, nearest } from "./suggest.ts";
export { UserError } from "./user-error.ts";
