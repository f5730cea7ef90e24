import { fileURLToPath, pathToFileURL } from "node:url";
import type {
  CmlCapability,
  CmlCollection,
  CmlDocument,
  CmlEnvironment,
  ComponentDecl,
  ConfigValue,
} from "../../manifest/index.ts";
import type { Program } from "../../program/index.ts";
import { RealmBuilderError } from "../../program/realm-builder/error.ts";
import { childMoniker, ROOT_MONIKER } from "../../routing/index.ts";
import { withMockProgram } from "../mock-manifest.ts";
import { checkOptions, type RealmOptions } from "../options.ts";
import { openTestProject, startRealm } from "../start-realm.ts";
import type { TestRealm } from "../test-realm.ts";
import { compileDrafts } from "./compile.ts";
import { Draft } from "./draft.ts";
import { applyEdit, type ManifestEdit } from "./edit.ts";
import { addReadOnlyDirectory, addStorage, writeTree } from "./fixtures.ts";
import { addRoute, endOf } from "./routes.ts";
import type { ChildOptions, ChildRef, Fixture, Ref, Route } from "./types.ts";

/** A component URL, `builtin:NAME`, the path or `file:` URL of a `.cml` file, or a manifest as an object. */
export type ManifestSource = string | URL | CmlDocument;

/** What has been asked of a builder and its sub-realms. It is all carried out, and checked, by `build`. */
interface Script {
  readonly steps: ((root: Draft) => void)[];
  isBuilt: boolean;
}

/** A realm inside a built one. It is also a child, to route to and from. */
export class SubRealmBuilder implements ChildRef {
  readonly name: string;
  readonly moniker: string;
  readonly #script: Script;

  /** @internal */
  constructor(script: Script, { name, moniker }: ChildRef) {
    this.#script = script;
    this.name = name;
    this.moniker = moniker;
  }

  /** Paths are from the working directory, as is the `binary` of a manifest that is given as an object. */
  addChild(name: string, source: ManifestSource, options?: ChildOptions): ChildRef {
    return this.#addChild(name, source, options);
  }

  /** A mock: a program that runs in the test. Its manifest is made from the routes to and from it. */
  addLocalChild(name: string, program: Program, options?: ChildOptions): ChildRef {
    return this.#addChild(name, { program: { runner: "node" } }, options, (child) => {
      if (typeof program !== "function")
        throw new RealmBuilderError("INVALID_COMPONENT_DECL", `the mock ${child.label} is not a function`);
      child.program = program;
    });
  }

  /** A sub-realm, empty or starting from a manifest. */
  addChildRealm(
    name: string,
    { from = {}, ...options }: ChildOptions & { readonly from?: ManifestSource } = {},
  ): SubRealmBuilder {
    const ref = this.#addChild(name, from, options, (child) => {
      child.isRealm = true;
    });
    return new SubRealmBuilder(this.#script, ref);
  }

  /** Writes every declaration on the way, through any sub-realms. Children other than mocks keep their own manifests. */
  addRoute(route: Route): this {
    checkOptions(route, "route", "addRoute");
    return this.#step((realm) => addRoute(realm, route));
  }

  /** Declares config, a dictionary or storage in this realm, to route from `self`. */
  addCapability(capability: CmlCapability): this {
    return this.#step((realm) => realm.add("capabilities", capability));
  }

  addCollection(collection: CmlCollection): this {
    return this.#step((realm) => realm.add("collections", collection));
  }

  addEnvironment(environment: CmlEnvironment): this {
    return this.#step((realm) => realm.add("environments", environment));
  }

  /** Offers a directory of these files, with the rights `r*`. */
  readOnlyDirectory(name: string, fixture: Fixture): this {
    checkOptions(fixture, "fixture", "readOnlyDirectory");
    return this.#step((realm) => addReadOnlyDirectory(realm, name, fixture));
  }

  /** Offers fresh storage, in memory. Each target has its own, which starts with a copy of `files`. */
  addStorage(name: string, fixture: Fixture): this {
    checkOptions(fixture, "fixture", "addStorage");
    return this.#step((realm) => addStorage(realm, name, fixture));
  }

  /** Gives a field of a child's structured config this value, in place of the packaged one. */
  setConfigValue(child: Ref, key: string, value: ConfigValue): this {
    return this.#step((realm) => childOf(realm, child).config.set(key, value));
  }

  /** Edits a child's manifest, as it stands after the calls before this one. Its file is not touched. */
  editComponentDecl(child: Ref, edit: ManifestEdit): this {
    return this.#step((realm) => applyEdit(childOf(realm, child), edit));
  }

  /** Edits this realm's own manifest. */
  editRealmDecl(edit: ManifestEdit): this {
    return this.#step((realm) => applyEdit(realm, edit));
  }

  #addChild(
    name: string,
    source: ManifestSource,
    options: ChildOptions = {},
    finish?: (child: Draft) => void,
  ): ChildRef {
    checkOptions(options, "child", `the child "${name}"`);
    const { startup, environment, onTerminate, config = {} } = options;
    this.#step((realm) => {
      const url = urlOf(source, `"${name}"`);
      const decl = {
        name,
        url: url ?? `#meta/${name}.cm`,
        startup,
        on_terminate: onTerminate,
        environment: environment?.replace(/^#?/, "#"),
      };
      const child = realm.addChild(decl, url);
      if (url === undefined) child.document = structuredClone(source as CmlDocument);
      for (const [key, value] of Object.entries(config)) child.config.set(key, value);
      finish?.(child);
    });
    return { name, moniker: childMoniker(this.moniker, name) };
  }

  #step(step: (realm: Draft) => void): this {
    requireUnbuilt(this.#script);
    this.#script.steps.push((root) => step(this.moniker === ROOT_MONIKER ? root : childOf(root, this)));
    return this;
  }
}

