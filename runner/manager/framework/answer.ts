import { type Failure, fail } from "../../fidl/bindings/index.ts";
import { Handle } from "../../kernel/index.ts";
import { ComponentError } from "../tree/component-error.ts";

/**
 * Does the work of one request. A refusal becomes the method's declared error, which is only a number: so the reason
 * goes to `explain`, and with it the request's handles are closed.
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

function closeHandlesIn(value: unknown, reason?: string): void {
  if (value instanceof Handle) value.close(reason);
  else if (typeof value === "object" && value !== null && !(value instanceof Uint8Array)) {
    for (const member of Object.values(value)) closeHandlesIn(member, reason);
  }
}
