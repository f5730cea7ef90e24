export { attempt } from "./attempt.ts";
export { type Diagnostic, errorAt, hasErrors, startOf, warningAt } from "./diagnostic.ts";
export { CacheEntry } from "./disk-cache.ts";
export { filesUnder, findFiles, isFolder } from "./find-files.ts";
export { groupBy } from "./group-by.ts";
export { displayPath, fileUrlOf, isWithin, packagePath, portablePath } from "./paths.ts";
export { decodeText, type Encoding, MAX_FILE_BYTES, type ReadResult, readSource, withUnsaved } from "./read-source.ts";
export {
  diagnosticRenderer,
  displayLocation,
  printable,
  renderDiagnostic,
  sourceOf,
  withCommas,
  withDisplayPath,
} from "./render.ts";
export { replaceFile, replaceFiles, requireAbsent } from "./replace-file.ts";
export { type Location, SourceFile } from "./source-file.ts";
export { didYouMean, nearest } from "./suggest.ts";
export { UserError } from "./user-error.ts";
