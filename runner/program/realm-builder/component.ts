import { dirname, join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import * as fidl from "../../../generated/fidl/fuchsia.component.decl.ts";
import type { ChildOptions } from "../../../generated/fidl/fuchsia.component.test.ts";
import { toComponent } from "../../manager/introspection/to-fidl.ts";
import { loadCompiled, typedValueOf } from "../../manager/tree/compiled-manifest.ts";
import { type ComponentDecl, type ConfigValue, isName, urlFault } from "../../manifest/index.ts";
import { childMoniker, ROOT_MONIKER } from "../../routing/index.ts";
import { didYouMean, UserError } from "../../source/index.ts";
import type { Packaging, Project } from "../../workspace/index.ts";
import { checkSetValue } from "./config.ts";
import { RealmBuilderError, summarize } from "./error.ts";

export const LOCAL_RUNNER = "realm_builder";

/** Where a component's relative URLs start from: its manifest, or if it has none, that of the nearest above it. */
export interface Home extends Pick<Packaging, "url" | "packages"> {
  readonly project: Project;
  readonly file: string;
}

/** Gives a finished component its URL. */
export type Register = (component: BuiltComponent, decl: ComponentDecl) => string;

type Section = "uses" | "offers" | "exposes" | "capabilities" | "children" | "collections" | "environments";

const PARENT: fidl.Ref = { parent: {} };
const BINDER = "fuchsia.component.Binder";
const OFFERED_TO_ALL = [
  ["dictionary", "diagnostics"],
  ["protocol", "fuchsia.logger.LogSink"],
  ["protocol", "fuchsia.inspect.InspectSink"],
] as const;

/** One component of a realm that a client is building. Its methods throw `RealmBuilderError`. */
export class BuiltComponent {
  /** From the root of the built realm. */
  readonly moniker: string;
  readonly home: Home;
  /** Whether routes to and from it add to its manifest. */
  followsRoutes = false;
  /** What the fields that the client does not set are given. Until it has said, it may set none. */
  unsetConfig: "packaged" | "nothing" | undefined;
  readonly config = new Map<string, ConfigValue>();
  /** It leaves out the children that can be edited. */
  #decl: fidl.Component = {};
  /** Its file's declaration, which has the lines that messages show, for as long as nothing is changed. */
  #unedited: ComponentDecl | undefined;
  /** The children that can be edited. One that came with a manifest is read only if it is. */
  readonly #children = new Map<string, { readonly decl: fidl.Child; component?: BuiltComponent }>();

  private constructor(moniker: string, home: Home) {
    this.moniker = moniker;
    this.home = home;
  }

  /** One that has no file. */
  static empty(moniker: string, { project, file, packages }: Home): BuiltComponent {
    return new BuiltComponent(moniker, { project, file, packages });
  }

  static load(moniker: string, url: string, { project, file, packages }: Home): BuiltComponent {
    if (!url.startsWith("#"))
      throw new RealmBuilderError("URL_IS_NOT_RELATIVE", `"${url}" is not just a fragment, such as "#meta/realm.cm"`);
    // No setting can name it by moniker, which it does not have yet.
    const found = project.resolveUrl(url, { moniker: `<built ${moniker}>`, parentManifest: file, packages });
    if (!found.ok && found.reason === "invalid")
      throw new RealmBuilderError("INVALID_COMPONENT_DECL", `"${url}":\n${new UserError(found.diagnostics).message}`);
    if (!found.ok) throw new RealmBuilderError("DECL_NOT_FOUND", summarize(found.diagnostics));

    const { decl } = found.manifest;
    const home = { project, url, file: decl.file, packages: found.packages?.length ? found.packages : undefined };
    const component = new BuiltComponent(moniker, home);
    const { children = [], ...rest } = toComponent(decl);
    const [editable, fixed] = [true, false].map((is) => children.filter((each) => each.url?.startsWith("#") === is));
    for (const child of editable ?? []) component.#children.set(child.name ?? "", { decl: child });
    component.#decl = { ...rest, children: fixed?.length ? fixed : undefined };
    component.#unedited = decl;
    return component;
  }

  get label(): string {
    return this.moniker === ROOT_MONIKER ? "the root" : `"${this.moniker}"`;
  }

  get decl(): fidl.Component {
    return this.#decl;
  }

  /** Adds an entry to a section, unless the same is there already. */
  add<Key extends Section>(section: Key, entry: NonNullable<fidl.Component[Key]>[number]): void {
    const entries: readonly object[] = this.#decl[section] ?? [];
    if (entries.some((other) => isDeepStrictEqual(withoutUndefined(other), withoutUndefined(entry)))) return;
    this.#decl = { ...this.#decl, [section]: [...entries, entry] };
    this.#unedited = undefined;
  }

  replace(decl: fidl.Component): this {
    this.#compile(decl);
    const { program } = this.#decl;
    if (program?.runner === LOCAL_RUNNER && !isDeepStrictEqual(program, decl.program))
      throw new RealmBuilderError(
        "IMMUTABLE_PROGRAM",
        `the program of the local child ${this.label} cannot be changed`,
      );
    this.#decl = decl;
    this.#unedited = undefined;
    return this;
  }

  /** `source` is a URL, or makes the child from its moniker. */
  addChild(name: string, options: ChildOptions, source: string | ((moniker: string) => BuiltComponent)): void {
    if (!isName(name)) throw new RealmBuilderError("INVALID_COMPONENT_DECL", `"${name}" is not a valid child's name`);
    if (this.childNames().includes(name))
      throw new RealmBuilderError("CHILD_ALREADY_EXISTS", `${this.label} already has a child "${name}"`);
    const decl = { name, startup: fidl.StartupMode.LAZY, ...options };
    if (typeof source === "function") {
      const component = source(childMoniker(this.moniker, name));
      this.#children.set(name, { decl: { ...decl, url: `#meta/${name}.cm` }, component });
      this.#unedited = undefined;
      return;
    }
    const fault = urlFault(source);
    if (fault) throw new RealmBuilderError("INVALID_COMPONENT_DECL", `the url "${source}" ${fault}`);
    this.add("children", { ...decl, url: source });
  }

  childNames(): string[] {
    return [...(this.#decl.children ?? []).map(({ name = "" }) => name), ...this.#children.keys()];
  }

  lacks(name: string): string {
    const names = this.childNames();
    return `${this.label} has no child "${name}"; ${didYouMean(name, names) ?? `it has ${names.join(", ") || "none"}`}`;
  }

  /** A child, to edit. */
  child(name: string): BuiltComponent {
    const entry = this.#children.get(name);
    if (!entry && this.childNames().includes(name)) {
      const message = `the manifest of "${name}" can be read or changed only if its URL is just a fragment`;
      throw new RealmBuilderError("CHILD_DECL_NOT_VISIBLE", message);
    }
    if (!entry) throw new RealmBuilderError("NO_SUCH_CHILD", this.lacks(name));
    entry.component ??= BuiltComponent.load(childMoniker(this.moniker, name), entry.decl.url ?? "", this.home);
    this.#unedited = undefined;
    return entry.component;
  }

  /** The child at an end of a route, if routes add to its manifest. */
  followerAt({ child }: fidl.Ref): BuiltComponent | undefined {
    const component = child && this.#children.get(child.name)?.component;
    return component?.followsRoutes ? component : undefined;
  }

  setConfigValue(key: string, written: fidl.ConfigValue | undefined): void {
    if (!this.unsetConfig) {
      const message = `call InitMutableConfigFromPackage or InitMutableConfigToEmpty for ${this.label} first`;
      throw new RealmBuilderError("CONFIG_OVERRIDE_UNSUPPORTED", message);
    }
    const fields = (this.#unedited ?? this.#compile(this.#decl)).config;
    const given = written && typedValueOf(written);
    const { field, value } = checkSetValue(fields, key, given?.value, this.label);
    const { type } = field.type.type === "vector" ? field.type.element : field.type;
    if (given?.type !== type) {
      const message = `the field "${key}" of ${this.label} takes ${type}, not ${given?.type}`;
      throw new RealmBuilderError("CONFIG_VALUE_INVALID", message);
    }
    this.config.set(key, value);
  }

  /** Finishes it and all under it, and gives its URL. */
  build(register: Register): string {
    if (this.moniker === ROOT_MONIKER && !this.#decl.exposes?.some((each) => fieldsOf(each).targetName === BINDER))
      this.add("exposes", { protocol: { ...hop(BINDER, PARENT), source: { framework: {} } } });
    if (this.home.url === undefined) this.#offerDiagnostics();
    for (const { decl, component } of this.#children.values()) if (component) decl.url = component.build(register);
    return register(this, this.#unedited ?? this.#compile(this.#decl));
  }

  #offerDiagnostics(): void {
    for (const child of this.childNames()) {
      for (const [kind, name] of OFFERED_TO_ALL) {
        // As on Fuchsia, an offer of that name to any collection counts too.
        const isOffered = this.#decl.offers
          ?.map(fieldsOf)
          .some(
            ({ targetName, target }) => targetName === name && (target?.collection || target?.child?.name === child),
          );
        const offer = hop(name, { child: { name: child, collection: null } });
        if (!isOffered) this.add("offers", kind === "protocol" ? { protocol: offer } : { dictionary: offer });
      }
    }
  }

  #compile(decl: fidl.Component): ComponentDecl {
    const children = [...(decl.children ?? []), ...Array.from(this.#children.values(), (each) => each.decl)];
    const { url, file } = this.home;
    const name = `<built ${this.moniker === ROOT_MONIKER ? "root" : this.moniker.replaceAll("/", " > ")}>`;
    try {
      return loadCompiled({ ...decl, children }, url === undefined ? join(dirname(file), name) : file);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      const reason = summarize(error.diagnostics) || error.message;
      throw new RealmBuilderError("INVALID_COMPONENT_DECL", `${this.label}: ${reason}`);
    }
  }
}

/** What the tables of every kind of offer and expose have. */
export function fieldsOf(union: fidl.Offer | fidl.Expose): fidl.ExposeProtocol {
  return Object.values(union)[0];
}

function hop(name: string, target: fidl.Ref): fidl.ExposeProtocol {
  return { source: PARENT, sourceName: name, target, targetName: name, availability: fidl.Availability.REQUIRED };
}

/** A table that was decoded lacks the keys that one made here has as undefined. */
function withoutUndefined(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  const members = Object.entries(value).filter(([, member]) => member !== undefined);
  return Object.fromEntries(members.map(([key, member]) => [key, withoutUndefined(member)]));
}
