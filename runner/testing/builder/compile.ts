import type { ComponentDecl } from "../../manifest/index.ts";
import { checkSetValue } from "../../program/realm-builder/config.ts";
import { RealmBuilderError } from "../../program/realm-builder/error.ts";
import { childMoniker } from "../../routing/index.ts";
import { provideImplied } from "./capability.ts";
import type { Draft } from "./draft.ts";

const LOGGING = [
  ["dictionary", "diagnostics"],
  ["protocol", "fuchsia.logger.LogSink"],
  ["protocol", "fuchsia.inspect.InspectSink"],
] as const;

/** Every draft's manifest, by moniker. Throws the first mistake. */
export function compileDrafts(root: Draft): Map<string, ComponentDecl> {
  const decls = new Map<string, ComponentDecl>();
  const drafts = [...root.subtree()].filter((draft) => !draft.isLeftToResolver());
  for (const draft of drafts) if (draft.isRealm) provideImplied(draft);
  // Children first, since a realm offers logging to those that ask for it.
  for (const draft of drafts.reverse()) {
    if (draft.isRealm) offerLogging(draft, (name) => decls.get(childMoniker(draft.moniker, name)));
    const decl = draft.compile();
    for (const [key, value] of draft.config) checkSetValue(decl.config, key, value, draft.label);
    checkStoredFiles(draft, decl);
    decls.set(draft.moniker, decl);
  }
  return decls;
}

/** As on Fuchsia, a built realm passes logging on without being told to. A collection is assumed to want it. */
function offerLogging(realm: Draft, declOf: (child: string) => ComponentDecl | undefined): void {
  for (const child of realm.names()) {
    const decl = declOf(child);
    const asked =
      decl &&
      [...decl.uses, ...decl.offers]
        .filter(({ source }) => source.type === "parent")
        .map(({ sourceDictionary, sourceName }) => sourceDictionary[0] ?? sourceName);
    for (const [kind, name] of LOGGING.filter(([, each]) => asked?.includes(each) ?? true)) {
      const isOffered = realm.document.offer?.some(
        (offer) =>
          [offer.as ?? offer[kind]].flat().includes(name) &&
          [offer.to].flat().some((to) => to === "all" || to === `#${child}`),
      );
      if (!isOffered) realm.add("offer", { [kind]: name, from: "parent", to: `#${child}` });
    }
  }
}

function checkStoredFiles({ storedFiles, label, isRealm }: Draft, { uses }: ComponentDecl): void {
  for (const name of storedFiles.keys()) {
    if (uses.some(({ kind, sourceName }) => kind === "storage" && sourceName === name)) continue;
    const fix = isRealm
      ? 'in "to", name the components inside it that do'
      : `add to its "use": { storage: "${name}", path: "/${name}" }`;
    throw new RealmBuilderError(
      "CAPABILITY_INVALID",
      `${label} is given files in storage "${name}", which it does not use; ${fix}`,
    );
  }
}
