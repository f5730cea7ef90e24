export { type Diagnostic, errorAt, hasErrors, startOf, warningAt } from "./diagnostic.ts";
export { findFiles, isFolder } from "./find-files.ts";
export { groupBy, withCommas } from "./helpers.ts";
export { displayPath, isWithin, packagePath, portablePath } from "./paths.ts";
export { decodeText, type Encoding, MAX_FILE_BYTES, type ReadResult, readSource } from "./read-source.ts";
export {
  diagnosticRenderer,
  displayLocation,
  printable,
  renderDiagnostic,
  sourceOf,
  withDisplayPath,
} from "./render.ts";
export { replaceFile } from "./replace-file.ts";
export { sha256 } from "./sha256.ts";
export { type Location, SourceFile } from "./source-file.ts";
export { didYouMean, nearest } from "./suggest.ts";
export { UserError } from "./user-error.ts";
