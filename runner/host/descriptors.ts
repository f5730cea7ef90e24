import type fs from "node:fs";

type Data = string | Uint8Array | Uint8Array[];

/** The functions of `node:fs` that can write to a descriptor. pino, for one, uses them for standard output. */
export const WRITES = ["write", "writev", "writeFile", "appendFile"].flatMap((key) => [
  key,
  `${key}Sync`,
]) as (keyof typeof fs)[];

/** Carries out a call of one of them by giving its bytes to `write`. Returns what the call does. */
export function divertWrite([, data, ...rest]: unknown[], write: (bytes: Buffer) => void): unknown {
  const bytes = bytesOf(data as Data, rest);
  write(bytes);
  const callback = rest.at(-1);
  if (typeof callback !== "function") return bytes.length;
  return process.nextTick(callback, null, bytes.length, data);
}

function bytesOf(data: Data, [offset, length]: unknown[]): Buffer {
  if (typeof data === "string") return Buffer.from(data);
  if (Array.isArray(data)) return Buffer.concat(data);
  const rest = Buffer.from(data.buffer, data.byteOffset, data.byteLength).subarray(
    typeof offset === "number" ? offset : 0,
  );
  return typeof length === "number" ? rest.subarray(0, length) : rest;
}
