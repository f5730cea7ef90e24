// One value of the settings, with the means to say what is wrong with it and where.
import { type Diagnostic, didYouMean, errorAt, type Location } from "../source/index.ts";

export type SettingPath = readonly (string | number)[];

export interface SettingSource {
  /** Where the value at `path`, or its key, was written. */
  locate(path: SettingPath, part: "key" | "value"): Location;
  readonly diagnostics: Diagnostic[];
}

/** Each reader reports a value of the wrong shape and gives nothing for it. An absent value is no fault. */
export class Setting {
  readonly value: unknown;
  readonly #path: SettingPath;
  readonly #source: SettingSource;

  constructor(value: unknown, source: SettingSource, path: SettingPath = []) {
    this.value = value;
    this.#source = source;
    this.#path = path;
  }

  get origin(): Location {
    return this.#source.locate(this.#path, "value");
  }

  /** As a program would reach it: `programs["bin/app"].runner`. */
  get label(): string {
    const steps = this.#path.map((step) =>
      /^[a-z]\w*$/i.test(String(step)) ? `.${step}` : `[${JSON.stringify(step)}]`,
    );
    return steps.join("").slice(1) || "the config";
  }

  reject(problem: string, help?: string, part: "key" | "value" = "value"): undefined {
    this.#source.diagnostics.push(errorAt(this.#source.locate(this.#path, part), "invalid-config", problem, help));
    return undefined;
  }

  mustBe(shape: string, help?: string): undefined {
    return this.value === undefined ? undefined : this.reject(`${this.label} must be ${shape}`, help);
  }

  string(): string | undefined {
    return typeof this.value === "string" && this.value !== "" ? this.value : this.mustBe("a string that is not empty");
  }

  boolean(): boolean | undefined {
    return typeof this.value === "boolean" ? this.value : this.mustBe("true or false");
  }

  oneOf<Word extends string>(words: readonly Word[]): Word | undefined {
    const help = typeof this.value === "string" ? didYouMean(this.value, words) : undefined;
    return words.find((word) => word === this.value) ?? this.mustBe(`one of ${quoted(words)}`, help);
  }

  items(): Setting[] {
    if (!Array.isArray(this.value)) return this.mustBe("an array") ?? [];
    return this.value.map((item, index) => this.#at(index, item));
  }

  strings(): string[] {
    return this.items().flatMap((item) => item.string() ?? []);
  }

  entries(): [string, Setting][] {
    if (!this.isObject()) return this.mustBe("an object") ?? [];
    return Object.entries(this.value as object).map(([key, value]) => [key, this.#at(key, value)]);
  }

  /** An object with only these keys. */
  fields<Key extends string>(keys: readonly Key[]): Record<Key, Setting> {
    const given = new Map(this.entries());
    for (const [key, field] of given) {
      if (keys.some((known) => known === key)) continue;
      field.reject(`${this.label} has no key "${key}"`, didYouMean(key, keys) ?? `its keys are ${quoted(keys)}`, "key");
    }
    return Object.fromEntries(keys.map((key) => [key, given.get(key) ?? this.#at(key, undefined)])) as Record<
      Key,
      Setting
    >;
  }

  isObject(): boolean {
    return typeof this.value === "object" && this.value !== null && !Array.isArray(this.value);
  }

  #at(step: string | number, value: unknown): Setting {
    return new Setting(value, this.#source, [...this.#path, step]);
  }
}

export function quoted(words: readonly string[]): string {
  return words.map((word) => `"${word}"`).join(", ");
}
