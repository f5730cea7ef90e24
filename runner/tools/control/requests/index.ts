import { call } from "./call.ts";
import { debug } from "./debug.ts";
import { create, destroy, reload, resolve, start, stop } from "./lifecycle.ts";
import { LIMBO_REQUESTS } from "./limbo.ts";
import { log } from "./log.ts";
import { QUERY_REQUESTS } from "./queries.ts";
import type { Request } from "./request.ts";
import { STORAGE_REQUESTS } from "./storage.ts";

/** All that a running realm can be asked. To add a request, add it here: `ask` takes its types from this table. */
export const REQUESTS = {
  ...QUERY_REQUESTS,
  ...STORAGE_REQUESTS,
  ...LIMBO_REQUESTS,
  start,
  stop,
  resolve,
  reload,
  create,
  destroy,
  log,
  call,
  debug,
} as const;

export type RequestType = keyof typeof REQUESTS;

type PartsOf<Type extends RequestType> =
  (typeof REQUESTS)[Type] extends Request<infer Params, infer Result, infer Item> ? [Params, Result, Item] : never;

export type ParamsOf<Type extends RequestType> = PartsOf<Type>[0];
export type ResultOf<Type extends RequestType> = PartsOf<Type>[1];
export type ItemOf<Type extends RequestType> = PartsOf<Type>[2];
