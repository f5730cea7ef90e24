// The arguments, results and errors of system calls, as they are cloned between threads.
import { BufferTooSmallError, TransferError, ZxError } from "../../kernel/index.ts";

export type Answer = readonly [isError: false, result: unknown] | readonly [isError: true, error: PlainError];

interface PlainError {
  readonly status?: number;
  readonly detail: string | undefined;
  readonly results?: TransferError["results"];
  readonly needed?: BufferTooSmallError["needed"];
}

export function toPlainError(error: unknown): PlainError {
  return error instanceof ZxError ? { ...error, detail: error.detail } : { detail: String(error) };
}

export function fromPlainError({ status, detail, results, needed }: PlainError): Error {
  if (status === undefined) return new Error(detail);
  if (needed) return new BufferTooSmallError(needed);
  const error = new ZxError(status, detail);
  return results ? new TransferError(error, results) : error;
}

/** Cloning a view clones its whole buffer, so a view, alone or as a message's `bytes`, is first cut to size. */
export function trimmed(value: unknown): unknown {
  if (value instanceof Uint8Array) {
    return value.length === value.buffer.byteLength || value.buffer instanceof SharedArrayBuffer
      ? value
      : new Uint8Array(value);
  }
  return typeof value === "object" && value !== null && "bytes" in value
    ? { ...value, bytes: trimmed(value.bytes) }
    : value;
}

/** Whether a result is a channel message with no handles, so that its bytes are all that must cross. */
export function isBareMessage(result: unknown): result is { bytes: Uint8Array } {
  return (result as { handles?: readonly unknown[] } | undefined)?.handles?.length === 0;
}
