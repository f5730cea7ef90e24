// Remedies for the syntax that FIDL retired in 2021, which older tutorials still show.

function retired(remedy: string): string {
  return `this is the syntax that FIDL retired in 2021; now ${remedy}`;
}

export const RETIRED = {
  attribute: retired("an attribute is written as @discoverable, not in square brackets"),
  optional: retired('write "T:optional", or "box<T>" for a struct, in place of "T?"'),
  parameters: retired('a payload is one type, as in "Method(struct { value string; })"'),
  typeFirst: retired('the name comes before the type, as in "value uint32"'),
  alias: retired('write "alias Name = Type;"'),
  layout: (kind: string): string => retired(`write "type Name = ${kind} { ... };", with each member's name first`),
} as const;

/** By the name of a type that is gone. */
export const RETIRED_TYPES: ReadonlyMap<string, string> = new Map([
  ["handle", retired('add "using zx;" and write "zx.Handle"')],
  ["request", retired('write "server_end:Protocol"')],
  ["bytes", 'the type "bytes" is gone; write "vector<uint8>"'],
]);
