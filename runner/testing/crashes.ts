import type { Exit } from "../manager/index.ts";
import type { Realm } from "../realm/index.ts";

export interface Crash {
  readonly moniker: string;
  readonly exit: Exit;
  /** What a mock threw. */
  readonly thrown: unknown;
}

/** The crashes in a realm that its test has not shown that it expects. */
export class Crashes {
  readonly #unexpected = new Set<Crash>();
  readonly #excused = new Set<string>();
  readonly #thrown = new Map<string, unknown>();
  /** Those whose next crash is the test's own doing. */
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

  /** A failed assertion is never expected, whatever the test has seen of the crash. */
  unexpected(): Crash[] {
    return [...this.#unexpected].filter(({ moniker, thrown }) => isAssertion(thrown) || !this.#excused.has(moniker));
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

  excuse(moniker: string): void {
    this.#excused.add(moniker);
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
