export const IDENTIFIER_PATTERN = "[A-Za-z](?:\\w*[A-Za-z0-9])?";
const LIBRARY_PART_PATTERN = "[a-z][a-z0-9]*";
export const LIBRARY_PATTERN = `${LIBRARY_PART_PATTERN}(?:\\.${LIBRARY_PART_PATTERN})*`;

function matcher(pattern: string): (text: string) => boolean {
  const whole = new RegExp(`^${pattern}$`);
  return (text) => whole.test(text);
}

export const isIdentifier = matcher(IDENTIFIER_PATTERN);
/** A platform's name has the same form. */
export const isLibraryPart = matcher(LIBRARY_PART_PATTERN);
export const isDiscoverableName = matcher(`${LIBRARY_PATTERN}\\.${IDENTIFIER_PATTERN}`);
export const isQualifiedSelector = matcher(`${LIBRARY_PATTERN}/${IDENTIFIER_PATTERN}\\.${IDENTIFIER_PATTERN}`);

/** The snake_case form, in which the names of one scope must differ: `HTTPServer2Go` is `http_server2_go`. */
export function canonicalName(identifier: string): string {
  return identifier
    .replace(/(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])/g, "_")
    .replace(/_+/g, "_")
    .toLowerCase();
}

/** As fidlc forms the names of inline layouts: it drops a `k` prefix, and keeps two numbers apart. */
export function upperCamelCase(identifier: string): string {
  return canonicalName(identifier.replace(/^k(?=[A-Z])/, ""))
    .replace(/(?:^|_)([a-z])/g, (_, letter: string) => letter.toUpperCase())
    .replace(/(?<!\d)_/g, "");
}

/** Orders by code unit, so that output is the same in every locale. */
export function byName(a: { readonly name: string }, b: { readonly name: string }): number {
  return a.name < b.name ? -1 : a.name > b.name ? 1 : 0;
}
