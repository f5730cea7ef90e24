import { type Diagnostic, UserError } from "../../source/index.ts";

/** The names of `fuchsia.component.test/RealmBuilderError`. */
export type BuildErrorCode =
  | "BUILD_ALREADY_CALLED"
  | "CAPABILITIES_EMPTY"
  | "CAPABILITY_INVALID"
  | "CHILD_ALREADY_EXISTS"
  | "CHILD_DECL_NOT_VISIBLE"
  | "CONFIG_OVERRIDE_UNSUPPORTED"
  | "CONFIG_VALUE_INVALID"
  | "DECL_NOT_FOUND"
  | "DECL_READ_ERROR"
  | "IMMUTABLE_PROGRAM"
  | "INVALID_COMPONENT_DECL"
  | "NO_CONFIG_SCHEMA"
  | "NO_SUCH_CHILD"
  | "NO_SUCH_CONFIG_FIELD"
  | "NO_SUCH_SOURCE"
  | "NO_SUCH_TARGET"
  | "SOURCE_AND_TARGET_MATCH"
  | "TARGETS_EMPTY"
  | "URL_IS_NOT_RELATIVE";

/** A mistake in how a realm was put together. */
export class RealmBuilderError extends UserError {
  override readonly name = "RealmBuilderError";
  readonly code: BuildErrorCode;

  constructor(code: BuildErrorCode, message: string) {
    super(`${code}: ${message}`);
    this.code = code;
  }
}

/** For a manifest that is in no file, and so has no lines to show. */
export function summarize(diagnostics: readonly Diagnostic[]): string {
  const errors = diagnostics.filter(({ severity }) => severity === "error");
  return errors.map(({ message, help }) => (help ? `${message} (${help})` : message)).join("; ");
}
