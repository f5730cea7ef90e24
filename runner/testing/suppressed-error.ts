import { inspect } from "node:util";

/**
 * What `await using` throws when both its block and the disposal fail. Before Node 24 there is none, and each compiler
 * uses an error that has no message, which a test runner prints as a page of raw fields.
 */
class SuppressedError extends Error {
  override readonly name = "SuppressedError";
  /** What the disposal threw. */
  readonly error: unknown;
  /** What the block threw. */
  readonly suppressed: unknown;

  constructor(error: unknown, suppressed: unknown) {
    super(`${messageOf(suppressed)}\n\nTeardown failed too: ${messageOf(error)}`, { cause: suppressed });
    this.error = error;
    this.suppressed = suppressed;
  }
}

function messageOf(thrown: unknown): string {
  return thrown instanceof Error ? thrown.message : inspect(thrown);
}

if (!("SuppressedError" in globalThis))
  Object.defineProperty(globalThis, "SuppressedError", { value: SuppressedError, writable: true, configurable: true });
