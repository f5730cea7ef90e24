/** `node:crypto` is loaded on first use, since most commands hash nothing. */
export function sha256(data: string | Uint8Array): Buffer {
  return process.getBuiltinModule("node:crypto").createHash("sha256").update(data).digest();
}
