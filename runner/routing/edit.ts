import { displayPath } from "../diagnostics/index.ts";
import type { ComponentDecl, Declared } from "../manifest/index.ts";
import { type Fields, fieldsOf, toCml } from "./cml-text.ts";
import { type Hop, originOf } from "./route.ts";

/** One change to one file. */
export interface Edit {
  readonly action: "add" | "change";
  readonly file: string;
  /** Where the declaration to change is. If that one has several names or targets, the change is for this one. */
  readonly line?: number;
  /** The top-level key that the declaration is under. */
  readonly section: string;
  /** The whole declaration, as it should read. */
  readonly cml: string;
}

/** Where an edit goes, to be followed by its `cml`: `add to "offer" in root.cml`. */
export function describeEdit({ action, file, line, section }: Edit): string {
  if (action === "add") return `add to "${section}" in ${displayPath(file)}`;
  return `in "${section}" at ${displayPath(file)}:${line}, change the declaration to`;
}

export function add({ file }: Pick<ComponentDecl, "file">, section: string, fields: Fields): Edit {
  return { action: "add", file, section, cml: toCml(fields) };
}

export function replace({ origin: { file, line } }: Declared, section: string, fields: Fields): Edit {
  return { action: "change", file, line, section, cml: toCml(fields) };
}

const SECTIONS: Readonly<Record<Hop<never>["type"], string>> = {
  use: "use",
  offer: "offer",
  expose: "expose",
  registration: "environments",
  program: "program",
  capability: "capabilities",
  parent: "parent",
};

/** A hop's declaration with some fields set anew. */
export function change<I>(hop: Hop<I>, changes: Fields): Edit {
  return replace({ origin: originOf(hop) }, SECTIONS[hop.type], { ...fieldsOf(hop), ...changes });
}
