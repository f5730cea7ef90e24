// The strings that make sense at a place in a manifest, from its realm and its workspace.
import { basename, dirname } from "node:path";
import { type CapabilityKind, isShard, memberOf, type Part, stringsOf } from "../../../manifest/index.ts";
import { BUILT_IN_RUNNERS, FRAMEWORK, monikerLabel } from "../../../routing/index.ts";
import { displayPath, filesUnder, packagePath, portablePath, UserError } from "../../../source/index.ts";
import { packageFolder, type StaticInstance } from "../../../workspace/index.ts";
import type { Cursor } from "../language.ts";
import type { Candidate, Slot } from "../schema.ts";
import { entryOf, kindOf, mergedWith, stringsIn, type Written } from "./declarations.ts";
import { manifestsAt } from "./navigation.ts";

export function candidatesFor(cursor: Cursor, slot: Slot): Candidate[] {
  try {
    return realmCandidates(cursor, slot);
  } catch (error) {
    // With a faulty config there is no realm, and the schema still has its say.
    if (error instanceof UserError) return [];
    throw error;
  }
}

function realmCandidates(cursor: Cursor, { part, keys }: Slot): Candidate[] {
  const [section, key] = [keys[0], keys.at(-1)];
  if (section === "include") return includes(cursor);
  if (section === "children" && key === "url") return urls(cursor);
  if (keys.join() === "program,runner") return runners(cursor);
  if (["program", "facets", "config"].includes(section ?? "")) return [];
  const merged = mergedWith(cursor);
  const named = (prefix: string, within: string, by = "name"): Candidate[] =>
    stringsIn(merged, within, by).map(({ part: { text } }) => ({ text: prefix + text, detail: `in "${within}"` }));
  const members = (): Candidate[] => [...named("#", "children"), ...named("#", "collections")];
  if (key === "environment") return named("#", "environments");
  if (key === "scope") return members();
  if (key === "from" || (key === "to" && section === "offer"))
    return [...members(), ...named("self/", "capabilities", "dictionary")];
  const kind = kindOf(key);
  const entry = part.kind === "list" ? part.parent : entryOf(part);
  return kind && section ? names(cursor, merged, { kind, section, entry }) : [];
}

interface Wanted {
  readonly kind: CapabilityKind;
  readonly section: string;
  readonly entry: Part | undefined;
}

/** What the entry's `from` has. Before that is written, what any source has. */
function names(cursor: Cursor, merged: readonly Written[], { kind, section, entry }: Wanted): Candidate[] {
  const { workspace, source } = cursor;
  const project = workspace.projectOf(source.path);
  const written = stringsOf(memberOf(entry, "from")).map(({ text }) => text);
  const sources = written.length === 0 && section === "use" ? ["parent"] : written;
  const has = (from: string): boolean => section !== "capabilities" && (sources.length === 0 || sources.includes(from));
  const ofKind = <T extends { kind: string }>(all: Iterable<T> = []): T[] =>
    [...all].filter((each) => each.kind === kind);

  const exposed = stringsIn(merged, "children", "name")
    .filter(({ part }) => has(`#${part.text}`))
    .flatMap(({ part }) =>
      manifestsAt(cursor, memberOf(part.parent, "url")?.text ?? "").flatMap((path) => {
        const resolution = project.load(path);
        const exposes = ofKind(resolution.ok ? resolution.manifest.decl.exposes : []);
        return exposes
          .filter(({ target }) => target === "parent")
          .map(({ targetName }) => ({ text: targetName, detail: `exposed by #${part.text}` }));
      }),
    );
  const offered = (has("parent") && section !== "expose" ? workspace.instancesOf(source.path) : []).flatMap(
    ({ name, parent }) =>
      ofKind(parent?.manifest?.decl.offers)
        .filter(({ target }) => target.type === "child" && target.name === name)
        .map(({ targetName }) => ({ text: targetName, detail: `offered by ${monikerLabel(parent?.moniker ?? ".")}` })),
  );
  const own = (has("self") ? stringsIn(merged, "capabilities", kind) : []).map(({ part }) => ({
    text: part.text,
    detail: "declared here",
  }));
  const framework = [...(sources.includes("framework") ? FRAMEWORK : [])]
    .filter(([, capability]) => capability.kind === kind)
    .map(([text]) => ({ text, detail: "from the framework" }));
  // A parent can yet be made to offer anything.
  const isOpen =
    section === "capabilities" || sources.length === 0 || sources.some((from) => from.startsWith("parent"));
  const declared = isOpen
    ? ofKind(workspace.fidl.capabilities(project)).map(({ name }) => ({ text: name, detail: "in FIDL" }))
    : [];
  return [...offered, ...exposed, ...own, ...framework, ...declared];
}

/** The built-in ones, and those of the environments that are declared above it. */
function runners({ workspace, source }: Cursor): Candidate[] {
  const above = ({ parent }: StaticInstance): StaticInstance[] => (parent ? [parent, ...above(parent)] : []);
  const registered = workspace
    .instancesOf(source.path)
    .flatMap(above)
    .flatMap(({ manifest }) => manifest?.decl.environments ?? [])
    .flatMap(({ name, runners }) => runners.map(({ targetName }) => ({ text: targetName, detail: `in #${name}` })));
  return [...registered, ...BUILT_IN_RUNNERS.map((text) => ({ text, detail: "built in" }))];
}

/** Each shard, by the shortest name that finds it. */
function includes({ workspace, source: { path } }: Cursor): Candidate[] {
  const project = workspace.projectOf(path);
  const { includePaths, root } = project.workspace;
  const folders = [...includePaths, packagePath("manifests", "shards")];
  const all = [
    ...[...project.index().manifests.values()].flat(),
    ...folders.flatMap((folder) => filesUnder(folder, ".cml")),
  ];
  return [...new Set(all)]
    .filter((shard) => isShard(shard) && shard !== path)
    .flatMap((shard) => {
      const relatives = [...folders, dirname(path)].map((folder) => portablePath(folder, shard));
      const spellings = [...relatives, `//${portablePath(root.path, shard)}`].filter((each) => !each.includes("../"));
      const text = spellings
        .sort((a, b) => a.length - b.length)
        .find((each) => project.loader.findInclude(each, path) === shard);
      return text === undefined ? [] : { text };
    });
}

function urls({ workspace, source: { path } }: Cursor): Candidate[] {
  const manifests = [...workspace.projectOf(path).index().manifests.values()].flat();
  return manifests
    .filter((each) => each !== path && !isShard(each) && packageFolder(each) === packageFolder(path))
    .map((each) => ({ text: `#meta/${basename(each, ".cml")}.cm`, detail: displayPath(each) }));
}
