import { join } from "node:path";
import type { ComponentInstance } from "../manager/index.ts";
import {
  type CmlDocument,
  type CmlUse,
  type ComponentDecl,
  type OfferDecl,
  registrationsOf,
  type Sourced,
} from "../manifest/index.ts";
import { startOf, UserError } from "../source/index.ts";
import type { Project } from "../workspace/index.ts";

type Taken = Pick<Sourced, "kind" | "source" | "sourceName" | "sourceDictionary">;

const PROVIDABLE: ReadonlySet<string> = new Set(["protocol", "service", "directory", "runner", "resolver"]);
const BINDER = "fuchsia.component.Binder";

/** Whatever a manifest said of its runner, a mock runs on the test's own thread. */
export function withMockProgram(decl: ComponentDecl): ComponentDecl {
  const program = { info: {}, origin: startOf(decl.file), origins: {}, ...decl.program, runner: "node" };
  return { ...decl, program, uses: decl.uses.filter(({ kind }) => kind !== "runner") };
}

/** The manifest that a child's parent seems to expect of it. A directory or storage is at `/<name>`. */
export function inferredManifest(
  project: Project,
  { parent, name, collection, moniker }: ComponentInstance,
): ComponentDecl {
  const outer = parent?.decl;
  const isItself = (ref: Sourced["source"]): boolean => "name" in ref && ref.name === (collection ?? name);
  const offered = outer?.offers.filter(({ target }) => isItself(target)) ?? [];
  const taken = outer ? takenBy(outer).filter(({ source, kind }) => isItself(source) && PROVIDABLE.has(kind)) : [];
  const document: CmlDocument = {
    program: { runner: "node" },
    use: uniqueBy(offered, ({ targetName }) => targetName).flatMap(useOf),
    ...providing(taken),
  };
  const { decl, diagnostics } = project.loader.loadDocument(document, { file: mockFile(project, moniker) });
  if (!decl) throw new UserError(diagnostics);
  return decl;
}

/** Every capability that a manifest takes from anywhere. */
function takenBy({ offers, exposes, uses, environments, capabilities }: ComponentDecl): Taken[] {
  const backings = capabilities.flatMap((each): Taken[] =>
    each.kind === "storage"
      ? [{ kind: "directory", source: each.source, sourceName: each.backingDir, sourceDictionary: [] }]
      : [],
  );
  return [...offers, ...exposes, ...uses, ...environments.flatMap(registrationsOf), ...backings];
}

/** What is taken from inside a dictionary is served like the rest, and put there by the manifest. */
function providing(taken: readonly Taken[]): CmlDocument {
  const members = taken.flatMap(({ kind, sourceName, sourceDictionary: path }) =>
    [...path, sourceName].map((name, depth) => ({
      kind: depth < path.length ? ("dictionary" as const) : kind,
      name,
      holder: path[depth - 1],
    })),
  );
  const routed = uniqueBy(members, ({ name, holder = "" }) => `${holder}/${name}`);
  const fromSelf = (kind: string, name: string) => ({ [kind]: name, from: name === BINDER ? "framework" : "self" });
  return {
    capabilities: uniqueBy(members, ({ name }) => name).map(({ kind, name }) => ({
      [kind]: name,
      ...(kind === "directory" && { path: `/${name}`, rights: ["rw*"] }),
      ...((kind === "runner" || kind === "resolver") && { path: `/svc/${name}` }),
    })),
    expose: routed.flatMap(({ kind, name, holder }) => (holder ? [] : [fromSelf(kind, name)])),
    offer: routed.flatMap(({ kind, name, holder }) =>
      holder ? [{ ...fromSelf(kind, name), to: `self/${holder}` }] : [],
    ),
  };
}

function uniqueBy<T>(items: readonly T[], keyOf: (item: T) => string): T[] {
  return [...new Map(items.map((item) => [keyOf(item), item])).values()];
}

function useOf({ kind, targetName: name, rights, availability }: OfferDecl): CmlUse[] {
  const demand = availability === "same_as_target" ? {} : { availability };
  if (kind === "protocol" || kind === "service") return [{ [kind]: name, ...demand }];
  if (kind === "directory") return [{ directory: name, path: `/${name}`, rights: rights ?? ["r*"], ...demand }];
  if (kind === "storage") return [{ storage: name, path: `/${name}`, ...demand }];
  return kind === "event_stream" ? [{ event_stream: name }] : [];
}

/** What messages call a manifest that is in no file. */
export function mockFile({ folder }: Project, moniker: string, what = "mock"): string {
  return join(folder, `<${what} ${moniker.replaceAll("/", " > ")}>`);
}
