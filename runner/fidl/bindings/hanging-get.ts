import { Status } from "../../kernel/index.ts";
import { close, onClosed } from "./lifetime.ts";
import type { Bound } from "./types.ts";

/**
 * The server's half of a hanging get. A client's first call is answered at once; each later one, when the state
 * is newer than the one it last got. A second call while one is pending closes that connection with `BAD_STATE`.
 */
export class HangingGet<State> {
  #state: State;
  #version = 0;
  readonly #hanging = new Set<() => void>();

  constructor(initial: State) {
    this.#state = initial;
  }

  get state(): State {
    return this.#state;
  }

  set(state: State): void {
    this.#state = state;
    this.#version++;
    for (const answer of this.#hanging) answer();
  }

  /** The handler of the watch method, for one connection. */
  handlerFor(connection: Bound<unknown, "server">): () => Promise<State> {
    let seen = -1;
    let pending: ((state: State) => void) | undefined;
    const answer = (): void => {
      this.#hanging.delete(answer);
      seen = this.#version;
      pending?.(this.#state);
      pending = undefined;
    };
    onClosed(connection, () => this.#hanging.delete(answer));

    return () =>
      new Promise((resolve) => {
        if (pending) return close(connection, Status.BAD_STATE, "a hanging get was called again before its reply");
        pending = resolve;
        if (seen === this.#version) this.#hanging.add(answer);
        else answer();
      });
  }
}
