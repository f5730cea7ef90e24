/** An event that happens once. Unlike a promise, it lets a listener be removed, so a long-lived one does not leak. */
export class Occurrence<T> {
  #listeners: Set<(value: T) => void> | undefined;
  #outcome: { readonly value: T } | undefined;

  get hasHappened(): boolean {
    return this.#outcome !== undefined;
  }

  /** Calls `listener` at once if it has happened. Returns the function that removes it. */
  listen(listener: (value: T) => void): () => void {
    this.#listeners ??= new Set();
    if (this.#outcome) listener(this.#outcome.value);
    else this.#listeners.add(listener);
    return () => this.#listeners?.delete(listener);
  }

  happen(value: T): void {
    this.#outcome = { value };
    for (const listener of this.#listeners ?? []) listener(value);
    this.#listeners = undefined;
  }
}
