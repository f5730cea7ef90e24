import { mkdirSync, writeFileSync } from "node:fs";
import { Ajv, type Options } from "ajv";
import standalone from "ajv/dist/standalone/index.js";
import { IR_SCHEMA } from "../runner/fidl/codegen/ir-schema.ts";
import { OPTION_SCHEMAS } from "../runner/testing/option-schemas.ts";
import { PARAMS } from "../runner/tools/control/requests/params.ts";
import manifest from "../schema/cml.schema.json" with { type: "json" };
import config from "../schema/realm.config.schema.json" with { type: "json" };

/** Writes the validator of every JSON Schema to `generated/schemas/`, so that no command has to load ajv. */
export function compileSchemas(): void {
  mkdirSync("generated/schemas", { recursive: true });
  writeValidators("manifest", { manifest }, { inlineRefs: false });
  // NaN and Infinity pass as numbers here. A step budget may be infinite, and a config value is checked when it is used.
  writeValidators("config", { config }, { inlineRefs: false, strictNumbers: false });
  writeValidators("options", OPTION_SCHEMAS, { strictNumbers: false });
  writeValidators("requests", PARAMS, { strictNumbers: false });
  // A compiler writes IR, not a person, so ajv's own message for the first error is enough.
  writeValidators("ir", { ir: IR_SCHEMA }, { discriminator: true, allErrors: false, verbose: false, messages: true });
}

/** The module exports `validators`, which has the keys of `schemas`. */
function writeValidators(file: string, schemas: Record<string, object>, options: Options): void {
  const ajv = new Ajv({
    allErrors: true,
    // Messages are made from the failed part of the schema, which `verbose` supplies.
    verbose: true,
    messages: false,
    strictTypes: false,
    // Every string with a maximum length is ASCII, and this keeps ajv's runtime out of the result.
    unicode: false,
    logger: false,
    code: { source: true, esm: true },
    ...options,
  });
  // Copied, since ajv declares a function twice if one schema object has two names.
  for (const [name, schema] of Object.entries(schemas)) ajv.addSchema({ ...schema }, name);
  const names = Object.keys(schemas);
  const code = standalone
    .default(ajv, Object.fromEntries(names.map((name, index) => [`validator${index}`, name])))
    // ajv copies the whole list of errors for each bad entry, which takes quadratic time.
    .replaceAll("vErrors.concat(", "append(vErrors, ");
  const append = "function append(list, more) { for (const item of more) list.push(item); return list; }";
  const table = names.map((name, index) => `"${name}": validator${index}`).join(", ");
  const type = `Record<${names.map((name) => `"${name}"`).join(" | ")}, import("ajv").ValidateFunction>`;

  writeFileSync(`generated/schemas/${file}.js`, `${code}\n${append}\nexport const validators = { ${table} };\n`);
  writeFileSync(`generated/schemas/${file}.d.ts`, `export declare const validators: ${type};\n`);
}
