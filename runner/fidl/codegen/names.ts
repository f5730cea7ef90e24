// How FIDL's names become TypeScript's. One rule covers every clash: the name gains a trailing underscore,
// which no FIDL name has.
import { canonicalName } from "../compiler/index.ts";

/** Words that cannot name both a value and a type in a module, plus the one global that generated code uses. */
const RESERVED: ReadonlySet<string> = new Set(
  `abstract any arguments as await bigint boolean break case catch class const continue debugger default delete do else
  enum eval export exports extends false finally for function globalThis if implements import in infer instanceof interface
  intrinsic keyof let never new null number object package private protected public readonly require return static string
  super switch symbol this throw true try typeof undefined unique unknown var void while with yield Uint8Array`.split(
    /\s+/,
  ),
);

/** Splits `library/Name`. */
export function splitName(qualified: string): { library: string; name: string } {
  const [library = "", name = ""] = qualified.split("/");
  return { library, name };
}

/** A declaration keeps its name. */
export function declarationName(name: string): string {
  return RESERVED.has(name) ? `${name}_` : name;
}

/** A type's descriptor is its name after a `$`, which no FIDL name has. */
export function descriptorName(name: string): string {
  return `$${name}`;
}

/** What an imported library is called within a module. */
export function importName(library: string): string {
  return `${library.replaceAll(".", "_")}$`;
}

/** A name that the generator adds beside the library's own, such as `EchoMethods`. */
export function helperName(name: string, isDeclared: (name: string) => boolean): string {
  return isDeclared(name) ? `${name}_` : name;
}

/** Gives each member its key in lowerCamelCase. Two that would share one, as `a1` and `a_1` would, keep snake_case. */
export function withKeys<Member extends { readonly name: string }>(members: readonly Member[]): [string, Member][] {
  const camel = ({ name }: Member): string =>
    canonicalName(name).replace(/_(.)/g, (_, first: string) => first.toUpperCase());
  const uses = new Map<string, number>();
  for (const member of members) uses.set(camel(member), (uses.get(camel(member)) ?? 0) + 1);
  return members.map((member) => [uses.get(camel(member)) === 1 ? camel(member) : canonicalName(member.name), member]);
}

/** For members that become functions. An object with a function called `then` would be taken for a promise. */
export function withMethodKeys<Member extends { readonly name: string }>(
  members: readonly Member[],
): [string, Member][] {
  return withKeys(members).map(([key, member]) => [key === "then" ? "then_" : key, member]);
}
