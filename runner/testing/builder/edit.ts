import type { CmlDocument } from "../../manifest/index.ts";
import { RealmBuilderError } from "../../program/realm-builder/error.ts";
import type { Draft } from "./draft.ts";

/** Changes a manifest, with its includes merged, in place or by returning another. */
export type ManifestEdit = (manifest: CmlDocument) => unknown;

export function applyEdit(draft: Draft, edit: ManifestEdit): void {
  const before = partsOf(draft.document);
  const result = edit(draft.document);
  if (result instanceof Promise)
    throw new RealmBuilderError("INVALID_COMPONENT_DECL", `the edit of ${draft.label} cannot be async`);
  // An arrow function that assigns or removes a part returns that part, which is not meant as a whole manifest.
  if (isObject(result) && !Array.isArray(result) && !before.has(result) && !partsOf(draft.document).has(result))
    draft.document = result;
  draft.reconcileChildren();
  if (draft.program && draft.document.program?.runner !== "node") {
    throw new RealmBuilderError("IMMUTABLE_PROGRAM", `the runner of the mock ${draft.label} cannot be changed`);
  }
}

function partsOf(document: CmlDocument): Set<object> {
  const parts = new Set<object>([document]);
  for (const part of parts) for (const member of Object.values(part)) if (isObject(member)) parts.add(member);
  return parts;
}

function isObject(value: unknown): value is object {
  return typeof value === "object" && value !== null;
}
