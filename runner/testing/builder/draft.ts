import type { FileTree } from "../../io/index.ts";
import type { CmlChild, CmlDocument, CmlExpose, CmlOffer, ComponentDecl, ConfigValue } from "../../manifest/index.ts";
import type { Program } from "../../program/index.ts";
import { RealmBuilderError, summarize } from "../../program/realm-builder/error.ts";
import { childMoniker, ROOT_MONIKER } from "../../routing/index.ts";
import { didYouMean, UserError } from "../../source/index.ts";
import type { Manifest, Project } from "../../workspace/index.ts";
import { mockFile } from "../mock-manifest.ts";

type ListKey = "children" | "collections" | "environments" | "capabilities" | "use" | "offer" | "expose";

/** One component of a realm that is being built. Its manifest stays a file's until something needs to change it. */
export class Draft {
  readonly project: Project;
  readonly parent: Draft | undefined;
  readonly name: string;
  readonly moniker: string;
  readonly config = new Map<string, ConfigValue>();
  /** What its storage starts with, by the storage's name. */
  readonly storedFiles = new Map<string, FileTree>();
  /** The names of those that a route has declared for a mock, and the test has not. */
  readonly inferredCapabilities = new Set<string>();
  /** Set for a mock. */
  program: Program | undefined;
  /** Whether routes are added inside it: the root, or a sub-realm. */
  isRealm = false;
  /** The file that its manifest came from, or the URL that will find it. */
  #source: Manifest | string | undefined;
  #document: CmlDocument | undefined;
  /** As its parent's manifest wrote it. */
  #url: string | undefined;
  readonly #children = new Map<string, Draft>();

  constructor(project: Project, parent: Draft | undefined, name: string, source: Manifest | string | undefined) {
    this.project = project;
    this.parent = parent;
    this.name = name;
    this.moniker = parent ? childMoniker(parent.moniker, name) : ROOT_MONIKER;
    this.#source = source;
  }

  get label(): string {
    return this.parent ? `"${this.moniker}"` : "the root";
  }

  get isEdited(): boolean {
    return this.#document !== undefined || this.#source === undefined;
  }

  /** Its manifest with the includes merged. Asking for it makes this an edited component. */
  get document(): CmlDocument {
    const source = this.#document ? undefined : this.manifest();
    this.#document ??= source
      ? structuredClone(this.project.loader.load(source.path, source.shards).document ?? {})
      : {};
    return this.#document;
  }

  set document(document: CmlDocument) {
    this.#document = document;
  }

  /** Whether its URL leads to no file, and has a scheme that a component of the realm may resolve once it runs. */
  isLeftToResolver(): boolean {
    const url = this.#source;
    if (typeof url !== "string" || this.isEdited) return false;
    for (let above = this.parent; above; above = above.parent) {
      const resolvers = above.document.environments?.flatMap((each) => each.resolvers ?? []);
      if (resolvers?.some(({ scheme }) => url.startsWith(`${scheme}:`))) return !this.#resolve(url).ok;
    }
    return false;
  }

