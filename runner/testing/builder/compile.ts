import { type ComponentDecl, checkConfigValue } from "../../manifest/index.ts";
import { childMoniker } from "../../routing/index.ts";
import { didYouMean } from "../../source/index.ts";
import { provideImplied } from "./capability.ts";
import type { Draft } from "./draft.ts";
import { RealmBuilderError } from "./error.ts";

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
    checkConfig(draft, decl);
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

function checkConfig({ config, label }: Draft, { config: fields }: ComponentDecl): void {
  for (const [key, value] of config) {
    if (fields.length === 0)
      throw new RealmBuilderError("NO_CONFIG_SCHEMA", `${label} has no config, so "${key}" cannot be set`);
    const field = fields.find((each) => each.key === key);
    const keys = fields.map((each) => each.key);
    if (!field)
      throw new RealmBuilderError(
        "NO_SUCH_CONFIG_FIELD",
        `${label} has no field "${key}"; ${didYouMean(key, keys) ?? `it has ${keys.join(", ")}`}`,
      );
    const checked = checkConfigValue(value, field.type);
    if (!checked.ok)
      throw new RealmBuilderError("CONFIG_VALUE_INVALID", `the field "${key}" of ${label} ${checked.reason}`);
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
