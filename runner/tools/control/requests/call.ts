import { createEndpoints, MethodError, onClosed } from "../../../fidl/bindings/index.ts";
import { EncodeError, fromJson, type Json, jsonPath, type Method, toJson } from "../../../fidl/wire/index.ts";
import { host, processOf, Status, statusName, ZxError } from "../../../kernel/index.ts";
import type { Realm } from "../../../realm/index.ts";
import { UserError } from "../../../source/index.ts";
import { settled } from "../settled.ts";
import { capabilityNameOf, type FoundMethod, findMethod } from "./find-method.ts";
import type { ParamsOf } from "./params.ts";
import { aborted, type Context, reached } from "./request.ts";

/** `reply` is `{}` for `()`, and null for a one-way method. `error` is the method's declared one. */
export type CallResult = { readonly reply: Json } | { readonly error: Json };

const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

export async function call(params: ParamsOf<"call">, { realm, signal }: Context): Promise<CallResult> {
  const { query, method: name, payload, fidl = [], fidlPaths = [], as, timeoutMs } = params;
  const found = await findMethod(name, fidl, [...fidlPaths, ...realm.fidlPaths]);
  const { moniker } = await reached(realm, query);
  const zx = realm.kernel.startHostProcess("realm call");
  let timer: NodeJS.Timeout | undefined;
  try {
    const value = requestOf(found.method, payload);
    const { proxy, server } = createEndpoints(zx, found.protocol);
    realm.openExposed(moniker, as ?? capabilityNameOf(found.protocol), server);
    // Uses the host's clock, since virtual time would jump straight to the deadline.
    const late = new Promise<string>((resolve) => {
      const why = `${moniker} did not answer ${name} within ${timeoutMs / 1000} s; --timeout allows longer`;
      timer = host.setTimeout(resolve, Math.min(timeoutMs, LONGEST_TIMEOUT_MS), why);
    });
    const ended = aborted(signal).then(() => `the realm ended before ${moniker} answered`);
    const outcome = await Promise.race([invoke(realm, proxy, found, value), late, ended]);
    if (typeof outcome === "string") throw new UserError(outcome);
    return outcome;
  } catch (error) {
    throw explained(error, name, found.method);
  } finally {
    host.clearTimeout(timer);
    // Killing the process closes its channel, and any handles in the reply.
    processOf(zx).kill(0);
  }
}

function requestOf({ name, request: type }: Method, payload = "{}"): unknown {
  let json: unknown;
  try {
    json = JSON.parse(payload);
  } catch (error) {
    throw new UserError(`the request is not JSON: ${(error as Error).message}`);
  }
  if (type) return fromJson(type, json);
  if (JSON.stringify(json) !== "{}") throw new UserError(`${name} takes no request`);
  return undefined;
}

async function invoke(
  realm: Realm,
  proxy: Parameters<typeof onClosed>[0],
  { key, method }: FoundMethod,
  value: unknown,
): Promise<CallResult> {
  const send = (): unknown => Reflect.get(proxy, key)(value);
  if (method.kind === "oneway") {
    // A one-way call has no reply, so only an epitaph can report a broken route or a refusal.
    let closure: ZxError | undefined;
    onClosed(proxy, (error) => {
      closure = error;
    });
    send();
    await settled(realm);
    if (closure && closure.status !== Status.OK && closure.status !== Status.PEER_CLOSED) throw closure;
    return { reply: null };
  }
  const { response: type, hasResult, emptySuccess } = method;
  const memberOfResult = (member: "response" | "err", part: unknown): Json =>
    Object.values(type ? (toJson(type, { [member]: part }) ?? {}) : {})[0] ?? null;
  try {
    const reply = await send();
    if (!type || (hasResult && emptySuccess)) return { reply: {} };
    return { reply: hasResult ? memberOfResult("response", reply) : toJson(type, reply) };
  } catch (error) {
    if (error instanceof MethodError) return { error: memberOfResult("err", error.error) };
    throw error;
  }
}

function explained(error: unknown, name: string, { request: type }: Method): unknown {
  if (error instanceof EncodeError && type)
    return new UserError(`cannot encode ${jsonPath(type, error.path)}: ${error.reason}`);
  if (!(error instanceof ZxError)) return error;
  return new UserError(`${name} failed with ${statusName(error.status)}${error.detail ? `: ${error.detail}` : ""}`);
}
