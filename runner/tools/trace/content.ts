import { MethodError, observeMessage } from "../../fidl/bindings/index.ts";
import { type Json, type Method, type Protocol, toJson } from "../../fidl/wire/index.ts";
import { type ChannelNote, type KernelMessage, statusName } from "../../kernel/index.ts";
import type { Content } from "./sink.ts";

/** Payloads take the JSON form of `realm fidl decode`. `txid` is 0 for what is neither a call nor a reply. */
export function contentOf(
  protocol: Protocol,
  sender: ChannelNote["side"],
  { bytes, handles }: KernelMessage,
): Content & { readonly txid: number } {
  const summaries = handles.map(({ object, rights }) => ({ type: object.type, rights }));
  const seen = observeMessage(protocol, sender, bytes, summaries);
  if (seen.type === "epitaph")
    return { kind: "epitaph", txid: 0, label: protocol.name, payload: statusName(seen.status) };
  if (seen.type === "undecoded") return { kind: "undecoded", txid: 0, label: protocol.name, payload: seen.reason };

  const { label } = seen;
  const method = protocol.methods[seen.method] as Method;
  const { request, response } = method;
  if (seen.type === "request") {
    const kind = seen.twoWay ? "call" : "one-way";
    return { kind, txid: seen.txid, label, payload: request && toJson(request, seen.payload) };
  }
  if (seen.type === "event")
    return { kind: "event", txid: 0, label, payload: response && toJson(response, seen.payload) };

  const { txid, error } = seen;
  if (!error) return { kind: "reply", txid, label, payload: replyPart(method, "response", seen.payload) };
  const payload = error instanceof MethodError ? replyPart(method, "err", error.error) : "UNKNOWN_METHOD";
  return { kind: "reply", txid, label, payload, isError: true };
}

function replyPart({ response, hasResult }: Method, part: "response" | "err", value: unknown): Json | undefined {
  const type =
    hasResult && response?.kind === "union" ? response.members().find(({ key }) => key === part)?.type : response;
  return type === undefined || value === undefined ? undefined : toJson(type, value);
}
