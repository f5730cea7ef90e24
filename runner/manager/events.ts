import type { ComponentInstance } from "./instance.ts";
import type { Exit } from "./runner.ts";

export type ComponentEvent = { readonly instance: ComponentInstance } & (
  | { readonly type: "resolved" | "started" }
  | { readonly type: "stopped"; readonly exit: Exit }
  /** It never got as far as `started`. */
  | { readonly type: "start-failed"; readonly exit: Exit }
);

/** What happens to a realm's instances, told to each listener as it happens. */
export class Events {
  readonly #listeners = new Set<(event: ComponentEvent) => void>();

  emit(event: ComponentEvent): void {
    for (const listener of this.#listeners) listener(event);
  }

  subscribe(listener: (event: ComponentEvent) => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }
}
