import type { Descriptor } from "../descriptor.ts";
import type { Coder } from "./coder.ts";
import { handleCoder } from "./handle.ts";
import { bitsCoder, enumCoder, PRIMITIVES } from "./primitive.ts";
import { arrayCoder, vectorCoder } from "./sequence.ts";
import { stringCoder } from "./string.ts";
import { boxCoder, structCoder } from "./struct.ts";
import { tableCoder } from "./table.ts";
import { unionCoder } from "./union.ts";

const compiled = new WeakMap<object, Coder>();

export function coderFor(descriptor: Descriptor): Coder {
  if (typeof descriptor === "string") return PRIMITIVES[descriptor];
  let coder = compiled.get(descriptor);
  if (coder === undefined) {
    coder = compile(descriptor);
    compiled.set(descriptor, coder);
  }
  return coder;
}

function compile(descriptor: Exclude<Descriptor, string>): Coder {
  switch (descriptor.kind) {
    case "string":
      return stringCoder(descriptor);
    case "vector":
      return vectorCoder(descriptor, coderFor);
    case "array":
      return arrayCoder(descriptor, coderFor);
    case "handle":
      return handleCoder(descriptor);
    case "enum":
      return enumCoder(descriptor);
    case "bits":
      return bitsCoder(descriptor);
    case "struct":
      return structCoder(descriptor, coderFor);
    case "box":
      return boxCoder(descriptor, coderFor);
    case "table":
      return tableCoder(descriptor, coderFor);
    case "union":
      return unionCoder(descriptor, false, coderFor);
    case "optional":
      return unionCoder(descriptor.union, true, coderFor);
  }
}
