// Rules about single fields, which several sections share.
import type { CmlConfigType, OneOrMany, RightOrAlias } from "../cml.ts";
import type { ChildRef, CollectionRef, ConfigScalarType, ConfigType, Right } from "../decl.ts";
import { quote } from "../json5/values.ts";
import { type Entry, eachOf, type Written } from "../parse/document.ts";
import { abbreviateRights, expandRights } from "../rights.ts";
import type { Context } from "./context.ts";

/** `protocol "a"`, for the start of a message. */
export function describeEntry({ kind, names }: Entry<object>): string {
  return `${kind} ${quote(names[0]?.value ?? "")}`;
}

export function required<T extends object, Key extends keyof T & string>(
  entry: Entry<T>,
  key: Key,
  { report }: Context,
): T[Key] {
  if (entry.value[key] === undefined) {
    report.error(entry.site.at(entry.kind), "missing-field", `${describeEntry(entry)} needs "${key}"`, EXAMPLES[key]);
  }
  return entry.value[key];
}

const EXAMPLES: Readonly<Record<string, string>> = {
  rights: 'for example, rights: ["r*"]',
  storage_id: 'for example, storage_id: "static_instance_id_or_moniker"',
  backing_dir: "name the directory capability that holds the data",
  key: "name the config field that it sets",
};

export function forbid<T extends object>(entry: Entry<T>, key: keyof T & string, why: string, context: Context): void {
  if (entry.value[key] === undefined) return;
  const message = `${describeEntry(entry)} cannot have "${key}"`;
  context.report.error(entry.site.at(key).locateKey(), "forbidden-field", message, why);
}

/** Reports a field, such as `as`, that needs a single name but is given with several. Returns false if it reported one. */
export function onlyWithOneName<T extends object>(entry: Entry<T>, key: keyof T & string, context: Context): boolean {
  if (entry.names.length === 1 || entry.value[key] === undefined) return true;
  const message = `"${key}" cannot go with a list of names`;
  context.report.error(entry.site.at(key).locateKey(), "forbidden-field", message, "write one entry for each name");
  return false;
}

export function lowerRights(
  { value: { rights }, site }: Written<{ rights?: readonly RightOrAlias[] }>,
  { report }: Context,
): Right[] | undefined {
  if (!rights) return undefined;
  const expanded = expandRights(rights);
  if (rights.flatMap((word) => expandRights([word])).length > expanded.length) {
    const message = `the rights ${rights.map(quote).join(", ")} overlap once aliases are expanded`;
    report.error(site.at("rights"), "invalid-rights", message, `write ${JSON.stringify(abbreviateRights(expanded))}`);
  }
  return expanded;
}

export function lowerScope(
  { value: { scope }, site }: Written<{ scope?: OneOrMany<string> }>,
  context: Context,
): (ChildRef | CollectionRef)[] | undefined {
  return scope === undefined
    ? undefined
    : eachOf(scope, site.at("scope")).flatMap((reference) => needMember(reference, context) ?? []);
}

/** The child or collection that `#name` refers to. */
export function needMember({ value, site }: Written<string>, context: Context): ChildRef | CollectionRef | undefined {
  const name = value.slice(1);
  const member = context.members.get(name);
  if (!member) {
    const message = `there is no child or collection ${quote(value)}`;
    context.undeclared(name, site, message, context.members.keys(), 'declare it in "children" or "collections"');
  }
  return member;
}

/** The type of a config use or capability, in which bounds that the type has no use for are ignored. */
export function lowerConfigType(entry: Entry<CmlConfigType>, context: Context): ConfigType | undefined {
  const type = required(entry, "type", context);
  const bounds =
    type === "string" ? (["max_size"] as const) : type === "vector" ? (["max_count", "element"] as const) : [];
  const missing = bounds.filter((key) => required(entry, key, context) === undefined);
  return type === undefined || missing.length > 0 ? undefined : configTypeOf(entry.value);
}

/** Converts a type that is known to have its bounds. */
export function configTypeOf({ type = "bool", max_size = 0, max_count = 0, element = {} }: LooseType): ConfigType {
  if (type === "vector") return { type, maxCount: max_count, element: configTypeOf(element) as ConfigScalarType };
  return type === "string" ? { type, maxSize: max_size } : { type };
}

type LooseType = Omit<CmlConfigType, "element"> & { element?: LooseType };
