// The built-in functions and methods that names, labels and paths are made with. Any other gives an unknown value.
import { posix } from "node:path";
import { type Label, parseLabel, sourcePath } from "./label.ts";
import { concat, either, type Fields, fillIn, isFields, isList, type List, UNKNOWN, type Value } from "./values.ts";

export interface Arguments {
  readonly positional: List;
  readonly named: Fields;
}

/** The folder of the file that makes the call, and the folder that `//` stands for. */
export interface Place {
  readonly folder: string;
  readonly root: string;
}

type BuiltIn = (args: Arguments, place: Place) => Value;

/** GN's path functions take a path, or a list of them. */
function eachPath(value: Value | undefined, convert: (path: string) => Value | undefined): Value {
  const one = (path: Value | undefined): Value => (typeof path === "string" ? (convert(path) ?? UNKNOWN) : UNKNOWN);
  return isList(value) ? value.map(one) : one(value);
}

export const FUNCTIONS: ReadonlyMap<string, BuiltIn> = new Map(
  Object.entries<BuiltIn>({
    // With a second argument, the result is relative to the build's output.
    rebase_path: ({ positional: [path, base] }, place) =>
      base ? UNKNOWN : eachPath(path, (each) => sourcePath(each, place.folder, place.root)),
    get_path_info: ({ positional: [path, what] }, place) =>
      eachPath(path, (each) => {
        const { name, base, ext, dir } = posix.parse(each);
        const abspath = sourcePath(each, place.folder, place.root);
        return new Map(Object.entries({ name, file: base, extension: ext.slice(1), dir: dir || ".", abspath })).get(
          what as string,
        );
      }),
    get_label_info: ({ positional: [text, what] }, place) =>
      eachPath(text, (each) => labelInfo(parseLabel(each, place.folder, place.root), what)),
    string_replace: ({ positional: [text, ...args] }) =>
      callMethod(text ?? UNKNOWN, "replace", { positional: args, named: new Map() }),
    string_join: ({ positional: [separator, list] }) =>
      typeof separator === "string" && isList(list) ? concat(list, separator) : UNKNOWN,
    select: ({ positional: [choices] }) =>
      isFields(choices) && choices.size > 0 ? [...choices.values()].reduce(either) : UNKNOWN,
    Label: ({ positional: [text = UNKNOWN] }) => text,
    struct: ({ named }) => named,
    dict: ({ positional: [base = new Map()], named }) => (isFields(base) ? new Map([...base, ...named]) : UNKNOWN),
  }),
);

function labelInfo(label: Label | undefined, what: Value | undefined): Value | undefined {
  if (!label) return undefined;
  if (what === "name") return label.name;
  if (what === "dir") return label.folder;
  return what === "label_no_toolchain" || what === "label_with_toolchain" ? `${label.folder}:${label.name}` : undefined;
}

export function callMethod(object: Value, name: string, { positional, named }: Arguments): Value {
  const [first, second] = positional;
  if (typeof object === "string") {
    if (name === "format") return fillIn(object, /\{(\w*)\}/g, positional, named);
    if (name === "join" && isList(first)) return concat(first, object);
    if (typeof first !== "string" || first === "") return UNKNOWN;
    if (name === "replace" && typeof second === "string") return concat(object.split(first), second);
    if (name === "startswith") return object.startsWith(first);
    if (name === "endswith") return object.endsWith(first);
  } else if (isFields(object)) {
    if (name === "items") return [...object];
    if (name === "keys") return [...object.keys()];
    if (name === "values") return [...object.values()];
    if ((name === "get" || name === "pop") && typeof first === "string") return object.get(first) ?? second ?? null;
  }
  return UNKNOWN;
}
