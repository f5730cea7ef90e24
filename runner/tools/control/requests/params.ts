// The JSON Schema of each request's parameters. The build compiles them, so only their types are imported.
import type { Severity } from "../../../manager/index.ts";
import type { InstanceFilter } from "../../queries/index.ts";

/** `valueType` is never set: it gives the compiler the type that the schema describes. */
interface Schema<T> {
  readonly valueType?: T;
  readonly [keyword: string]: unknown;
}

type Schemas<T> = { readonly [Key in keyof T]: Schema<T[Key]> };

/** Other keys are ignored, so that a newer command can ask an older realm. */
function object<Given, Optional>(
  required: Schemas<Given>,
  optional?: Schemas<Optional>,
): Schema<Given & Partial<Optional>> {
  return { type: "object", required: Object.keys(required), properties: { ...required, ...optional } };
}

const text: Schema<string> = { type: "string" };
const texts: Schema<string[]> = { type: "array", items: text };
const flag: Schema<boolean> = { type: "boolean" };
const amount: Schema<number> = { title: "a number, 0 or more", type: "number", minimum: 0 };
const koid: Schema<string> = { title: "a koid", type: "string", pattern: "^\\d{1,19}$" };
const severity: Schema<Severity> = { enum: ["trace", "debug", "info", "warn", "error", "fatal"] };
const only: Schema<InstanceFilter> = {
  type: "object",
  required: ["type"],
  properties: { type: { enum: ["running", "stopped", "ancestor", "descendant", "relative"] } },
  if: { properties: { type: { enum: ["running", "stopped"] } } },
  else: object({ name: text }),
};
const view: Schema<"list" | "show" | "selectors"> = { enum: ["list", "show", "selectors"] };
const byQuery = object({ query: text });
const place = { query: text, capability: text, path: text };

export const PARAMS = {
  list: object({}, { only }),
  show: byQuery,
  doctor: object({}, { query: text }),
  route: object({ query: text }, { names: texts }),
  capability: object({ name: text }),
  snapshot: object({}, { only }),
  start: byQuery,
  stop: byQuery,
  resolve: byQuery,
  reload: byQuery,
  create: object({ moniker: text, url: text }, { config: texts }),
  destroy: byQuery,
  log: object({}, { follow: flag, monikers: texts, tags: texts, severity, interests: texts }),
  inspect: object({ view }, { queries: texts, data: texts, tree: text, withUrl: flag, json: flag }),
  call: object(
    { query: text, method: text, timeoutMs: amount },
    { payload: text, fidl: texts, fidlPaths: texts, as: text },
  ),
  debug: object({}),
  limboSetActive: object({ active: flag }),
  limboList: object({}),
  limboRelease: object({ pid: koid }),
  "storage-list": object(place),
  "storage-read": object(place),
  "storage-write": object({ ...place, hostFile: text }),
  "storage-make-directory": object(place),
  "storage-delete": object(place),
  "storage-delete-all": object({ query: text, capability: text }),
};

export type RequestType = keyof typeof PARAMS;
export type ParamsOf<Type extends RequestType> = NonNullable<(typeof PARAMS)[Type]["valueType"]>;
