import { join } from "node:path";
import { UserError } from "../diagnostics/index.ts";
import type { ComponentInstance } from "../manager/index.ts";
import type { CmlDocument, CmlUse, ComponentDecl, OfferDecl, Sourced } from "../manifest/index.ts";
import type { Project } from "../project/index.ts";

/** Whatever a manifest said of its runner, a mock runs on the test's own thread. */
export function withMockProgram(decl: ComponentDecl): ComponentDecl {
  const program = decl.program && { ...decl.program, runner: "node" };
  return { ...decl, program, uses: decl.uses.filter(({ kind }) => kind !== "runner") };
}

/** The manifest that a child's parent seems to expect of it. A directory or storage is at `/<name>`. */
export function inferredManifest(
  project: Project,
  { parent, name, collection, moniker }: ComponentInstance,
): ComponentDecl {
  const { offers = [], exposes = [], uses = [] } = parent?.decl ?? {};
  const isItself = (ref: Sourced["source"]): boolean => "name" in ref && ref.name === (collection ?? name);
  const taken = [...offers, ...exposes, ...uses].filter(
    ({ source, sourceDictionary }) => isItself(source) && sourceDictionary.length === 0,
  );
  const provided = [
    ...new Map(taken.filter(({ kind }) => PROVIDABLE.has(kind)).map((each) => [each.sourceName, each.kind])),
  ];
  const document: CmlDocument = {
    program: { runner: "node" },
    use: [
      ...new Map(offers.filter(({ target }) => isItself(target)).map((offer) => [offer.targetName, offer])).values(),
    ].flatMap(useOf),
    capabilities: provided.map(([name, kind]) => ({
      [kind]: name,
      ...(kind === "directory" && { path: `/${name}`, rights: ["rw*"] }),
    })),
    expose: provided.map(([name, kind]) => ({ [kind]: name, from: name === BINDER ? "framework" : "self" })),
  };
  const { decl, diagnostics } = project.loader.loadDocument(document, { file: mockFile(project, moniker) });
  if (!decl) throw new UserError(diagnostics);
  return decl;
}

const PROVIDABLE: ReadonlySet<string> = new Set(["protocol", "service", "directory"]);
const BINDER = "fuchsia.component.Binder";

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
