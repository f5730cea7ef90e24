import { DecodeError, decode, type Protocol, type WireHandle } from "../wire/index.ts";
import { ProtocolViolation } from "./errors.ts";
import { checkHeader, epitaphOf, HEADER_BYTES, ordinalOf, txidOf } from "./header.ts";
import { MethodTable } from "./methods.ts";
import { errorInReply, requestTypeIn, responseInReply } from "./payload.ts";

/** What a trace shows of a handle in a message. */
export interface HandleSummary {
  readonly type: number;
  readonly rights: number;
}

/** `method` is the name in TypeScript, and `label` is `library/Protocol.Method`. */
export type ObservedMessage =
  | {
      readonly type: "request";
      readonly twoWay: boolean;
      readonly txid: number;
      readonly method: string;
      readonly label: string;
      readonly payload: unknown;
    }
  | {
      readonly type: "reply";
      readonly txid: number;
      readonly method: string;
      readonly label: string;
      readonly payload?: unknown;
      readonly error?: Error;
    }
  | { readonly type: "event"; readonly method: string; readonly label: string; readonly payload: unknown }
  | { readonly type: "epitaph"; readonly status: number }
  | { readonly type: "undecoded"; readonly reason: string };

/** Decodes a message in passing, without taking its handles. Each handle in the payload is a `HandleSummary`. */
export function observeMessage(
  protocol: Protocol,
  sender: "client" | "server",
  bytes: Uint8Array,
  handles: readonly HandleSummary[],
): ObservedMessage {
  try {
    checkHeader(bytes);
    const status = epitaphOf(bytes);
    if (status !== undefined) return { type: "epitaph", status };
    const entry = MethodTable.of(protocol).find(bytes);
    if (!entry) return { type: "undecoded", reason: `no method has the ordinal 0x${ordinalOf(bytes).toString(16)}` };

    const type = sender === "client" ? requestTypeIn(bytes, entry) : entry.response;
    const payload =
      type &&
      decode(
        type,
        bytes,
        HEADER_BYTES,
        handles.map((handle) => new Onlooker(handle)),
      );
    const named = { method: entry.key, label: entry.label };
    const txid = txidOf(bytes) >>> 0;
    if (sender === "client") return { type: "request", twoWay: entry.kind === "twoway", txid, ...named, payload };
    if (entry.kind === "event") return { type: "event", ...named, payload };
    const error = errorInReply(entry, payload);
    return { type: "reply", txid, ...named, ...(error ? { error } : { payload: responseInReply(entry, payload) }) };
  } catch (error) {
    if (error instanceof ProtocolViolation || error instanceof DecodeError)
      return { type: "undecoded", reason: error.message };
    throw error;
  }
}

/** Stands in for a handle, so that the codec has nothing real to close or reduce. */
class Onlooker implements WireHandle {
  readonly type: number;
  readonly rights: number;

  constructor({ type, rights }: HandleSummary) {
    this.type = type;
    this.rights = rights;
  }

  get isValid(): boolean {
    return true;
  }

  close(): void {}

  replace(): this {
    return this;
  }
}
