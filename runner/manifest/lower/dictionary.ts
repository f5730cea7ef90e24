// Free-form settings become a `fuchsia.data.Dictionary`.
import type { Dictionary } from "../decl.ts";
import { describeValue, isObject, quote } from "../json5/values.ts";
import { type Setting, settingOf } from "../parse/document.ts";
import type { Context } from "./context.ts";

const MAX_ENTRIES = 1024;
const MAX_KEY_BYTES = 1024;
const MAX_STRING_BYTES = 32_768;
const MAX_LIST_ITEMS = 1024;

/** Nested objects are flattened to dotted keys. `within` leads the name of each key in a message. */
export function lowerDictionary(object: Setting, context: Context, within = ""): Dictionary {
  const dictionary: Record<string, Dictionary[string]> = Object.create(null);
  function flatten({ members }: Setting, prefix: string): void {
    for (const [name, member] of members ?? []) {
      const key = prefix + name;
      const bytes = Buffer.byteLength(key);
      if (bytes > MAX_KEY_BYTES) context.checkEncodable(`the key ${quote(key)}`, bytes, MAX_KEY_BYTES, member.site);
      // Skip an over-long key, which would otherwise be copied for each member below it.
      if (key.length > MAX_KEY_BYTES) continue;
      if (member.members) flatten(member, `${key}.`);
      else dictionary[key] = lowerValue(within + key, member, context);
    }
  }
  flatten(object, "");
  context.checkEncodable("this list of settings", Object.keys(dictionary).length, MAX_ENTRIES, object.site);
  return dictionary;
}

/** As a dictionary, but with no nested objects. */
export function lowerFilter(filter: Setting, context: Context): Dictionary {
  for (const [key, { members, site }] of filter.members ?? []) {
    if (members) context.report.error(site, "wrong-type", `${quote(key)} in a filter must be a string or a list`);
  }
  return lowerDictionary(filter, context, "filter.");
}

function lowerValue(key: string, { value, site }: Setting, context: Context): Dictionary[string] {
  function checkString(text: string): void {
    const bytes = Buffer.byteLength(text);
    if (bytes > MAX_STRING_BYTES) context.checkEncodable(`the string in ${quote(key)}`, bytes, MAX_STRING_BYTES, site);
  }
  if (typeof value === "string") checkString(value);
  if (value === null || typeof value === "string") return value;
  if (!Array.isArray(value)) {
    const message = `${quote(key)} must be a string, a list or an object, not ${Number.isNaN(value) ? "a number" : describeValue(value)}`;
    context.report.error(
      site,
      "wrong-type",
      message,
      Number.isNaN(value) ? "put it in quotes" : `write "${String(value)}"`,
    );
    return null;
  }
  context.checkEncodable(`the list ${quote(key)}`, value.length, MAX_LIST_ITEMS, site);
  if (value.every((item) => typeof item === "string")) {
    value.forEach(checkString);
    return [...value];
  }
  if (value.every(isObject))
    return value.map((item, index) => lowerDictionary(settingOf(item, site.at(index)), context, `${key}[${index}].`));
  const odd = value.findIndex((item) => (isObject(value[0]) ? !isObject(item) : typeof item !== "string"));
  const message = `${quote(key)} must list only strings or only objects, but has ${describeValue(value[odd])}`;
  context.report.error(site.at(odd), "wrong-type", message);
  return null;
}
