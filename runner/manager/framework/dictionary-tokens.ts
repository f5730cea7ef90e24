import type { PseudoDirectory } from "../../io/index.ts";
import { type EventPair, type Handle, Signals, type Zx } from "../../kernel/index.ts";

/** The dictionaries that have been handed out. Each is named by one end of an event pair, until that is closed. */
export class DictionaryTokens {
  readonly #byKoid = new Map<bigint, PseudoDirectory>();
  readonly #zx: Zx;

  constructor(zx: Zx) {
    this.#zx = zx;
  }

  issue(dictionary: PseudoDirectory): EventPair {
    const [kept, token] = this.#zx.createEventPair();
    const { koid } = token;
    this.#byKoid.set(koid, dictionary);
    void kept.wait(Signals.PEER_CLOSED).then(() => {
      this.#byKoid.delete(koid);
      kept.close();
    });
    return token;
  }

  /** Closes the token. */
  redeem(token: Handle): PseudoDirectory | undefined {
    using handle = token;
    return this.#byKoid.get(handle.koid);
  }
}