export interface BuilderOptions extends RealmOptions {
  /** A manifest for the root to start from. Default: an empty one. */
  readonly from?: ManifestSource;
}

/** Puts a realm together in code. `build` checks it, and refuses a mistake with `RealmBuilderError`. */
export class RealmBuilder extends SubRealmBuilder {
  readonly #script: Script;
  readonly #options: BuilderOptions;
  #rootProgram: Program | undefined;

  constructor(options: BuilderOptions = {}) {
    const script: Script = { steps: [], isBuilt: false };
    super(script, { name: "", moniker: ROOT_MONIKER });
    this.#script = script;
    this.#options = options;
  }

  /** A mock runs in place of the root's program, or gives it one. The root keeps its manifest and its children. */
  mockRoot(program: Program): this {
    requireUnbuilt(this.#script);
    if (typeof program !== "function")
      throw new RealmBuilderError("INVALID_COMPONENT_DECL", "the mock of the root is not a function");
    this.#rootProgram = program;
    return this;
  }

  /** Starts the realm, with its eager children. `options` add to the constructor's. A builder builds once. */
  async build(options: RealmOptions = {}): Promise<TestRealm> {
    requireUnbuilt(this.#script);
    this.#script.isBuilt = true;
    for (const given of [this.#options, options]) checkOptions(given, "builder", "a RealmBuilder");
    const { from = {}, ...settings } = { ...this.#options, ...options };
    const url = urlOf(from, "the root");
    const project = openTestProject(url?.startsWith("file:") ? fileURLToPath(url) : ".", settings);
    const root = new Draft(project, undefined, "", url);
    if (url === undefined) root.document = structuredClone(from as CmlDocument);
    root.isRealm = true;
    for (const step of this.#script.steps) step(root);

    const decls = compileDrafts(root);
    // Only now, since unlike another mock's, its manifest is not made from its routes.
    root.program = this.#rootProgram;
    const drafts = [...root.subtree()];
    for (const { moniker, config } of drafts) project.overrideConfig(moniker, config);
    const compiled = decls.get(ROOT_MONIKER) as ComponentDecl;
    const decl = root.program ? withMockProgram(compiled) : compiled;
    return startRealm(
      {
        project,
        root: { path: decl.file, url: url ?? "realm-builder://root", decl, warnings: [] },
        mocks: new Map(drafts.flatMap(({ moniker, program }) => (program ? [[moniker, program]] : []))),
        manifestOf: ({ moniker }) => decls.get(moniker),
        async prepare(realm) {
          for (const { moniker, storedFiles } of drafts) {
            for (const [name, tree] of storedFiles) await writeTree(await realm.storage(moniker, name), tree);
          }
        },
      },
      settings,
    );
  }
}

/** Undefined for a manifest that is given as an object. */
function urlOf(source: ManifestSource, label: string): string | undefined {
  if (source instanceof URL) return source.href;
  if (typeof source === "object" && source !== null) return undefined;
  if (typeof source !== "string") {
    const hint = typeof source === "function" ? "a function; a mock is added with addLocalChild" : String(source);
    throw new RealmBuilderError("DECL_NOT_FOUND", `${label} needs a URL, a path or a manifest, and was given ${hint}`);
  }
  return source.endsWith(".cml") && !source.startsWith("file:") && !source.includes("#meta/")
    ? pathToFileURL(source).href
    : source;
}

function childOf(realm: Draft, ref: Ref): Draft {
  const { child, ref: written } = endOf(realm, ref, "NO_SUCH_CHILD");
  if (!child) throw new RealmBuilderError("NO_SUCH_CHILD", `${written} is a collection, and has no manifest`);
  return child;
}

function requireUnbuilt({ isBuilt }: Script): void {
  if (isBuilt) throw new RealmBuilderError("BUILD_ALREADY_CALLED", "this builder has been built; make a new one");
}
