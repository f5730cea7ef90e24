// What `realm test` and the process that runs its realms say to each other.
import type { Batch, BatchEvent } from "../../testing/suites/batch.ts";
import type { ManifestFlags } from "../options.ts";

export type Request = { readonly flags: ManifestFlags } & (
  | { readonly type: "find"; readonly paths: readonly string[] }
  | { readonly type: "batch"; readonly batch: Batch }
);

/** Each request is answered with events, and then `done`. */
export type Reply =
  BatchEvent | { readonly type: "found"; readonly manifests: readonly string[] } | { readonly type: "done" };
