import { Error as Code } from "../../../generated/fidl/fuchsia.component.ts";
import { UserError } from "../../source/index.ts";
import { startFailureOf } from "./run.ts";

/** An error that has a code in `fuchsia.component/Error`. */
export class ComponentError extends UserError {
  readonly code: number;

  constructor(code: keyof typeof Code, message: string) {
    super(message);
    this.code = Code[code];
  }
}

/** For `catch`: gives a failure to resolve or start its code. */
export function rethrowAs(code: keyof typeof Code): (error: unknown) => never {
  return (error) => {
    if (error instanceof ComponentError || !(error instanceof UserError)) throw error;
    throw new ComponentError(code, startFailureOf(error).message ?? error.message);
  };
}