  /** Throws if it has a URL that leads to no manifest. */
  manifest(): Manifest | undefined {
    if (typeof this.#source !== "string") return this.#source;
    const resolution = this.#resolve(this.#source);
    if (resolution.ok) {
      this.#source = resolution.manifest;
      return resolution.manifest;
    }
    if (resolution.reason === "invalid")
      throw new RealmBuilderError(
        "INVALID_COMPONENT_DECL",
        `${this.label}:\n${new UserError(resolution.diagnostics).message}`,
      );
    throw new RealmBuilderError("DECL_NOT_FOUND", `${this.label}: ${summarize(resolution.diagnostics)}`);
  }

  /** An edited manifest keeps its file's name, so that its binary and its children are still found. */
  get file(): string {
    return this.manifest()?.path ?? mockFile(this.project, this.moniker, this.program ? "mock" : "built");
  }

  /** Adds an entry to a section, unless the same is there already. */
  add<Key extends ListKey>(section: Key, entry: NonNullable<CmlDocument[Key]>[number]): void {
    const entries: readonly object[] = this.document[section] ?? [];
    const text = canonicalText(entry);
    if (!entries.some((other) => canonicalText(other) === text))
      Object.assign(this.document, { [section]: [...entries, defined(entry)] });
  }

  /** As `add`. If routes of different availabilities share the hop, it becomes `same_as_target`. */
  addHop<Key extends "offer" | "expose">(section: Key, hop: NonNullable<CmlDocument[Key]>[number]): void {
    const entries: readonly (CmlOffer | CmlExpose)[] = this.document[section] ?? [];
    const textOf = (entry: object): string => canonicalText({ ...entry, availability: undefined });
    const shared = entries.find(
      (other) => other.availability !== hop.availability && hop.from !== "void" && textOf(other) === textOf(hop),
    );
    if (!shared) return this.add(section, hop);
    if ((shared.availability ?? "required") === (hop.availability ?? "required")) return;
    const merged = { ...shared, availability: "same_as_target" };
    Object.assign(this.document, { [section]: entries.map((each) => (each === shared ? merged : each)) });
  }

  addChild(decl: CmlChild, source: Manifest | string | undefined): Draft {
    if (this.names().includes(decl.name)) {
      throw new RealmBuilderError(
        "CHILD_ALREADY_EXISTS",
        `${this.label} already has a child or collection "${decl.name}"`,
      );
    }
    this.document.children = [...(this.document.children ?? []), defined(decl)];
    return this.#adopt(decl, source);
  }

  /** After an edit: a child that it removed is gone, and one whose URL it changed is another component. */
  reconcileChildren(): void {
    for (const [name, old] of [...this.#children]) {
      const decl = this.document.children?.find((each) => each.name === name);
      if (!decl) this.#children.delete(name);
      else if (decl.url !== old.#url) {
        const { config, storedFiles } = this.#adopt(decl, decl.url);
        for (const [key, value] of old.config) config.set(key, value);
        for (const [storage, files] of old.storedFiles) storedFiles.set(storage, files);
      }
    }
  }

  /** A child that was added, or that this one's manifest came with. */
  child(name: string): Draft | undefined {
    const decl = this.#children.has(name) ? undefined : this.document.children?.find((each) => each.name === name);
    return decl ? this.#adopt(decl, decl.url) : this.#children.get(name);
  }

  mock(name: string): Draft | undefined {
    const child = this.#children.get(name);
    return child?.program && child;
  }

  /** Of its children and collections. */
  names(): string[] {
    const { children = [], collections = [] } = this.document;
    return [...children, ...collections].map(({ name }) => name);
  }

  lacks(name: string): string {
    const names = this.names();
    return `${this.label} has no child "${name}"; ${didYouMean(name, names) ?? `it has ${names.join(", ") || "none"}`}`;
  }

  *subtree(): Generator<Draft> {
    yield this;
    for (const child of this.#children.values()) yield* child.subtree();
  }

  /** Throws if the manifest is not valid. */
  compile(): ComponentDecl {
    const unedited = this.isEdited ? undefined : this.manifest();
    if (unedited) return unedited.decl;
    const { decl, diagnostics } = this.project.loader.loadDocument(this.document, { file: this.file });
    if (!decl) throw new RealmBuilderError("INVALID_COMPONENT_DECL", `${this.label}: ${summarize(diagnostics)}`);
    return decl;
  }

  #adopt({ name, url }: CmlChild, source: Manifest | string | undefined): Draft {
    const child = new Draft(this.project, this, name, source);
    child.#url = url;
    this.#children.set(name, child);
    return child;
  }

  #resolve(url: string): ReturnType<Project["resolveUrl"]> {
    return this.project.resolveUrl(url, {
      moniker: this.moniker,
      parentManifest: this.parent?.file ?? "",
      isLenient: true,
    });
  }
}

function defined<T extends object>(entry: T): T {
  return Object.fromEntries(Object.entries(entry).filter(([, value]) => value !== undefined)) as T;
}

function canonicalText(entry: object): string {
  const fields = Object.entries(defined(entry)).sort(([a], [b]) => (a < b ? -1 : 1));
  return JSON.stringify(fields, (_, value: unknown) => (typeof value === "bigint" ? String(value) : value));
}
