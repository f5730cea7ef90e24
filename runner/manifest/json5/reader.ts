// Reads JSON5 in one pass, keeping what the json5 package loses: where each value is, repeated keys and exact numbers.
// Only the structure and the plainest tokens are read here. The package decodes every other token.
import { evaluate, isQuote, stringAt } from "./syntax.ts";

export const MAX_NESTING = 128;

/** Keys and indexes, from a document's root down to one value. */
export type ValuePath = readonly (string | number)[];

export interface Span {
  readonly start: number;
  readonly length: number;
}

export interface Key extends Span {
  readonly name: string;
}

/** Where a value was written. The span of an object or array is its opening bracket. */
export interface Place extends Span {
  readonly key: Key | undefined;
  readonly members: readonly Place[] | undefined;
}

export interface Reading {
  readonly value: unknown;
  readonly place: Place;
  readonly repeats: readonly Repeat[];
}

interface Repeat {
  /** That of the object. */
  readonly path: ValuePath;
  readonly first: Key;
  readonly repeat: Key;
}

export class NestingError extends Error {
  readonly offset: number;

  constructor(offset: number) {
    super("nested too deeply");
    this.offset = offset;
  }
}

const SPACE_OR_COMMENT = /\s+|\/\/.*|\/\*[\s\S]*?\*\//y;
const PLAIN_STRING = /"[^"\\\n\r]*"|'[^'\\\n\r]*'/y;
const WORD = /[^\s{}[\]:,/"']+/y;
const PLAIN_NAME = /^[a-z_]\w*$/i;

/** Throws `NestingError`, or a `SyntaxError` that is not fit to show. */
export function readJson5(text: string): Reading {
  return new Reader(text).read();
}

class Reader {
  readonly #text: string;
  readonly #path: (string | number)[] = [];
  readonly #repeats: Repeat[] = [];
  #offset = 0;

  constructor(text: string) {
    this.#text = text;
  }

  read(): Reading {
    const places: Place[] = [];
    const value = this.#value(places);
    if (this.#peek() !== undefined) this.#fail();
    return { value, place: places[0] as Place, repeats: this.#repeats };
  }

  /** Adds the value's place to `places`. */
  #value(places: Place[], key?: Key): unknown {
    const first = this.#peek();
    const start = this.#offset;
    if (first !== "{" && first !== "[") {
      const value = isQuote(first) ? this.#string() : literalOf(this.#word());
      places.push({ start, length: this.#offset - start, key, members: undefined });
      return value;
    }
    if (this.#path.length >= MAX_NESTING) throw new NestingError(start);
    const members: Place[] = [];
    places.push({ start, length: 1, key, members });
    this.#offset++;
    return first === "{" ? this.#object(members) : this.#array(members);
  }

  #object(members: Place[]): Record<string, unknown> {
    const object: Record<string, unknown> = {};
    // Few objects repeat a key, so this is made at the first repeat.
    let firsts: Map<string | undefined, Key | undefined> | undefined;
    while (!this.#accept("}")) {
      const key = this.#key();
      const { name } = key;
      if (!this.#accept(":")) this.#fail();
      this.#path.push(name);
      const value = this.#value(members, key);
      this.#path.pop();
      if (Object.hasOwn(object, name)) {
        firsts ??= new Map(members.toReversed().map((member) => [member.key?.name, member.key]));
        this.#repeats.push({ path: [...this.#path], first: firsts.get(name) as Key, repeat: key });
      } else firsts?.set(name, key);
      // Assigning to this one key would set the object's prototype.
      if (name === "__proto__")
        Object.defineProperty(object, name, { value, writable: true, enumerable: true, configurable: true });
      else object[name] = value;
      if (!this.#accept(",") && this.#peek() !== "}") this.#fail();
    }
    return object;
  }

  #array(members: Place[]): unknown[] {
    const array: unknown[] = [];
    while (!this.#accept("]")) {
      this.#path.push(array.length);
      array.push(this.#value(members));
      this.#path.pop();
      if (!this.#accept(",") && this.#peek() !== "]") this.#fail();
    }
    return array;
  }

  #key(): Key {
    const isQuoted = isQuote(this.#peek());
    const start = this.#offset;
    const name = isQuoted ? this.#string() : nameOf(this.#word());
    return { start, length: this.#offset - start, name };
  }

  #string(): string {
    const start = this.#offset;
    if (this.#skip(PLAIN_STRING)) return this.#text.slice(start + 1, this.#offset - 1);
    const token = stringAt(this.#text, start);
    this.#offset += token.length;
    return evaluate(token) as string;
  }

  #word(): string {
    const start = this.#offset;
    return this.#skip(WORD) ? this.#text.slice(start, this.#offset) : this.#fail();
  }

  /** The first character of the next token. */
  #peek(): string | undefined {
    for (;;) {
      const char = this.#text[this.#offset];
      const mayBeSkipped = char !== undefined && (char <= " " || char === "/" || char > "~");
      if (!mayBeSkipped || !this.#skip(SPACE_OR_COMMENT)) return char;
    }
  }

  #accept(mark: string): boolean {
    const isNext = this.#peek() === mark;
    if (isNext) this.#offset++;
    return isNext;
  }

  #skip(pattern: RegExp): boolean {
    pattern.lastIndex = this.#offset;
    const matches = pattern.test(this.#text);
    if (matches) this.#offset = pattern.lastIndex;
    return matches;
  }

  #fail(): never {
    throw new SyntaxError(`invalid JSON5 at offset ${this.#offset}`);
  }
}

function nameOf(word: string): string {
  return PLAIN_NAME.test(word) ? word : Object.keys(evaluate(`{${word}:0}`) as object).join();
}

function literalOf(word: string): unknown {
  const value = evaluate(word);
  if (typeof value !== "number") return value;
  const digits = /^[+-]?(\d+|0x[\da-f]+)$/i.exec(word)?.[1];
  if (digits === undefined) return Number.isInteger(value) ? Number.NaN : value;
  if (Number.isSafeInteger(value) || !Number.isFinite(value)) return value;
  return value < 0 ? -BigInt(digits) : BigInt(digits);
}
