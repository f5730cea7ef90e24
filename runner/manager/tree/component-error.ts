import type { CapabilitiesError } from "../../../generated/fidl/fuchsia.component.runtime.ts";
import type { CapabilityStoreError } from "../../../generated/fidl/fuchsia.component.sandbox.ts";
import type * as component from "../../../generated/fidl/fuchsia.component.ts";
import type * as sys2 from "../../../generated/fidl/fuchsia.sys2.ts";
import { UserError } from "../../source/index.ts";
import { startFailureOf } from "./run.ts";

/** The errors that some methods have of their own, which tell more causes apart. */
export type Cause =
  | keyof typeof CapabilitiesError
  | keyof typeof CapabilityStoreError
  | keyof typeof component.DeletionError
  | keyof typeof component.NamespaceError
  | keyof typeof component.StatusError
  | keyof typeof sys2.ConnectToStorageAdminError
  | keyof typeof sys2.CreateError
  | keyof typeof sys2.DestroyError
  | keyof typeof sys2.GetDeclarationError
  | keyof typeof sys2.GetStructuredConfigError
  | keyof typeof sys2.OpenError
  | keyof typeof sys2.StartError;

/** An error that has a code in `fuchsia.component/Error`. */
export class ComponentError extends UserError {
  /** A method answers with the first of these that its own error has. */
  readonly codes: readonly string[];

  constructor(code: keyof typeof component.Error, message: string, ...causes: Cause[]) {
    super(message);
    this.codes = [...causes, code];
  }
}

/** For `catch`: gives a failure to resolve or start its code. */
export function rethrowAs(code: keyof typeof component.Error, ...causes: Cause[]): (error: unknown) => never {
  return (error) => {
    if (error instanceof ComponentError || !(error instanceof UserError)) throw error;
    throw new ComponentError(code, startFailureOf(error).message ?? error.message, ...causes);
  };
}
