// Checks names, paths and URLs that do not come from a manifest, and so are not checked by the schema.

/** A capability's or a child's name. In a collection that allows long names, `maxLength` is 1024. */
export function isName(text: string, maxLength = 255): boolean {
  return text.length <= maxLength && /^\w[\w.-]*$/.test(text);
}

/** Names joined by `/`, or `.` alone. */
export function isRelativePath(text: string): boolean {
  return text === "." || (text.length <= 4095 && text.split("/").every((segment) => isName(segment)));
}

export function isPath(text: string): boolean {
  return text.length <= 4095 && text.startsWith("/") && text !== "/." && isRelativePath(text.slice(1));
}

const MAX_URL_BYTES = 4096;

/** Why the text is not a component URL, as a phrase to follow "the url". Undefined if it is valid. */
export function urlFault(text: string): string | undefined {
  if (Buffer.byteLength(text) > MAX_URL_BYTES) return `is over the limit of ${MAX_URL_BYTES} bytes`;
  if (text.startsWith("#")) return undefined;
  const isAbsolute = hasScheme(text);
  const base = isAbsolute ? undefined : "relative:///";
  if (!URL.canParse(text, base)) return "is not a well-formed URL";
  if (text.includes("#")) return undefined;
  if (!isAbsolute) return 'is relative, so it needs a fragment, as in "#meta/child.cm"';
  const { host, pathname } = new URL(text);
  return host === "" && /^\/?$/.test(pathname) ? "has no host, path or fragment" : undefined;
}

export function hasScheme(url: string): boolean {
  return /^\s*[a-z][a-z\d+.-]*:/i.test(url);
}
