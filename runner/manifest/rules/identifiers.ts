import { quote } from "../json5/values.ts";
import type { Document, Written } from "../parse/document.ts";
import { otherAt, type Report } from "../report.ts";

/** These kinds share a name space with children, collections and environments. */
const REFERABLE_KINDS = ["storage", "runner", "resolver", "dictionary"];

type DeclaredNames = Map<string, { readonly what: string; readonly name: Written<string> }>;

/** Declared names are unique: among capabilities of all kinds, and among the things that `#name` can mean. */
export function checkIdentifiers(
  { children, collections, environments, capabilities }: Document,
  report: Report,
): void {
  function claim(claims: DeclaredNames, what: string, name: Written<string>): boolean {
    const first = claims.get(name.value);
    if (!first) claims.set(name.value, { what, name });
    else {
      const message =
        first.what === what
          ? `the ${what} ${quote(name.value)} is declared twice`
          : `the ${what} ${quote(name.value)} has the same name as the ${first.what}`;
      report.error(name.site, "duplicate-name", message, otherAt(first.name.site));
    }
    return !first;
  }

  const referable: DeclaredNames = new Map();
  for (const { value, site } of children ?? []) claim(referable, "child", { value: value.name, site: site.at("name") });
  for (const { value, site } of collections ?? []) {
    claim(referable, "collection", { value: value.name, site: site.at("name") });
  }
  for (const { name } of environments ?? []) claim(referable, "environment", name);

  const declared: DeclaredNames = new Map();
  for (const { kind, names } of capabilities ?? []) {
    for (const name of names)
      if (claim(declared, kind, name) && REFERABLE_KINDS.includes(kind)) claim(referable, kind, name);
  }
}
