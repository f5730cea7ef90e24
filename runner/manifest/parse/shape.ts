// Checks a manifest against its JSON Schema, and turns ajv's errors into diagnostics.
import type { ErrorObject } from "ajv";
import { validators } from "../../../generated/schemas/manifest.js";
import { didYouMean, nearest } from "../../source/index.ts";
import { faultsOf, pathOf, type SchemaFault, type SchemaPart, TYPE_NAMES } from "../../source/schema.ts";
import type { Site } from "../json5/site.ts";
import { describeValue, either, isObject, quote } from "../json5/values.ts";
import type { Report } from "../report.ts";
import { replacementForKey, replacementForValue } from "./retired.ts";

/** Reports every fault of shape, and gives the path of each. Deletes the fields of `value` that are null. */
export function checkShape(value: unknown, root: Site, report: Report): string[][] {
  const validate = validators.manifest;
  if (validate(value)) return [];
  if (deleteNulls(value, validate.errors ?? []) && validate(value)) return [];
  return faultsOf(validate.errors).map((fault) => {
    explain({ ...fault, site: root.down(fault.path), report });
    return fault.path;
  });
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

interface Fault extends SchemaFault {
  readonly site: Site;
  readonly report: Report;
}

function explain(fault: Fault): void {
  const { keyword, params, data, schema, path, site, report } = fault;
  const subject = subjectOf(path);
  if (keyword === "additionalProperties") {
    explainUnknownKey(fault);
  } else if (keyword === "required") {
    explainMissingKey(fault);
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
    const expected = either(
      [params.type].flat().map((type: string) => (type === "array" ? "a list" : (TYPE_NAMES[type] ?? type))),
    );
    const help = params.type === "array" && data !== null ? "put it between [ and ]" : undefined;
    report.error(site, "wrong-type", `${subject} must be ${expected}, not ${describeValue(data)}`, help);
  } else {
    explainBadValue(fault);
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

function explainUnknownKey({ path, schema, site, report }: Fault): void {
  const { title = "object", properties = {} } = schema;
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

function explainMissingKey({ params, data, schema, site, report }: Fault): void {
  const { title = "type", properties } = schema;
  const key: string = params.missingProperty;
  // A misspelt key has been reported already, with this one as its remedy.
  const unknown = Object.keys(data as object).filter((written) => properties && !properties[written]);
  if (unknown.some((written) => nearest(written, Object.keys(properties ?? {})) === key)) return;
  report.error(site, "missing-field", `this ${title} needs "${key}"`, asHelp(properties?.[key]?.description));
}

function explainBadValue({ keyword, params, data, propertyName, schema, path, site, report }: Fault): void {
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
    report.error(
      where,
      "invalid-value",
      message,
      suggestEdit(text, params.pattern, schema) ?? asHelp(schema.description),
    );
  }
}

/** A small change that makes the text fit its pattern. */
function suggestEdit(text: string, pattern: string, { examples = [] }: SchemaPart): string | undefined {
  const edits = [text.trim(), text.replace(/\/$/, ""), text.replace(/^\//, ""), `/${text}`];
  // Do not suggest "#parent" for a keyword such as "parent" that is not allowed here.
  if (!["parent", "self", "framework", "debug", "void", "all"].includes(text)) edits.push(`#${text}`);
  const edited = nearest(text, examples) ?? edits.find((edit) => new RegExp(pattern).test(edit));
  return edited && `did you mean ${quote(edited)}?`;
}

function asHelp(description: string | undefined): string | undefined {
  return description?.replace(/^./, (first) => first.toLowerCase()).replace(/\.$/, "");
}

function withArticle(noun: string): string {
  return `${/^[aeio]/.test(noun) ? "an" : "a"} ${noun}`;
}
