import type { Exit } from "../manager/index.ts";
import type { Realm } from "../realm/index.ts";

export interface Crash {
  readonly moniker: string;
  readonly exit: Exit;
  /** What a mock threw. */
  readonly thrown: unknown;
}

/** Tracks the crashes in a realm that its test does not expect. */
export class Crashes {
  readonly #unexpected = new Set<Crash>();
  readonly #expected = new Set<string>();
  readonly #thrown = new Map<string, unknown>();
  /** The monikers that the test has crashed with `realm.crash`. */
  readonly #caused = new Set<string>();

  watch(realm: Realm): void {
    realm.events.subscribe((event) => {
      if (event.type !== "stopped") return;
      const { moniker } = event.instance;
      const crash = { moniker, exit: event.exit, thrown: this.#thrown.get(moniker) };
      this.#thrown.delete(moniker);
      if (!this.#caused.delete(moniker) && event.exit.cause === "crashed") this.#unexpected.add(crash);
    });
  }

  /** A failed assertion is never expected, even if the test has seen the crash. */
  unexpected(): Crash[] {
    return [...this.#unexpected].filter(({ moniker, thrown }) => isAssertion(thrown) || !this.#expected.has(moniker));
  }

  noteThrown(moniker: string, thrown: unknown): void {
    if (!this.#thrown.has(moniker)) this.#thrown.set(moniker, thrown);
  }

  noteCaused(moniker: string): void {
    this.#caused.add(moniker);
  }

  /** The test has been told of this exit. */
  noteSeen(exit: Exit): void {
    for (const crash of this.#unexpected)
      if (crash.exit === exit && !isAssertion(crash.thrown)) this.#unexpected.delete(crash);
  }

  expect(moniker: string): void {
    this.#expected.add(moniker);
  }
}

export function describeCrash({ moniker, exit, thrown }: Crash): string {
  if (isAssertion(thrown)) return `an assertion failed in the mock ${moniker}: ${thrown.message}`;
  const [summary] = (exit.message ?? "").split("\n");
  return `${moniker} crashed, and the test did not expect it to: ${summary}`;
}

/** As thrown by `node:assert`, Chai and vitest, and Jest. */
function isAssertion(thrown: unknown): thrown is Error {
  return (
    typeof thrown === "object" &&
    thrown !== null &&
    ("matcherResult" in thrown ||
      /Assertion/.test(String((thrown as Error).name)) ||
      ("actual" in thrown && "expected" in thrown))
  );
}
