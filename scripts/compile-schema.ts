import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { Ajv } from "ajv";
import standalone from "ajv/dist/standalone/index.js";

/** Writes the manifest schema's validator to `generated/`, so that no command pays to load ajv or to compile. */
export function compileSchema(): void {
  const ajv = new Ajv({
    allErrors: true,
    // Messages are made from the failed part of the schema, which `verbose` supplies.
    verbose: true,
    messages: false,
    inlineRefs: false,
    strictTypes: false,
    // Every string with a length limit is ASCII, and this keeps ajv's runtime out of the result.
    unicode: false,
    logger: false,
    code: { source: true, esm: true },
  });
  const validate = ajv.compile(JSON.parse(readFileSync("schema/cml.schema.json", "utf8")));
  const code = standalone
    .default(ajv, validate)
    // ajv copies the whole list of errors for each bad entry, which takes quadratic time.
    .replaceAll("vErrors.concat(", "append(vErrors, ");
  const append = "function append(list, more) { for (const item of more) list.push(item); return list; }";

  mkdirSync("generated", { recursive: true });
  writeFileSync("generated/cml-shape.js", `${code}\n${append}\n`);
  writeFileSync(
    "generated/cml-shape.d.ts",
    'export declare const validate: import("ajv").ValidateFunction<unknown>;\n',
  );
}
