import { type InstanceFilter, QUERIES, type Queries, type RealmView, viewOfRealm } from "../../queries/index.ts";
import { type Request, request } from "./request.ts";
import { fields, listOf, oneOf, optional, type Shape, text } from "./shape.ts";

const filter: Shape<InstanceFilter> = (value, path) => {
  const { type } = fields({ type: oneOf("running", "stopped", "ancestor", "descendant", "relative") })(value, path);
  return type === "running" || type === "stopped" ? { type } : { type, ...fields({ name: text })(value, path) };
};

function query<Params, Result>(
  answer: (view: RealmView, params: Params) => Result,
  shape: Shape<NoInfer<Params>>,
): Request<Params, Result, never> {
  return request(shape, (params, { realm }) => answer(viewOfRealm(realm), params));
}

export const QUERY_REQUESTS = {
  list: query(QUERIES.list, fields({ only: optional(filter) })),
  show: query(QUERIES.show, fields({ query: text })),
  doctor: query(QUERIES.doctor, fields({ query: optional(text) })),
  route: query(QUERIES.route, fields({ query: text, names: optional(listOf(text)) })),
  capability: query(QUERIES.capability, fields({ name: text })),
  snapshot: query(QUERIES.snapshot, fields({ only: optional(filter) })),
} as const satisfies Record<keyof Queries, unknown>;
