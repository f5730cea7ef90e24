import type { ComponentInstance } from "./instance.ts";
import type { Exit } from "./run.ts";

export type ComponentEvent = { readonly instance: ComponentInstance } & (
  | { readonly type: "resolved" | "unresolved" | "started" | "destroyed" }
  | { readonly type: "stopped"; readonly exit: Exit }
  /** It never got as far as `started`. `byRunner` if all was routed, and the runner refused the program. */
  | { readonly type: "start-failed"; readonly exit: Exit; readonly byRunner: boolean }
);

/** A realm's lifecycle events. Listeners are called synchronously. */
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
