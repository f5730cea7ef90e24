// Checks a document against the JSON Schema, and says what ajv found as a person would.
import type { ErrorObject } from "ajv";
import { validate } from "../../../generated/cml-shape.js";
import { didYouMean, nearest } from "../../source/index.ts";
import type { Site } from "../json5/site.ts";
import { describeValue, either, isObject, quote } from "../json5/values.ts";
import type { Report } from "../report.ts";
import { replacementForKey, replacementForValue } from "./retired.ts";

/** Reports every fault of shape, and gives the path of each. Deletes the fields of `value` that are null. */
export function checkShape(value: unknown, root: Site, report: Report): string[][] {
  if (validate(value)) return [];
  if (deleteNulls(value, validate.errors ?? []) && validate(value)) return [];

  const errors = (validate.errors ?? []).filter(({ keyword }) => keyword !== "if" && keyword !== "propertyNames");
  const faulty = new Map<string, string[]>();
  for (const error of errors) {
    const path = pathOf(error);
    const id = `${path.join("/")} ${error.params.missingProperty ?? ""}`;
    // One value can break several rules at once; the first says enough.
    if (faulty.has(id)) continue;
    faulty.set(id, path);
    explain({ error, path, site: root.down(path), report });
  }
  return [...faulty.values()];
}

/** The path of the value at fault, or of the member whose key is. */
function pathOf({ instancePath, propertyName, params }: ErrorObject): string[] {
  const steps = instancePath.split("/").slice(1);
  const key: string | undefined = propertyName ?? params.additionalProperty;
  return [
    ...steps.map((step) => step.replaceAll("~1", "/").replaceAll("~0", "~")),
    ...(key === undefined ? [] : [key]),
  ];
}

/** To `cmc`, a null field is an absent one, except for `startup` and the members of `program` and `config`. */
function deleteNulls(document: unknown, errors: readonly ErrorObject[]): boolean {
  let deleted = false;
  for (const error of errors) {
    if (error.data !== null || error.keyword === "false schema") continue;
    const path = pathOf(error);
    const key = path.pop();
    if (key === undefined || key === "startup" || path.length === 1) continue;
    const holder = path.reduce((value, step) => (value as Record<string, unknown>)[step], document);
    if (isObject(holder)) deleted = delete holder[key];
  }
  return deleted;
}

interface Fault {
  readonly error: ErrorObject;
  readonly path: readonly string[];
  readonly site: Site;
  readonly report: Report;
}

interface SchemaPart {
  readonly title?: string;
  readonly description?: string;
  readonly properties?: Readonly<Record<string, SchemaPart>>;
  readonly examples?: readonly string[];
  readonly minimum?: number;
  readonly maximum?: number;
}

const TYPE_NAMES: Readonly<Record<string, string>> = {
  object: "an object",
  array: "a list",
  string: "a string",
  integer: "an integer",
  boolean: "true or false",
};

function explain(fault: Fault): void {
  const { error, path, site, report } = fault;
  const { keyword, params, data } = error;
  const schema = error.parentSchema as SchemaPart;
  const subject = subjectOf(path);
  if (keyword === "additionalProperties") {
    explainUnknownKey(fault, schema);
  } else if (keyword === "required") {
    explainMissingKey(fault, schema);
  } else if (keyword === "false schema") {
    report.error(site.locateKey(), "forbidden-field", `${subject} does not go with this "type"`, "remove it");
  } else if (keyword === "minItems") {
    report.error(site, "invalid-value", `${subject} is an empty list`, "list at least one, or remove it");
  } else if (keyword === "uniqueItems") {
    const repeat = Math.max(params.i, params.j);
    report.error(
      site.at(repeat),
      "invalid-value",
      `${subject} lists ${describeValue((data as unknown[])[repeat])} twice`,
    );
  } else if (schema.minimum !== undefined) {
    const range = `an integer from ${schema.minimum} to ${schema.maximum}`;
    const code = keyword === "type" ? "wrong-type" : "invalid-value";
    report.error(site, code, `${subject} must be ${range}, not ${describeValue(data)}`);
  } else if (keyword === "type") {
    const expected = either([params.type].flat().map((type: string) => TYPE_NAMES[type] ?? type));
    const help = params.type === "array" && data !== null ? "put it between [ and ]" : undefined;
    report.error(site, "wrong-type", `${subject} must be ${expected}, not ${describeValue(data)}`, help);
  } else {
    explainBadValue(fault, schema);
  }
}

