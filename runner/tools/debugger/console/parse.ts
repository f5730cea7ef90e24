import { didYouMean, UserError } from "../../../source/index.ts";

export const NOUNS = { breakpoint: "bp", process: "pr", thread: "t", frame: "f" } as const;

export type Noun = keyof typeof NOUNS;

/** Each noun that was given: with an index, with `*`, or alone. */
export type Nouns = Partial<Record<Noun, number | "*" | "alone">>;

export interface Switch {
  readonly name: string;
  readonly letter: string;
  readonly takesValue?: boolean;
}

/** `[noun [index]]... [verb] [rest]` */
export function parseCommand(line: string): { nouns: Nouns; word: string | undefined; rest: string } {
  const nouns: Nouns = {};
  for (let rest = line.trim(); ; ) {
    const [word = "", index = ""] = rest.split(/\s+/, 2);
    const noun = (Object.keys(NOUNS) as Noun[]).find((name) => word === name || word === NOUNS[name]);
    if (!noun && (word === "" || word.startsWith("-")) && (word === "" || Object.keys(nouns).length > 0))
      return { nouns, word: undefined, rest };
    rest = rest.slice(word.length).trimStart();
    if (!noun) return { nouns, word, rest };
    if (noun in nouns) throw new UserError(`Noun "${noun}" specified twice.`);
    nouns[noun] = index === "*" ? "*" : /^\d+$/.test(index) ? Number(index) : "alone";
    if (nouns[noun] !== "alone") rest = rest.slice(index.length).trimStart();
  }
}

export function unknownVerb(word: string, known: readonly string[]): UserError {
  const hint = didYouMean(word, known);
  return new UserError(`The string "${word}" is not a valid verb.${hint ? `\n${hint.replace("d", "D")}` : ""}`);
}

/** Takes the switches from the front of `text`. One that has no value is given the empty one. */
export function parseSwitches(
  text: string,
  known: readonly Switch[],
): { switches: Map<string, string>; argument: string } {
  const switches = new Map<string, string>();
  let rest = text;
  const takeWord = (): string => {
    const [word = ""] = rest.split(/\s/, 1);
    rest = rest.slice(word.length).trimStart();
    return word;
  };
  while (rest.startsWith("-")) {
    const word = takeWord();
    if (word === "--") break;
    const [written, attached] = word.split(/=(.*)/);
    const found = known.find(({ name, letter }) => written === `--${name}` || written === `-${letter}`);
    if (!found) throw new UserError(`Unknown switch "${written}".`);
    if (!found.takesValue && attached !== undefined) throw new UserError(`"${written}" takes no argument.`);
    const value = found.takesValue ? (attached ?? takeWord()) : "";
    if (found.takesValue && value === "") throw new UserError(`Argument needed for "${written}".`);
    switches.set(found.name, unquoted(value));
  }
  return { switches, argument: rest };
}

export function unquoted(text: string): string {
  const [, , inside] = /^(["'])((?:\\.|(?!\1).)*)\1$/.exec(text) ?? [];
  return inside?.replace(/\\(["'\\])/g, "$1") ?? text;
}
