// Turns the errors of a JSON Schema validator into words. ajv compiles the validators at build time.
// The index does not export this file, so that ajv's types stay out of the package's own.
import type { ErrorObject } from "ajv";
import { didYouMean } from "./suggest.ts";

/** The parts of a schema that messages are made from. */
export interface SchemaPart {
  readonly type?: string | readonly string[];
  readonly title?: string;
  readonly description?: string;
  readonly properties?: Readonly<Record<string, SchemaPart>>;
  readonly enum?: readonly string[];
  readonly examples?: readonly string[];
  readonly minimum?: number;
  readonly maximum?: number;
}

export interface SchemaFault extends Omit<ErrorObject, "schema"> {
  /** The path of the wrong value, or of the member whose key is wrong. */
  readonly path: string[];
  /** The schema that the value failed. */
  readonly schema: SchemaPart;
}

export const TYPE_NAMES: Readonly<Record<string, string>> = {
  object: "an object",
  array: "an array",
  string: "a string",
  integer: "an integer",
  boolean: "true or false",
};

/** One fault for each wrong value or missing key. A value can break several rules, and the first says enough. */
export function faultsOf(errors: readonly ErrorObject[] | null | undefined): SchemaFault[] {
  const faults = new Map<string, SchemaFault>();
  for (const error of errors ?? []) {
    // These only sum up other errors.
    if (error.keyword === "if" || error.keyword === "propertyNames") continue;
    const path = pathOf(error);
    const id = JSON.stringify([path, error.params.missingProperty]);
    if (!faults.has(id)) faults.set(id, { ...error, path, schema: error.parentSchema as SchemaPart });
  }
  return [...faults.values()];
}

export function pathOf({ instancePath, propertyName, params }: ErrorObject): string[] {
  const steps = instancePath.split("/").map((step) => step.replaceAll("~1", "/").replaceAll("~0", "~"));
  const key: string | undefined = propertyName ?? params.additionalProperty;
  return key === undefined ? steps.slice(1) : [...steps.slice(1), key];
}

/** A path as a program would write it: `programs["bin/app"].runner`. */
export function labelOf(path: readonly string[]): string {
  const access = (step: string): string =>
    /^[a-z$]\w*$/i.test(step) ? `.${step}` : `[${/^\d+$/.test(step) ? step : JSON.stringify(step)}]`;
  return path.map(access).join("").slice(1);
}

/** What follows "must be": the schema's title, or else its choices or its type. */
export function expectedBy({ title, enum: choices, type }: SchemaPart): string {
  return title ?? (choices ? `one of ${quoted(choices)}` : (TYPE_NAMES[String(type)] ?? `a ${type}`));
}

/** `nameOf` gives the subject of the sentence, from its path. */
export function describeFault(
  { keyword, params, data, path, schema }: SchemaFault,
  nameOf: (path: readonly string[]) => string,
): { message: string; help?: string | undefined } {
  if (keyword === "required") return { message: `${nameOf(path)} needs a "${params.missingProperty}"` };
  if (keyword === "additionalProperties") {
    const [key, keys] = [params.additionalProperty, Object.keys(schema.properties ?? {})];
    const help = didYouMean(key, keys) ?? `its keys are ${quoted(keys)}`;
    return { message: `${nameOf(path.slice(0, -1))} has no key "${key}"`, help };
  }
  const help = typeof data === "string" ? didYouMean(data, schema.enum ?? []) : undefined;
  return { message: `${nameOf(path)} must be ${expectedBy(schema)}`, help };
}

export function quoted(words: readonly string[]): string {
  return words.map((word) => `"${word}"`).join(", ");
}
