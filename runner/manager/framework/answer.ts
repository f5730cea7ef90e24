import { type Failure, fail } from "../../fidl/bindings/index.ts";
import { Handle } from "../../kernel/index.ts";
import { ComponentError } from "../tree/component-error.ts";

/**
 * Handles one request. A `ComponentError` becomes the method's declared error. That is only a number, so the message
 * goes to `explain`. The request's handles are then closed.
 */
export async function answer<T>(
  request: unknown,
  explain: (reason: string) => void,
  work: () => Promise<T>,
): Promise<T | Failure<number>> {
  try {
    return await work();
  } catch (error) {
    if (!(error instanceof ComponentError)) throw error;
    explain(error.message);
    closeHandlesIn(request, error.message);
    return fail(error.code);
  }
}

/** The work of a method that Fuchsia has and the manager does not. */
export async function notSimulated(): Promise<never> {
  throw new ComponentError("UNSUPPORTED", "realm-runner does not simulate this method");
}

function closeHandlesIn(value: unknown, reason?: string): void {
  if (value instanceof Handle) value.close(reason);
  else if (typeof value === "object" && value !== null && !(value instanceof Uint8Array)) {
    for (const member of Object.values(value)) closeHandlesIn(member, reason);
  }
}