function fieldOf(path: readonly string[]): string {
  return path.findLast((step) => !/^\d+$/.test(step)) ?? "";
}

function subjectOf(path: readonly string[]): string {
  if (path.length === 0) return "a manifest";
  return `${fieldOf(path) === path.at(-1) ? "" : "an item of "}${quote(fieldOf(path))}`;
}

/** Keys that are right in another section. */
const MISPLACED_KEYS = new Map([
  ["use resolver", 'a resolver cannot be used: register it under "environments"'],
  ["expose storage", "storage cannot be exposed: expose its backing directory, and declare the storage in the parent"],
  ["expose dependency", 'only a "use" or an "offer" has a dependency'],
  ["config field default", "a field's value comes from the package, or from the use of a config capability"],
]);

function explainUnknownKey({ path, site, report }: Fault, { title = "object", properties = {} }: SchemaPart): void {
  const key = path.at(-1) ?? "";
  const replacement = replacementForKey(title, key);
  if (replacement) {
    report.error(site.locateKey(), "retired", `${quote(key)} is no longer a key of ${withArticle(title)}`, replacement);
    return;
  }
  const known = Object.keys(properties);
  const help = MISPLACED_KEYS.get(`${title} ${key}`) ?? didYouMean(key, known) ?? `it takes ${either(known)}`;
  report.error(site.locateKey(), "unknown-key", `${quote(key)} is not a key of ${withArticle(title)}`, help);
}

function explainMissingKey({ error, site, report }: Fault, { title = "type", properties }: SchemaPart): void {
  const key: string = error.params.missingProperty;
  // A misspelt key has been reported already, with this one as its remedy.
  const unknown = Object.keys(error.data as object).filter((written) => properties && !properties[written]);
  if (unknown.some((written) => nearest(written, Object.keys(properties ?? {})) === key)) return;
  report.error(site, "missing-field", `this ${title} needs "${key}"`, asHelp(properties?.[key]?.description));
}

function explainBadValue({ error, path, site, report }: Fault, schema: SchemaPart): void {
  const { keyword, params, data, propertyName } = error;
  const where = propertyName === undefined ? site : site.locateKey();
  const field = propertyName === undefined ? fieldOf(path) : "config";
  const text = typeof data === "string" ? data : "";
  const replacement = replacementForValue(field, text);
  if (replacement) {
    report.error(where, "retired", `${quote(text)} is no longer valid in ${quote(field)}`, replacement);
  } else if (keyword === "enum") {
    const allowed: string[] = params.allowedValues;
    const message = `${subjectOf(path)} must be ${either(allowed.map(quote))}, not ${describeValue(data)}`;
    report.error(where, "invalid-value", message, didYouMean(text, allowed));
  } else if (keyword === "maxLength") {
    const size = `${Buffer.byteLength(text)} bytes long, over the limit of ${params.limit}`;
    report.error(where, "too-long", `the ${schema.title} ${quote(text)} in ${quote(field)} is ${size}`);
  } else {
    const message = `${quote(text)} is not a valid ${schema.title} in ${quote(field)}`;
    report.error(where, "invalid-value", message, mend(text, params.pattern, schema) ?? asHelp(schema.description));
  }
}

/** A small change that makes the text fit its pattern. */
function mend(text: string, pattern: string, { examples = [] }: SchemaPart): string | undefined {
  const edits = [text.trim(), text.replace(/\/$/, ""), text.replace(/^\//, ""), `/${text}`];
  // A keyword in the wrong place is not a child whose "#" was forgotten.
  if (!["parent", "self", "framework", "debug", "void", "all"].includes(text)) edits.push(`#${text}`);
  const mended = nearest(text, examples) ?? edits.find((edit) => new RegExp(pattern).test(edit));
  return mended && `did you mean ${quote(mended)}?`;
}

function asHelp(description: string | undefined): string | undefined {
  return description?.replace(/^./, (first) => first.toLowerCase()).replace(/\.$/, "");
}

function withArticle(noun: string): string {
  return `${/^[aeio]/.test(noun) ? "an" : "a"} ${noun}`;
}
