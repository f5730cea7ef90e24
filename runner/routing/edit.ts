import type { ComponentDecl, Declared, Ref } from "../manifest/index.ts";
import { displayPath, groupBy } from "../source/index.ts";
import { type Fields, fieldsOf, refText, toCml } from "./cml-text.ts";
import { type Hop, originOf } from "./hop.ts";
import { peek, type RoutingInstance } from "./instance.ts";
import { cached } from "./tables.ts";

/** One change to one file. */
export interface Edit {
  readonly action: "add" | "change";
  readonly file: string;
  /** Where the declaration to change is. */
  readonly line?: number;
  readonly column?: number;
  /** That declaration as it reads now, for this one name and target. */
  readonly was?: string;
  /** Set when that declaration may list other names or targets too, which must be kept. */
  readonly shared?: true;
  /** The top-level key that the declaration is under. */
  readonly section: string;
  /** The whole declaration, as it should read. */
  readonly cml: string;
  /** Set when the edit is a guess between providers. */
  readonly rivals?: readonly Rival[];
}

/** Another provider, as a `from` would name it. */
export interface Rival {
  readonly from: string;
  /** What the edit's `cml` would be for it. Absent if it needs an edit of another kind. */
  readonly cml?: string;
}

/** Where an edit goes, to be followed by its `cml`: `add to "offer" in root.cml`. */
export function describeEdit({ action, file, line, section, shared }: Edit): string {
  if (action === "add") return `add to "${section}" in ${displayPath(file)}`;
  const place = `in "${section}" at ${displayPath(file)}:${line}`;
  return shared ? `${place}, take this route out of its declaration and add` : `${place}, change the declaration to`;
}

export function add({ file }: Pick<ComponentDecl, "file">, section: string, fields: Fields): Edit {
  return { action: "add", file, section, cml: toCml(fields) };
}

export function replace({ origin }: Declared, section: string, was: Fields, changes: Fields): Edit {
  const { file, line, column } = origin;
  return { action: "change", file, line, column, section, was: toCml(was), cml: toCml({ ...was, ...changes }) };
}

/** The edit for the likeliest of `providers`, or for none, with those for the others as its rivals. */
export function forProviders([first, ...others]: readonly Ref[], editFor: (provider?: Ref) => Edit): Edit {
  const rivals = others.map((provider) => ({ from: refText(provider), cml: editFor(provider).cml }));
  return { ...editFor(first), ...(rivals.length > 0 && { rivals }) };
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
export function change<I extends RoutingInstance<I>>(hop: Hop<I>, changes: Fields): Edit {
  const edit = replace({ origin: originOf(hop) }, SECTIONS[hop.type], fieldsOf(hop), changes);
  return mayShareDeclaration(hop) ? { ...edit, shared: true } : edit;
}

const hopsByFields = new WeakMap<ComponentDecl, Map<string, Hop<unknown>[]>>();

/** Guesses whether a hop shares its CML entry: routes from one entry differ only in name and target. */
function mayShareDeclaration<I extends RoutingInstance<I>>(hop: Hop<I>): boolean {
  const { instance } = hop;
  const manifest = peek(instance);
  if (!manifest || (hop.type === "offer" && hop.decl.toAll)) return false;
  const groups = cached(hopsByFields, manifest, () =>
    groupBy<Hop<unknown>, string>(
      [
        ...manifest.uses.map((decl) => ({ instance: undefined, type: "use", decl }) as const),
        ...manifest.offers.map((decl) => ({ instance: undefined, type: "offer", decl }) as const),
        ...manifest.exposes.map((decl) => ({ instance: undefined, type: "expose", decl }) as const),
      ],
      fieldsKey,
    ),
  );
  return (groups.get(fieldsKey(hop))?.length ?? 0) > 1;
}

function fieldsKey<I>(hop: Hop<I>): string {
  const kind = "kind" in hop.decl ? hop.decl.kind : "";
  return `${hop.type} ${hop.decl.origin.file} ${toCml({ ...fieldsOf(hop), [kind]: "", to: undefined })}`;
}
