import { Handle } from "../../kernel/index.ts";

/** Closes every handle in a FIDL value. */
export function closeHandlesIn(value: unknown, reason?: string): void {
  if (value instanceof Handle) value.close(reason);
  else if (typeof value === "object" && value !== null && !(value instanceof Uint8Array)) {
    for (const member of Object.values(value)) closeHandlesIn(member, reason);
  }
}
