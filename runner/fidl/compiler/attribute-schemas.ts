// The attributes that the compiler knows, and the checks of their form that need no other declaration.
import { canonicalName } from "./names.ts";
import { parseInteger, UINT32_MAX } from "./numbers.ts";
import type { Reporter } from "./reporter.ts";
import { type Argument, type Attribute, type Element, textOf } from "./syntax/ast.ts";
import { isAnonymous } from "./syntax/walk.ts";
import { parseVersion, VERSION_FORMS, type Version } from "./versions.ts";

/** What an argument without a name is called. */
export const SOLE_ARGUMENT = "value";

export interface Schema {
  /** Either one required, unnamed argument, or any number of optional, named ones. */
  readonly arguments: readonly string[];
  readonly place?: { readonly name: string; readonly holds: (element: Element) => boolean };
  /** Whether it is read before names are resolved, so that its arguments must be literals. */
  readonly early?: boolean;
}

function on(name: string, kinds: RegExp): Schema["place"] {
  return { name, holds: ({ kind }) => kinds.test(kind) };
}

const VERSION_ARGUMENTS = ["added", "deprecated", "removed", "replaced"];

export const SCHEMAS: ReadonlyMap<string, Schema> = new Map<string, Schema>([
  [
    "available",
    {
      arguments: [...VERSION_ARGUMENTS, "platform", "renamed", "note"],
      place: { name: "the member that holds an inline layout", holds: (element) => !isAnonymous(element) },
      early: true,
    },
  ],
  ["discoverable", { arguments: ["name", "client", "server"], place: on("a protocol", /^protocol$/) }],
  ["doc", { arguments: [SOLE_ARGUMENT] }],
  [
    "generated_name",
    { arguments: [SOLE_ARGUMENT], place: { name: "an inline layout", holds: isAnonymous }, early: true },
  ],
  ["no_resource", { arguments: [], place: on("a protocol", /^protocol$/) }],
  ["selector", { arguments: [SOLE_ARGUMENT], place: on("a method or event", /^method$/) }],
  ["sensitive", { arguments: [], place: on("a struct, table or union, or a member of one", /^(struct|table|union)/) }],
  ["serializable", { arguments: ["read", "write"], place: on("a struct, table or union", /^(struct|table|union)$/) }],
  ["transport", { arguments: [SOLE_ARGUMENT], place: on("a protocol", /^protocol$/) }],
  ["unknown", { arguments: [], place: on("an enum member", /^enum member$/) }],
]);

export const RETIRED_ATTRIBUTES: ReadonlySet<string> = new Set(["transitional", "example_deprecated_attribute"]);

/** Calls `onRepeat` for each item whose name matches an earlier one's once both are in snake_case. */
export function findRepeats<Item extends { readonly name?: string }>(
  items: Iterable<Item>,
  onRepeat: (item: Item, earlier: Item) => void,
): void {
  const seen = new Map<string, Item>();
  for (const item of items) {
    const key = canonicalName(item.name ?? "");
    const earlier = seen.get(key);
    if (earlier) onRepeat(item, earlier);
    else seen.set(key, item);
  }
}

/** The attribute's valid arguments, by name. Invalid ones are reported. */
export function argumentsOf(attribute: Attribute, report: Reporter): Map<string, Argument> {
  const { name, arguments: given, span } = attribute;
  findRepeats(given, (argument, earlier) => {
    if (argument.name === earlier.name)
      report.error("fi-0130", argument.span, `@${name} has two arguments called ${earlier.name}`);
    else
      report.error(
        "fi-0131",
        argument.span,
        `the arguments ${earlier.name} and ${argument.name} are the same in snake_case`,
      );
  });
  const named = new Map(given.map((argument) => [argument.name ?? SOLE_ARGUMENT, argument]));
  const allowed = SCHEMAS.get(name)?.arguments;
  if (!allowed) return named;

  const takesSole = allowed[0] === SOLE_ARGUMENT;
  if (takesSole && !named.has(SOLE_ARGUMENT))
    report.error("fi-0128", span, `@${name} needs an argument`, `write @${name}("...")`);
  if (takesSole && given.length === 1 && given[0]?.name !== undefined) {
    report.error("fi-0125", span, `the one argument of @${name} takes no name`, `write @${name}("...")`);
  }
  for (const [key, argument] of named) {
    if (allowed.includes(key)) continue;
    named.delete(key);
    const help = allowed.length > 1 ? `its arguments are ${allowed.join(", ")}` : undefined;
    if (argument.name !== undefined)
      report.error("fi-0129", argument.span, `@${name} has no argument called ${key}`, help);
    else if (allowed.length === 0) report.error("fi-0132", argument.span, `@${name} takes no arguments`);
    else report.error("fi-0126", argument.span, `an argument of @${name} needs a name`, help);
  }
  return named;
}

/** The value of an early attribute's argument: a version or a string, as its name decides. */
export function earlyValue(argument: Argument, report: Reporter): Version | string | undefined {
  return VERSION_ARGUMENTS.includes(argument.name ?? "")
    ? earlyVersion(argument, report)
    : earlyString(argument, report);
}

export function earlyString({ value, span }: Argument, report: Reporter): string | undefined {
  if (value.kind !== "literal") return report.error("fi-0133", value.span, "this argument must be a literal");
  if (value.type === "string") return value.text;
  report.error("fi-0065", value.span, `${value.text} is not a string`);
  return report.error("fi-0104", span, "this argument has no valid value");
}

export function earlyVersion({ value }: Argument, report: Reporter): Version | undefined {
  const text = textOf(value.span);
  const version = parseVersion(text);
  if (version !== undefined) return version;
  if (value.kind === "or") return report.error("fi-0133", value.span, "this argument must be a literal");
  if (value.kind === "literal") {
    const number = parseInteger(text) ?? -1n;
    if (value.type !== "numeric") report.error("fi-0065", value.span, `${text} is not a number`);
    else if (number < 0n || number > UINT32_MAX) report.error("fi-0066", value.span, `${text} does not fit in uint32`);
  }
  return report.error("fi-0153", value.span, `${text} is not a version`, VERSION_FORMS);
}
