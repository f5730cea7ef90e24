import { UserError } from "../../../source/index.ts";
import { describeFault, faultsOf, labelOf } from "../../../source/schema.ts";
import { QUERIES, type RealmView, viewOfRealm } from "../../queries/index.ts";
import { call } from "./call.ts";
import { debug } from "./debug.ts";
import { inspect } from "./inspect.ts";
import { create, destroy, reload, resolve, start, stop } from "./lifecycle.ts";
import { LIMBO_REQUESTS } from "./limbo.ts";
import { log } from "./log.ts";
import type { RequestType } from "./params.ts";
import type { Context, Handlers } from "./request.ts";
import { STORAGE_REQUESTS } from "./storage.ts";

function query<Params, Result>(answer: (view: RealmView, params: Params) => Result) {
  return (params: Params, { realm }: Context): Result => answer(viewOfRealm(realm), params);
}

/** All that a running realm can be asked. To add a request, add its handler here and its parameters to `PARAMS`. */
const REQUESTS = {
  list: query(QUERIES.list),
  show: query(QUERIES.show),
  doctor: query(QUERIES.doctor),
  route: query(QUERIES.route),
  capability: query(QUERIES.capability),
  snapshot: query(QUERIES.snapshot),
  ...STORAGE_REQUESTS,
  ...LIMBO_REQUESTS,
  start,
  stop,
  resolve,
  reload,
  create,
  destroy,
  log,
  inspect,
  call,
  debug,
} satisfies Handlers;

export type ResultOf<Type extends RequestType> = Awaited<ReturnType<(typeof REQUESTS)[Type]>>;
export type ItemOf<Type extends RequestType> =
  Parameters<(typeof REQUESTS)[Type]>[1] extends Context<infer Item> ? Item : never;

/** Checks a request, and gives its result. Throws `UserError`. */
export async function answer(type: string, params: unknown, context: Context<unknown>): Promise<unknown> {
  if (!Object.hasOwn(REQUESTS, type))
    throw new UserError(`the realm does not know the request "${type}"; is it of an older release?`);
  // Loaded here, since most runs are never asked anything.
  const { validators } = await import("../../../../generated/schemas/requests.js");
  const validate = validators[type as RequestType];
  const [fault] = validate(params) ? [] : faultsOf(validate.errors);
  if (!fault) return REQUESTS[type as RequestType](params as never, context);
  const { message } = describeFault(fault, (path) => labelOf(["params", ...path]));
  throw new UserError(`the request cannot be read: ${message}`);
}
