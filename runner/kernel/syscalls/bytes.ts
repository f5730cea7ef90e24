import { Status, ZxError } from "../status.ts";

/** Programs are run without being type-checked, and copying text or wider elements as bytes would garble them silently. */
export function requireBytes(bytes: Uint8Array): Uint8Array {
  if (bytes instanceof Uint8Array) return bytes;
  if (Array.isArray(bytes)) return Uint8Array.from(bytes);
  throw new ZxError(Status.INVALID_ARGS, "the bytes to write are a Uint8Array; for text, use Buffer.from(text)");
}
