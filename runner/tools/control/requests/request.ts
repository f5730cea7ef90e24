import type { Readable } from "node:stream";
import type { Realm } from "../../../realm/index.ts";
import type { ParamsOf, RequestType } from "./params.ts";

export interface Context<Item = never> {
  /** Throws `UserError` while a watched realm is not up. */
  readonly realm: Realm;
  /** Aborts when the client hangs up, or the server closes. The result is still sent in the second case. */
  readonly signal: AbortSignal;
  /** Streams an item ahead of the result. Await it: it resolves only as fast as the client reads. */
  emit(item: Item): Promise<void>;
  /** What the client sends after its first item. Until someone listens, it is dropped. */
  readonly input: Readable;
  /** Asks for the realm to shut down, and its process to end. */
  endRealm(): void;
}

/** Parameters, items and results are all JSON. A refusal is a thrown `UserError`. */
export type Handlers = {
  readonly [Type in RequestType]: (params: ParamsOf<Type>, context: Context<unknown>) => unknown;
};

export function aborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => (signal.aborted ? resolve() : signal.addEventListener("abort", () => resolve())));
}
