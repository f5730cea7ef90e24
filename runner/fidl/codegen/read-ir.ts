// Reads IR that another compiler wrote. Its names and numbers become code, so each is checked first.
import { validators } from "../../../generated/schemas/ir.js";
import { errorAt, type SourceFile, startOf, UserError } from "../../source/index.ts";
import type * as ir from "../ir.ts";

const MAX_NESTING = 256;

/** Throws `UserError` if the file is not IR of today's form. */
export function readIr({ path, text }: SourceFile): ir.Library {
  function refuse(reason: string): never {
    const help = "give the output of a current fidlc --json or of `realm fidl compile`, or the .fidl files themselves";
    throw new UserError([errorAt(startOf(path), "invalid-ir", `this is not FIDL's JSON IR: ${reason}`, help)]);
  }

  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch (error) {
    refuse((error as Error).message);
  }
  if (nestingOf(json) > MAX_NESTING) refuse(`it is nested deeper than the limit of ${MAX_NESTING}`);
  const validate = validators.ir;
  if (!validate(json))
    refuse(`${validate.errors?.[0]?.instancePath || "the document"} ${validate.errors?.[0]?.message}`);

  // A method's ordinal has 63 bits, which JSON.parse rounds, so the text is read again with those in quotes.
  const library = JSON.parse(
    text.replace(/("ordinal"\s*:\s*)(\d+)(?=\s*[,}])/g, '$1"$2"'),
    function (this: object, key, value) {
      if (key !== "ordinal") return value;
      if (!/^\d+$/.test(String(value))) refuse(`${JSON.stringify(value)} is not an ordinal`);
      return "has_error" in this ? BigInt(value) : Number(value);
    },
  ) as ir.Library;
  const fault = contentFault(library);
  return fault ? refuse(fault) : library;
}

/** The checks that a JSON Schema cannot express. */
function contentFault(library: ir.Library): string | undefined {
  for (const { name, type, value } of library.const_declarations) {
    const kind = type.kind_v2 === "primitive" ? type.subtype : type.kind_v2;
    const form =
      kind === "string"
        ? /^/
        : kind === "bool"
          ? /^(true|false)$/
          : kind.startsWith("float")
            ? /^-?[\d.e+-]+$/
            : /^-?\d+$/;
    if (!form.test(value.value)) return `the value of ${name} does not fit its type`;
  }
  return undefined;
}

function nestingOf(json: unknown): number {
  let nesting = 0;
  for (let level = [json]; level.length > 0 && nesting <= MAX_NESTING; nesting++) {
    level = level.flatMap((value) => (typeof value === "object" && value !== null ? Object.values(value) : []));
  }
  return nesting;
}
