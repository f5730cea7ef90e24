import { type Handle, type HandleDisposition, Status, statusName, ZxError } from "../../kernel/index.ts";
import { decode, EncodeError, encode, inlineSizeOf, type Type } from "../wire/index.ts";
import { Failure, MethodError, ProtocolViolation } from "./errors.ts";
import { HEADER_BYTES, writeHeader } from "./header.ts";
import type { MethodEntry } from "./methods.ts";

export interface Outgoing {
  /** Valid until the next message is encoded. */
  readonly bytes: Uint8Array;
  readonly handles: readonly HandleDisposition[];
}

type ResultUnion = { response: unknown } | { err: unknown } | { frameworkErr: number };

/** `type` is undefined for `()`, which has no body at all. */
export function encodeMessage(method: MethodEntry, txid: number, type: Type | undefined, payload: unknown): Outgoing {
  const message = type
    ? encode<unknown, Handle>(type, payload, HEADER_BYTES)
    : { bytes: new Uint8Array(HEADER_BYTES), handles: [] };
  writeHeader(message.bytes, method.header, txid);
  return message;
}

/** Only a request with no out-of-line parts has a later form, so a message's length tells the two apart. */
export function requestTypeIn(bytes: Uint8Array, { request, laterRequest }: MethodEntry): Type | undefined {
  return laterRequest && bytes.length >= HEADER_BYTES + inlineSizeOf(laterRequest) ? laterRequest : request;
}

export function decodePayload(
  method: MethodEntry,
  type: Type | undefined,
  bytes: Uint8Array,
  handles: readonly Handle[],
): unknown {
  if (type) return decode(type, bytes, HEADER_BYTES, handles);
  if (bytes.length === HEADER_BYTES && handles.length === 0) return undefined;
  throw new ProtocolViolation(Status.INVALID_ARGS, `a message of ${method.label} has a body, and should have none`);
}

/** What a handler returned, as the value that goes on the wire. */
export function toWireReply(method: MethodEntry, reply: unknown): unknown {
  if (reply instanceof Failure) {
    if (!method.hasError)
      throw new EncodeError(method.name, "it declares no error, so its handler cannot return fail()");
    return { err: reply.error };
  }
  return method.hasResult ? { response: method.emptySuccess ? {} : reply } : reply;
}

/** The error that a decoded reply stands for, if it does. */
export function errorInReply(method: MethodEntry, reply: unknown): Error | undefined {
  if (!method.hasResult) return undefined;
  const result = reply as ResultUnion;
  if ("response" in result) return undefined;
  if ("err" in result) return new MethodError(method.label, result.err, labelOfError(method, result.err));
  return new ZxError(Status.NOT_SUPPORTED, `the server does not know the method ${method.label}`);
}

export function responseInReply(method: MethodEntry, reply: unknown): unknown {
  if (!method.hasResult) return reply;
  return method.emptySuccess ? undefined : (reply as { response: unknown }).response;
}

function labelOfError({ response }: MethodEntry, error: unknown): string {
  const type = response?.kind === "union" ? response.members().find(({ key }) => key === "err")?.type : undefined;
  if (typeof type === "object" && type.kind === "enum") {
    const [name] = Object.entries(type.members).find(([, value]) => value === error) ?? [];
    if (name) return `${name} (${error})`;
  }
  // A negative int32 is by convention a `zx.Status`.
  return typeof error === "number" && error < 0 ? `${statusName(error)} (${error})` : String(error);
}
